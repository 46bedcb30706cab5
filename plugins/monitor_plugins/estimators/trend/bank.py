"""A forecast from one unit's own history: Bayesian averaging over paths and kinds of wander.

Everything here is free of units. Age runs from -1 at the first reading to 0 at the last, and the
value is in shares of the largest distance to the threshold, which lies at 0.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.api import Floats, Rul
from monitor_plugins.estimators.trend.forecast import Forecast
from monitor_plugins.estimators.trend.pooling import Cells
from monitor_plugins.estimators.trend.wander import passage_times, whiten

P = dict(
    flat=0.3,
    straight=0.45,
    bend=0.2,
    onset=0.05,
    k=2.5,
    ksd=0.5,
    tau=0.08,
    tausd=1.2,
    pace=0.1,
    white=0.3,
)

_TIME_CONSTANTS = np.append(np.repeat([0.004, 0.015, 0.04, 0.1, 0.25, 0.7], 6), 0.004)
_NOISE_RATIOS = np.append(np.tile([10, 1.5, 0.4, 0.1, 0.015, 3e-4], 6), 1e4)
_GROWTHS = np.geomspace(0.1, 12, 20)
_ONSETS = np.array([0.85, 0.7, 0.57, 0.45, *np.geomspace(0.35, 0.004, 12)])
# The paths are: flat, straight, one for each growth, one for each onset.
_GROWTH = np.concatenate([[1e-9, 1e-9], _GROWTHS, np.full(len(_ONSETS), 1e-9)])
_ONSET = np.concatenate([np.ones(2 + len(_GROWTHS)), _ONSETS])
_BENT = slice(2, 2 + len(_GROWTHS))
_LATE = slice(_BENT.stop, None)

_DRAWS = 500
_STEPS = np.linspace(0, 1, 20)[:, None]
_LEAST_NOISE = 1e-6


class _Fits(NamedTuple):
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


def _paths(ages: Floats) -> Floats:
    """By cell and path. Each has reached 0 by now, with a slope of 1."""
    paths = np.expm1(_GROWTH * np.maximum(ages[:, None], -_ONSET)) / _GROWTH
    paths[:, 0] = 0
    return paths


def _log_prior(level: Floats, slope: Floats, error: Floats) -> Floats:
    """The prior density of each path at about the slope that fits it."""
    rise = -np.expm1(-_GROWTH * _ONSET) / _GROWTH
    likely = np.hypot(np.maximum(slope, 0), error)
    distance = np.maximum(rise * likely - level, 0.05)
    density = np.empty_like(slope)
    density[:, 1] = P["straight"] / distance[:, 1]
    first_slope = likely[:, _BENT] * np.exp(-_GROWTHS)
    odds = _GROWTHS * distance[:, _BENT] / first_slope
    bend = np.log1p(odds)
    of_bend = np.exp(-0.5 * (np.log(bend / P["k"]) / P["ksd"]) ** 2) / (bend * P["ksd"] * 2.507)
    jacobian = odds / (1 + odds) / likely[:, _BENT] / bend
    density[:, _BENT] = P["bend"] * of_bend * jacobian * np.gradient(_GROWTHS)
    density[:, _LATE] = P["onset"] * -np.gradient(_ONSETS) * _ONSETS / distance[:, _LATE]
    density *= np.sqrt(2 * np.pi) * error
    density[:, 0] = P["flat"]
    return np.log(density + 1e-300)


def _fit(ages: Floats, widths: Floats, values: Floats, counts: Floats) -> _Fits:
    """Generalised least squares, with the scale and the level integrated out."""
    centre = values[-1]
    columns = np.column_stack([np.ones(len(ages)), values - centre, _paths(ages)])
    noise = max(counts.sum() / 1024, 1) / counts[:, None] * _NOISE_RATIOS
    white = whiten(columns, ages, widths, noise, _TIME_CONSTANTS)
    ones = white.columns[:, :, :1]
    precision = (ones**2).sum(axis=1)
    means = (ones.transpose(0, 2, 1) @ white.columns)[:, 0] / precision
    centred = white.columns - ones * means[:, None]
    squares = np.einsum("hcp,hcp->hp", centred, centred)
    leverage = squares[:, 2:] + 1e-12
    slope = (centred[:, None, :, 1] @ centred[:, :, 2:])[:, 0] / leverage
    freedom = len(ages) - 2
    least = freedom * _LEAST_NOISE**2 / (1 + _NOISE_RATIOS[:, None])
    residual = np.maximum(squares[:, 1:2] - slope**2 * leverage, 0) + least
    scale = np.sqrt(residual / freedom)
    slope_error = leverage**-0.5
    slope_error[:, 0] = 0
    level = means[:, 1:2] - slope * means[:, 2:]
    of_wander = -0.5 * (np.log(_TIME_CONSTANTS / P["tau"]) / P["tausd"]) ** 2
    of_wander[-1] = np.log(P["white"] * np.exp(of_wander[:-1]).sum())
    evidence = (
        (of_wander - 0.5 * white.log_determinant)[:, None]
        - 0.5 * np.log(precision)
        - 0.5 * (freedom + 1) * np.log(residual)
        + _log_prior(level + centre, slope, np.maximum(scale * slope_error, 1e-12))
    )
    weights = np.exp(evidence - evidence.max())
    present = white.present
    return _Fits(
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


@cache
def _chances() -> tuple[Floats, Floats]:
    """The same draws serve every forecast, so that results move only when the data does."""
    generator = np.random.default_rng(0)
    half = generator.standard_normal((5 + len(_STEPS), _DRAWS // 2))
    half /= np.sqrt((half**2).mean(axis=1, keepdims=True))
    normals = np.stack([half, -half], axis=2).reshape(len(half), _DRAWS)
    return normals, generator.standard_exponential(_DRAWS)


def _time_to_rise(rise: Floats, slope: Floats, growth: Floats) -> Floats:
    with np.errstate(over="ignore"):
        times = np.log1p(growth * np.maximum(rise, 0) / np.maximum(slope, 1e-100)) / growth
    return np.where(rise <= 0, 0.0, np.where(slope > 0, times, np.inf))


def _lives(fits: _Fits, horizon: float) -> Floats:
    """Draw futures from the posterior, and follow each to the threshold."""
    normals, patience = _chances()
    by_path = np.cumsum(fits.weights.T)
    chosen = np.searchsorted(by_path, (np.arange(_DRAWS) + 0.5) / _DRAWS)
    path, kind = np.divmod(chosen, len(_TIME_CONSTANTS))
    # Wilson and Hilferty's form of a chi-squared draw.
    spread = 2 / (9 * fits.freedom)
    scale = fits.scale[kind, path] * (1 - spread + np.sqrt(spread) * normals[0]) ** -1.5
    slope_shift = scale * fits.slope_error[kind, path] * normals[1]
    level_shift = scale * fits.level_error[kind] * normals[2]
    slope = fits.slope[kind, path] + slope_shift
    level = fits.level[kind, path] + fits.level_per_slope[kind, path] * slope_shift + level_shift
    wander = (
        fits.wander[kind, path]
        + fits.wander_per_slope[kind, path] * slope_shift
        + fits.wander_per_level[kind] * level_shift
        + scale * fits.wander_error[kind] * normals[3]
    )
    slope = slope * np.exp(P["pace"] * normals[4])
    growth = np.where(slope > 0, _GROWTH[path], 1e-9)
    start = np.where(
        level + wander > -4 * scale, 0, _time_to_rise(-level - 4.5 * scale, slope, growth)
    )
    near = start < horizon
    if not near.any():
        return np.full(_DRAWS, np.inf)
    start = np.minimum(start, horizon)
    end = np.clip(_time_to_rise(np.maximum(-level, 0) + 3 * scale, slope, growth), start, horizon)
    # From close by the steps start short, since the present wander still matters.
    times = start + (end - start) * np.where(start > 0, _STEPS, _STEPS**3)
    margins = -(level + slope * np.expm1(np.minimum(growth * times, 200)) / growth) / scale
    lives = passage_times(
        times, margins, wander / scale, _TIME_CONSTANTS[kind], normals[5:], patience
    )
    return np.where(near, np.minimum(lives, np.where(end < horizon, end, np.inf)), np.inf)


def own_forecast(cells: Cells, threshold: float, horizon: float) -> Forecast:
    """When a rising signal will first reach the threshold, noise aside."""
    span = cells.span
    size = float(np.abs(cells.values - threshold).max()) or 1.0
    ages = (cells.ages - cells.ends[-1]) / span
    fits = _fit(ages, cells.widths / span, (cells.values - threshold) / size, cells.counts)
    return Forecast(
        level=threshold + size * float((fits.weights * (fits.level + fits.wander)).sum()),
        slope=size / span * float((fits.weights * fits.slope).sum()),
        lives=span * Rul.from_samples(_lives(fits, horizon / span)).quantiles,
    )
