"""The Gaussian posterior of a straight line, and when such a line reaches a limit."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from monitor.api import Floats, Rul

_SCORES = np.array([NormalDist().inv_cdf(level) for level in Rul.LEVELS])
_ANGLE_ROUNDING = 1e-12


@dataclass(slots=True)
class Sums:
    """All that the posterior needs. y is summed about `y_origin`, which keeps its digits."""

    count: int = 0
    y_origin: float = 0.0
    x: float = 0.0
    xx: float = 0.0
    y: float = 0.0
    xy: float = 0.0


class Line(NamedTuple):
    """y = level + slope·(x − pivot). At the pivot, level and slope are independent normals."""

    pivot: float
    level: float
    level_sd: float
    slope: float
    slope_sd: float

    def at(self, x: float) -> float:
        return self.level + self.slope * (x - self.pivot)

    def mirrored(self) -> "Line":
        return self._replace(level=-self.level, slope=-self.slope)


def posterior(sums: Sums, alpha: float, beta: float) -> Line:
    """S⁻¹ = αI + βXᵀX and m = βSXᵀy, solved about the point at which S is diagonal."""
    level_precision = alpha + beta * sums.count
    pivot = beta * sums.x / level_precision
    slope_precision = alpha + beta * max(sums.xx - pivot * sums.x, 0.0)
    moment = beta * (sums.xy - pivot * sums.y) + alpha * pivot * sums.y_origin
    return Line(
        pivot,
        beta * (sums.y + sums.count * sums.y_origin) / level_precision,
        level_precision**-0.5,
        moment / slope_precision,
        slope_precision**-0.5,
    )


def crossing_percentiles(line: Line, limit: float, now: float) -> Floats:
    """For each percentile, how long after `now` that share of the lines is over the limit.

    With x − pivot = stretch·tan θ, the line's standard score over the limit is R·sin(θ − φ),
    so each percentile is an arcsine. It is infinite where too few of the lines ever get there.
    """
    stretch = line.level_sd / line.slope_sd
    rise, gap = line.slope / line.slope_sd, (limit - line.level) / line.level_sd
    reach, phase = math.hypot(rise, gap), math.atan2(gap, rise)
    present = math.atan((now - line.pivot) / stretch)
    angles = phase + np.arcsin(_SCORES / np.maximum(np.abs(_SCORES), reach or 1.0))
    ahead = (angles > present - _ANGLE_ROUNDING) & (angles < math.pi / 2) & (reach > _SCORES)
    lives = np.where(ahead, line.pivot - now + stretch * np.tan(angles), np.inf)
    lives[reach * math.sin(present - phase) >= _SCORES] = 0.0
    return np.maximum.accumulate(np.maximum(lives, 0.0))


def band(line: Line, x: Floats) -> dict[str, list[float]]:
    """The 5th, 50th and 95th percentiles of the line's height at each x."""
    middle = line.level + line.slope * (x - line.pivot)
    reach = _SCORES[94] * np.hypot(line.level_sd, line.slope_sd * (x - line.pivot))
    bands = {"p05": middle - reach, "p50": middle, "p95": middle + reach}
    return {name: heights.tolist() for name, heights in bands.items()}


def crossing_less_two_sigma(line: Line, limit: float, now: float) -> float | None:
    """The mean time left less two standard deviations; None unless the line clearly rises.

    The moments of the ratio are expanded in the slope's relative variance.
    """
    if line.slope <= 3 * line.slope_sd:
        return None
    spread = (line.slope_sd / line.slope) ** 2
    run = (limit - line.level) / line.slope
    mean = run * (1 + spread + 3 * spread**2)
    sd = math.hypot(
        line.level_sd / line.slope * math.sqrt(1 + 3 * spread),
        run * math.sqrt(spread + 8 * spread**2),
    )
    return max(line.pivot + mean - 2 * sd - now, 0.0)
