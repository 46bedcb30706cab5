"""Damage as D(t) ~ N(α_μ·e^(β_μ·t), α_σ·e^(β_σ·t)), held as equally likely joint draws."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, PositiveFloat, model_validator
from scipy.special import ndtr, ndtri

from monitor.api import Floats, Rul

FAILURE_DAMAGE = 0.2
_LIVES = 4096
_BISECTIONS = 17


def even_shares(count: int, dimensions: int) -> Floats:
    """Uniform numbers that fill the cube evenly (Hammersley's), the first column in order."""
    shares = np.zeros((count, dimensions))
    shares[:, 0] = (np.arange(count) + 0.5) / count
    for column, base in enumerate((2, 3, 5)[: dimensions - 1], 1):
        rest, weight = np.arange(count), 1.0
        while rest.any():
            rest, digit = np.divmod(rest, base)
            weight /= base
            shares[:, column] += digit * weight
        shares[:, column] += weight / 2
    return shares


def _grown(alpha: Floats, beta: Floats, age: float | Floats) -> Floats:
    grown: Floats = alpha * np.exp((beta * age).clip(-200.0, 200.0))
    return grown


class Curves(NamedTuple):
    alpha_mean: Floats
    beta_mean: Floats
    alpha_sd: Floats
    beta_sd: Floats

    def take(self, rows: NDArray[np.intp]) -> "Curves":
        return Curves(*(column[rows] for column in self))

    def mean(self, age: float | Floats) -> Floats:
        return _grown(self.alpha_mean, self.beta_mean, age)

    def sd(self, age: float | Floats) -> Floats:
        return _grown(self.alpha_sd, self.beta_sd, age)

    def chance_above(self, damage: float, age: float) -> float:
        return float(ndtr((self.mean(age) - damage) / self.sd(age)).mean())

    def lives(self, threshold: float) -> Floats:
        """The 1st to 99th percentiles of the age at which damage reaches the threshold."""
        draws = self.take(np.arange(_LIVES) * len(self.alpha_mean) // _LIVES)

        def failed(age: Floats) -> NDArray[np.bool_]:
            return draws.mean(age) + _SCATTER * draws.sd(age) >= threshold

        # By then the mean is a hundred times the threshold.
        span = np.maximum(np.log(100 * threshold / draws.alpha_mean), 0.0) / draws.beta_mean
        ages = np.where(failed(span), 0.0, np.inf)
        for _ in range(_BISECTIONS):
            span = span / 2
            ages += span * ~failed(ages + span)
        return Rul.from_samples(ages).quantiles


_SCATTER = ndtri(even_shares(_LIVES, 4)[:, 3])


class HardnessFleet(BaseModel, allow_inf_nan=False):
    """`Model.parameters`."""

    alpha_mean: list[PositiveFloat] = Field(min_length=1)
    beta_mean: list[PositiveFloat]
    alpha_sd: list[PositiveFloat]
    beta_sd: list[float]
    rotor_spread: PositiveFloat
    """The scale of ln factor, by which one rotor's mean curve differs from the fleet's."""
    freedom: int = Field(ge=1)
    """Ln factor is a Student t with these degrees of freedom."""
    oldest: PositiveFloat
    """The greatest age inspected."""

    @model_validator(mode="after")
    def _draws_are_joint(self) -> Self:
        if len({len(getattr(self, name)) for name in Curves._fields}) != 1:
            raise ValueError("the four lists of draws differ in length")
        return self

    def curves(self, age_scale: float = 1.0) -> Curves:
        """For ages that are `age_scale` times the model's."""
        return Curves(
            np.array(self.alpha_mean),
            np.array(self.beta_mean) / age_scale,
            np.array(self.alpha_sd),
            np.array(self.beta_sd) / age_scale,
        )
