"""The keys of `crack_risk`, its inspections and its model file."""

from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from monitor.api import Duration, Floats, ModelFile, SettingError, Settings
from monitor_plugins.estimators.crack_risk.growth import ASSUMED_UNIT_SHARE
from monitor_plugins.estimators.inspected import Measured

Positive = Annotated[Measured, Field(gt=0)]


class CrackRiskSettings(Settings):
    """The risk that a crack turns critical if the next inspection waits."""

    threshold: float = Field(gt=0)
    """The critical crack length, in the unit of the model and the inspections."""
    horizon: float | str
    """How much longer to run: a duration such as `"1000h"`, or a number in the clock's unit."""
    model: ModelFile | None = None
    """A file from `fit crack_risk`, in place of `a0`, `a1` and `sigma`."""
    a0: float | None = None
    """The mean of ln length is `a0 + a1·ln(age)`."""
    a1: float | None = Field(None, gt=0)
    """The power of age with which cracks grow."""
    sigma: float | None = Field(None, gt=0)
    """The standard deviation of ln length across the fleet."""
    failure_cost: float | None = Field(None, gt=0)
    """What a failure in service costs."""
    planned_cost: float | None = Field(None, gt=0)
    """What the planned outage costs, in the same currency."""
    update: Literal["unit", "fleet"] = "unit"
    """What an inspection updates: this unit's place in the fleet, or the fleet's parameters."""
    covariance: list[list[float]] | None = None
    """For `update = "fleet"`: of `a0`, `a1`, any `coefficients` and optionally `sigma`."""
    unit_share: float | None = Field(None, ge=0, lt=1)
    """The share of the variance that stays with a unit: the model's, or else 0.8."""
    detection_limit: float | None = Field(None, gt=0)
    """The shortest crack that an inspection finds; it gives `length = 0` its meaning."""
    coefficients: dict[str, float] = Field(default_factory=dict)
    """Without a model: further terms of the mean, each multiplying the log of a covariate."""
    covariates: dict[str, Annotated[float, Field(gt=0)] | str] = Field(default_factory=dict)
    """This unit's covariates: each a constant, or a count such as `"hours.starts"`."""


class CrackFindings(Settings):
    """The fields of an `inspect` command."""

    length: Annotated[Measured, Field(ge=0)]
    """The longest crack found; 0 if none was seen."""
    covariates: dict[str, Positive] = Field(default_factory=dict)
    """The covariates at the inspection; without them, counts are scaled back by age."""


class Span(BaseModel):
    span: Duration


class CrackFleet(BaseModel, allow_inf_nan=False):
    """`Model.parameters`."""

    a0: float
    a1: float
    sigma: float = Field(gt=0)
    coefficients: dict[str, float] = {}
    covariance: list[list[float]] | None = None
    unit_share: float = Field(ASSUMED_UNIT_SHARE, ge=0, lt=1)
    detection_limit: float | None = Field(None, gt=0)

    def vector(self) -> Floats:
        return np.array([self.a0, self.a1, *self.coefficients.values(), self.sigma])

    def full_covariance(self) -> Floats | None:
        """With a row for sigma. Raises SettingError if it is no covariance of `vector`."""
        if self.covariance is None:
            return None
        size, given = len(self.vector()), len(self.covariance)
        if given not in (size - 1, size) or any(len(row) != given for row in self.covariance):
            names = ", ".join(["a0", "a1", *self.coefficients])
            problem = f"give a square table with a row for each of {names} and optionally sigma"
            raise SettingError("covariance", problem)
        matrix = np.pad(np.array(self.covariance), (0, size - given))
        scales = np.linalg.eigvalsh(matrix)
        if not np.allclose(matrix, matrix.T, rtol=1e-4, atol=0) or scales[0] < -1e-6 * scales[-1]:
            raise SettingError("covariance", "must be symmetric and positive semi-definite")
        return matrix


def fleet_of(settings: CrackRiskSettings) -> CrackFleet:
    """The fleet's law, from the model file or the keys. Raises SettingError."""
    given = settings.model_dump(include=set(CrackFleet.model_fields), exclude_defaults=True)
    if settings.model is None:
        for key in ("a0", "a1", "sigma"):
            if key not in given:
                raise SettingError(key, "missing; give a0, a1 and sigma, or else a model")
        return CrackFleet(**given)
    settings.model.require_kind("crack_risk")
    for key in ("a0", "a1", "sigma", "coefficients"):
        if key in given:
            raise SettingError(key, "the model already gives this; remove one of the two")
    try:
        return CrackFleet.model_validate({**settings.model.parameters, **given})
    except ValidationError:
        raise SettingError("model", "its parameters are damaged; fit it again") from None
