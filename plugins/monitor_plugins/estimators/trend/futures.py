"""A forecast from a unit's own history: futures drawn from the bank, followed to the threshold."""

from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.api import Floats, Rul
from monitor_plugins.estimators.trend import paths
from monitor_plugins.estimators.trend.bank import TIME_CONSTANTS, Fits, fit_bank
from monitor_plugins.estimators.trend.forecast import Forecast, fan_times
from monitor_plugins.estimators.trend.pooling import Cells
from monitor_plugins.estimators.trend.wander import passage_times

_DRAWS = 400
_STEPS = np.linspace(0, 1, 14)[:, None]
_PACE_SPREAD = 0.1
"""However clean the past, the future's rate is known to no better than this share."""
_GROWTH_SPREAD = 0.3
"""The same for how fast that rate grows."""
_RUNAWAY_SPREAD = 0.5
"""A path that has been exponential so far may yet run away as a crack does."""


@cache
def _chances() -> tuple[Floats, Floats]:
    """The same draws serve every forecast, so that results move only when the data does."""
    generator = np.random.default_rng(0)
    half = generator.standard_normal((6 + len(_STEPS), _DRAWS // 2))
    half /= np.sqrt((half**2).mean(axis=1, keepdims=True))
    normals = np.stack([half, -half], axis=2).reshape(len(half), _DRAWS)
    return normals, generator.standard_exponential(_DRAWS)


class _Futures(NamedTuple):
    """Draws from the posterior."""

    level: Floats
    slope: Floats
    growth: Floats
    runaway: Floats
    wander: Floats
    scale: Floats
    time_constant: Floats

    def path(self, times: Floats) -> Floats:
        return self.level + self.slope * paths.rise(times, self.growth, self.runaway)

    def time_to(self, level: Floats | float) -> Floats:
        height = np.maximum(level - self.level, 0) / np.maximum(self.slope, 1e-100)
        quickening = paths.quickening_to(height, self.growth, self.runaway)
        times = -np.expm1(-self.runaway * quickening) / (self.runaway * self.growth)
        return np.where((self.slope > 0) | (height == 0), times, np.inf)


def _futures(fits: Fits) -> _Futures:
    normals, _ = _chances()
    chosen = np.searchsorted(np.cumsum(fits.weights.T), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    path, kind = np.divmod(chosen, len(TIME_CONSTANTS))
    # Wilson and Hilferty's form of a chi-squared draw.
    spread = 2 / (9 * fits.freedom)
    scale = fits.scale[kind, path] * (1 - spread + np.sqrt(spread) * normals[0]) ** -1.5
    slope_shift = scale * fits.slope_error[kind, path] * normals[1]
    level_shift = scale * fits.level_error[kind] * normals[2]
    slope = (fits.slope[kind, path] + slope_shift) * np.exp(_PACE_SPREAD * normals[4])
    return _Futures(
        level=fits.level[kind, path] + fits.level_per_slope[kind, path] * slope_shift + level_shift,
        slope=slope,
        growth=np.where(
            slope > 0, paths.GROWTH[path] * np.exp(_GROWTH_SPREAD * normals[-1]), paths.NEARLY_ZERO
        ),
        runaway=np.clip(_RUNAWAY_SPREAD * normals[-1], paths.RUNAWAY[path], 0.9),
        wander=fits.wander[kind, path]
        + fits.wander_per_slope[kind, path] * slope_shift
        + fits.wander_per_level[kind] * level_shift
        + scale * fits.wander_error[kind] * normals[3],
        scale=scale,
        time_constant=TIME_CONSTANTS[kind],
    )


def _lives(futures: _Futures, horizon: float) -> Floats:
    """Follow each future through the stretch in which wander could take it to the threshold."""
    normals, patience = _chances()
    level, *_, wander, scale, time_constant = futures
    start = np.where(level + wander > -4 * scale, 0, futures.time_to(-4.5 * scale))
    near = start < horizon
    if not near.any():
        return np.full(_DRAWS, np.inf)
    start = np.minimum(start, horizon)
    end = np.clip(futures.time_to(np.maximum(level, 0) + 3 * scale), start, horizon)
    # From close by the steps start short, since the present wander still matters.
    times = start + (end - start) * np.where(start > 0, _STEPS, _STEPS**3)
    margins = -futures.path(times) / scale
    lives = passage_times(times, margins, wander / scale, time_constant, normals[5:-1], patience)
    return np.where(near, np.minimum(lives, np.where(end < horizon, end, np.inf)), np.inf)


def _fan(futures: _Futures, ahead: Floats) -> Floats:
    times = ahead[:, None]
    # Past the threshold a path goes straight on, so that the fan stays of a size to draw.
    bending = np.minimum(times, futures.time_to(0.0))
    slope = futures.slope * np.exp(paths.log_quickening(bending, futures.growth, futures.runaway))
    memory = np.exp(-times / futures.time_constant)
    wander = memory * futures.wander + np.sqrt(1 - memory**2) * futures.scale * _chances()[0][5]
    levels = np.sort(futures.path(bending) + slope * (times - bending) + wander, axis=1)
    return levels[:, [_DRAWS // 20, _DRAWS // 2, -1 - _DRAWS // 20]].T


def own_forecast(cells: Cells, threshold: float, horizon: float) -> Forecast:
    """When a rising signal will first reach the threshold, noise aside."""
    span = cells.span
    size = float(np.abs(cells.values - threshold).max()) or 1.0
    ages = (cells.ages - cells.ends[-1]) / span
    fits = fit_bank(ages, cells.widths / span, (cells.values - threshold) / size, cells.counts)
    futures = _futures(fits)
    lives = span * Rul.from_samples(_lives(futures, horizon / span)).quantiles
    ahead = fan_times(lives, span, horizon)
    return Forecast(
        level=threshold + size * float((fits.weights * (fits.level + fits.wander)).sum()),
        slope=size / span * float((fits.weights * fits.slope).sum()),
        lives=lives,
        ahead=ahead,
        fan=threshold + size * _fan(futures, ahead / span),
        doubt=float(np.mean(futures.slope <= 0)),
    )
