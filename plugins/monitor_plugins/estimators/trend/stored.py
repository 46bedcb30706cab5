"""A fleet's model as it stands in a model file."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationError,
    model_validator,
)

from monitor.api import Model, SettingError
from monitor_plugins.estimators.trend.fleet import SHARES, Fleet, Variances

Direction = Literal["rising", "falling"]
SIGNS = {"rising": 1.0, "falling": -1.0}


class StoredFleet(BaseModel):
    """The `parameters` of the file. Levels are in the signal's unit and ages in the file's."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    direction: Direction
    threshold: float | None
    """None if failure was the end of each history."""
    path: Annotated[list[float], Field(min_length=2)]
    """The mean level at even steps from new to failure."""
    failure_level: float
    """What a reading at failure shows. It is short of the threshold if few units got that far."""
    typical_life: PositiveFloat
    life_spread: PositiveFloat
    units: Annotated[float, Field(ge=2)]
    spreads: dict[str, NonNegativeFloat]
    """The square roots of `Variances`."""
    widening: Annotated[float, Field(ge=1, le=10)]
    age_from_first_reading: bool

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (SIGNS[self.direction] * np.diff(self.path) > 0).all():
            raise ValueError(f"the path is not {self.direction}")
        if missing := set(Variances._fields) - set(self.spreads):
            raise ValueError(f"spreads lacks {min(missing)}")
        return self

    @classmethod
    def read(cls, model: Model) -> Self:
        model.require_kind("trend")
        try:
            return cls.model_validate(model.parameters)
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, ("parameters", *first["loc"])))
            problem = f"the file is damaged ({where}: {first['msg']}); fit it again"
            raise SettingError("model", problem) from None

    def fleet(self, age_scale: float, scale: float, offset: float) -> Fleet:
        """On the estimator's clock, and its signal: model's level = signal × scale + offset."""
        levels = SIGNS[self.direction] * (np.array(self.path) - offset) / scale
        rise = float(levels[-1] - levels[0])
        return Fleet(
            new_level=float(levels[0]),
            rise=rise,
            path=np.interp(SHARES, np.linspace(0, 1, len(levels)), (levels - levels[0]) / rise),
            typical_life=self.typical_life * age_scale,
            life_spread=self.life_spread,
            units=self.units,
            variances=Variances(*(self.spreads[name] ** 2 for name in Variances._fields)),
            fails_at_level=self.threshold is not None,
            widening=self.widening,
        )
