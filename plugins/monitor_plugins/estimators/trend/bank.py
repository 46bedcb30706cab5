"""A bank of Kalman filters, one for each path and kind of wander, weighted by likelihood.

Everything here is free of units. Age runs from -1 at the first reading to 0 at the last, and the
value is in shares of the largest distance to the threshold, which lies at 0.
"""

from typing import NamedTuple

import numpy as np

from monitor.api import Floats
from monitor_plugins.estimators.trend import paths
from monitor_plugins.estimators.trend.wander import whiten

TIME_CONSTANTS = np.append(np.repeat([0.006, 0.025, 0.07, 0.2, 0.7], 5), 0.004)
_NOISE_RATIOS = np.append(np.tile([5, 0.7, 0.17, 0.03, 5e-4], 5), 1e4)
_WANDER_PRIOR = np.append(np.repeat([0.06, 0.17, 0.26, 0.2, 0.08], 5) / 5, 0.23)
_LEAST_NOISE = 1e-6


class Fits(NamedTuple):
    """value = level + slope × path(age), by kind of wander and by path."""

    weights: Floats
    scale: Floats
    """The wander's standard deviation."""
    slope: Floats
    slope_error: Floats
    """This and the other errors are in units of `scale`."""
    level: Floats
    level_per_slope: Floats
    level_error: Floats
    wander: Floats
    wander_per_slope: Floats
    wander_per_level: Floats
    wander_error: Floats
    freedom: int


def fit_bank(ages: Floats, widths: Floats, values: Floats, counts: Floats) -> Fits:
    """Generalised least squares, with the scale and the level integrated out."""
    centre = values[-1]
    columns = np.column_stack([np.ones(len(ages)), values - centre, paths.heights(ages)])
    noise = max(counts.sum() / 1024, 1) / counts[:, None] * _NOISE_RATIOS
    white = whiten(columns, ages, widths, noise, TIME_CONSTANTS)
    with_ones, with_values = (white.columns[:, :2] @ white.columns.swapaxes(1, 2)).swapaxes(0, 1)
    precision = with_ones[:, :1]
    means = with_ones / precision
    squares = np.einsum("hpc,hpc->hp", white.columns, white.columns) - means * with_ones
    leverage = np.maximum(squares[:, 2:], 1e-12)
    slope = (with_values - means * with_ones[:, 1:2])[:, 2:] / leverage
    freedom = len(ages) - 2
    least = freedom * _LEAST_NOISE**2 / (1 + _NOISE_RATIOS[:, None])
    residual = np.maximum(squares[:, 1:2] - slope**2 * leverage, 0) + least
    scale = np.sqrt(residual / freedom)
    slope_error = leverage**-0.5
    slope_error[:, 0] = 0
    level = means[:, 1:2] - slope * means[:, 2:]
    evidence = (
        (np.log(_WANDER_PRIOR) - 0.5 * white.log_determinant)[:, None]
        - 0.5 * np.log(precision)
        - 0.5 * (freedom + 1) * np.log(residual)
        + paths.log_prior(level + centre, slope, np.maximum(scale * slope_error, 1e-12))
    )
    weights = np.exp(evidence - evidence.max())
    present = white.present
    return Fits(
        weights=weights / weights.sum(),
        scale=scale,
        slope=slope,
        slope_error=slope_error,
        level=level + centre,
        level_per_slope=-means[:, 2:],
        level_error=precision[:, 0] ** -0.5,
        wander=present[:, 1:2] - level * present[:, :1] - slope * present[:, 2:],
        wander_per_slope=means[:, 2:] * present[:, :1] - present[:, 2:],
        wander_per_level=-present[:, 0],
        wander_error=np.sqrt(white.present_variance),
        freedom=freedom,
    )
