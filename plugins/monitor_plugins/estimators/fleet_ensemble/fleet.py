"""What `fit fleet_ensemble` learns, in the model's own units."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from monitor.api import Floats, Settings

_Variance = Annotated[float, Field(ge=0)]
Quadratic = tuple[_Variance, _Variance, _Variance]
"""Bernstein coefficients on 0 to 1. None is negative, so neither is the curve."""


def bernstein(shares: Floats) -> Floats:
    shares = np.clip(shares, 0, 1)
    return np.stack(((1 - shares) ** 2, 2 * shares * (1 - shares), shares**2), axis=-1)


class Fleet(Settings):
    """The parameters in the model file."""

    direction: Literal["rising", "falling"]
    threshold: float | None
    knots: list[float] = Field(min_length=2)
    """Levels in rising order, with the sign turned if the signal falls."""
    members: list[list[float]] = Field(min_length=2)
    """Each member's remaining life at the knots. It runs straight between them."""
    longest: float = Field(gt=0)
    """The life of which the two quadratics take a share."""
    process: Quadratic
    """The variance of a unit's life about the ensemble's, by the life that is predicted."""
    progress: Quadratic
    """The variance of the age that a unit takes to use up some of that life, by how much."""
    noise: float = Field(ge=0)
    """The sd of a reading's error in the fleet, which `process` already holds."""
    scores: list[float] = Field(min_length=99, max_length=99)
    """The percentiles of Student's t."""
    unlike: float = Field(gt=0)
    """The score beyond which a unit's progress is not the fleet's."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if any(len(member) != len(self.knots) for member in self.members):
            raise ValueError("each member needs a life at each knot")
        if any(a >= b for row in (self.knots, self.scores) for a, b in pairwise(row)):
            raise ValueError("knots and scores must rise")
        return self

    def lives(self, level: float) -> Floats:
        """Each member's remaining life at a level."""
        place = float(np.interp(level, self.knots, range(len(self.knots))))
        left = min(int(place), len(self.knots) - 2)
        ends = np.array([member[left : left + 2] for member in self.members])
        return np.asarray(ends @ (left + 1 - place, place - left))

    def failure_level(self) -> float:
        """The threshold, or else the level at which the fleet had the least life left."""
        if self.threshold is not None:
            return self.threshold if self.direction == "rising" else -self.threshold
        return self.knots[-1]

    def path(self, level: float, shares: Floats) -> Floats:
        """The levels on the fleet's way from `level` to failure, by share of the life between."""
        end = max(self.failure_level(), level)
        levels = np.linspace(level, end, 33)
        lives = np.interp(levels, self.knots, np.mean(self.members, axis=0))
        drop = lives[0] - lives[-1]
        passed = (lives[0] - lives) / drop if drop > 0 else np.linspace(0, 1, len(levels))
        return np.interp(shares, passed, levels) + np.clip(shares - 1, 0, 1) * (end - level)

    def variance(self, curve: Quadratic, life: float) -> float:
        return float(bernstein(np.array(life / self.longest)) @ curve)
