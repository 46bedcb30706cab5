"""A forecast from a fleet's model: how likely each remaining life is, given a unit's readings."""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.api import Floats, Rul
from monitor_plugins.estimators.trend.fleet import SHARES, Fleet
from monitor_plugins.estimators.trend.forecast import Forecast, fan_times
from monitor_plugins.estimators.trend.pooling import Cells, merged

_CELLS = 12
_FIRST_SHARES = np.array([0.0, 0.18, 0.36, 0.53, 0.69, 0.83, 0.94])
_WARPS = {1.4: 0.03, 2.3: 0.02}
"""With the prior chance of each."""
# A unit may be calmer or rougher than the fleet, by these factors of variance.
_ROUGHNESS = np.array([0.5, 1, 2, 4, 10])
_ROUGHNESS_PRIOR = np.array([0.2, 0.55, 0.2, 0.04, 0.01])
_STRANGER = 0.02
"""The share of units whose life is known only to within a factor of about three."""
_LOG_LIVES = np.linspace(-7.5, 5.5, 14)
_CLOSER = np.array([-0.75, -0.5, -0.25, 0.25, 0.5, 0.75])
_BETWEEN = np.arange(0.1, 1, 0.2)


class _Premises(NamedTuple):
    """Ways in which a unit may stand to the fleet. Each field is a column."""

    prior: Floats
    first_share: Floats
    """The share of life used at the first reading; NaN takes the clock's word."""
    share_blur: Floats
    """Its standard deviation."""
    warp: Floats
    """The unit follows the path of (share of life)^warp: above 1, it bends more than the fleet."""
    warp_blur: Floats
    """The standard deviation of its logarithm."""


_AS_THE_FLEET = _Premises(*np.array([1, np.nan, 0, 1, 0]).reshape(-1, 1, 1))


@cache
def _premises(clock_doubt: float) -> _Premises:
    """A clock may not count from new: monitoring may have begun late, or at an onset."""
    trust = 1 - clock_doubt
    rows = [(trust * (1 - sum(_WARPS.values())), np.nan, 0.0, 1.0, 0.0)]
    rows += [(trust * prior, np.nan, 0.0, warp, 0.25) for warp, prior in _WARPS.items()]
    for share, step in zip(_FIRST_SHARES, np.gradient(_FIRST_SHARES), strict=True):
        rows.append((clock_doubt * step, share, step / 2 / (1 - share), 1.0, 0.0))
    return _Premises(*np.array(rows).T[..., None])


class _Trials(NamedTuple):
    """By premise and by trial life."""

    log_left: Floats
    log_density: Floats
    """Of the readings and the logarithm of the life left."""
    misfit: Floats
    """The mean squared standard residual."""
    level: Floats
    level_variance: Floats
    share: Floats
    """Of the fleet's life, at which its path is where this unit is now."""
    first_share: Floats
    pace: Floats
    """How fast that share grows."""


def _life_density(fleet: Fleet, log_lives: Floats) -> Floats:
    """Student's t, as predicts one more of few units, with tails no lighter than 8 degrees give."""
    freedom = min(max(fleet.units - 1, 2), 8)
    spread = fleet.life_spread * math.sqrt(1 + 1 / fleet.units)
    peak = math.gamma((freedom + 1) / 2) / math.gamma(freedom / 2) / math.sqrt(math.pi * freedom)
    usual = peak / spread * (1 + (log_lives / spread) ** 2 / freedom) ** (-(freedom + 1) / 2)
    density: Floats = (1 - _STRANGER) * usual + _STRANGER / np.pi / (1 + log_lives**2)
    return density


def _try(fleet: Fleet, cells: Cells, premises: _Premises, log_left: Floats) -> _Trials:
    count, left, now = len(cells), np.exp(log_left), cells.ends[-1]
    known = left + np.where(np.isnan(premises.first_share), now, cells.span)
    life = known / (1 - np.nan_to_num(premises.first_share))
    to_go = left[..., None] + (now - cells.ages)
    shares = np.maximum(1 - to_go / life[..., None], 0) ** premises.warp[..., None]
    # Two-point Gauss quadrature gives the curved path's mean over a cell.
    half = (cells.ends - cells.starts) / math.sqrt(12) / life[..., None]
    expected = (fleet.level_at(shares - half) + fleet.level_at(shares + half)) / 2
    # Each premise stands for those between it and its neighbours, too.
    blur = premises.share_blur[..., None] * (1 - shares)
    blur += premises.warp_blur[..., None] * shares * np.log(shares + 1e-9)
    # With the residuals as one more row, the Cholesky factor's last row is the whitened residuals.
    matrix = np.empty((*left.shape, count + 1, count + 1))
    matrix[..., :-1, :-1] = fleet.covariance(shares, cells.ages, cells.counts, to_go, [blur])
    matrix[..., -1, :-1] = matrix[..., :-1, -1] = np.clip(cells.values - expected, -1e6, 1e6)
    matrix[..., -1, -1] = 1e30
    factor = np.linalg.cholesky(matrix)
    white, sds = factor[..., -1, :-1], np.einsum("...ii->...i", factor)[..., :-1]
    squares = (white**2).sum(axis=-1)
    by_roughness = np.log(_ROUGHNESS_PRIOR / _ROUGHNESS ** (count / 2))
    prior = premises.prior * _life_density(fleet, np.log(life)) * left / known
    log_density = (
        np.logaddexp.reduce(by_roughness - squares[..., None] / (2 * _ROUGHNESS), axis=-1)
        - np.log(sds).sum(axis=-1)
        + np.log(prior)
    )
    noise = fleet.noise(expected[..., -1], cells.counts[-1])
    level = cells.values[-1] - noise * white[..., -1] / sds[..., -1]
    variance = np.maximum(noise - (noise / sds[..., -1]) ** 2, 0)
    used, warp = np.maximum(1 - left / life, 0), premises.warp
    progress = used**warp, shares[..., 0], warp * used ** (warp - 1) / life
    return _Trials(log_left, log_density, squares / count, level, variance, *progress)


def _search(fleet: Fleet, cells: Cells, premises: _Premises) -> tuple[_Trials, Floats]:
    """Try lives of every size, then ever more finely about the best. Also gives their weights."""
    rows = len(premises.prior)
    found = np.array(_try(fleet, cells, premises, np.tile(_LOG_LIVES, (rows, 1))))
    step = _LOG_LIVES[1] - _LOG_LIVES[0]
    for _ in range(3):
        best = found[0, np.arange(rows), found[1].argmax(axis=1)]
        closer = _try(fleet, cells, premises, best[:, None] + step * _CLOSER)
        found = np.concatenate([found, closer], axis=2)
        step /= 4
    found = np.take_along_axis(found, found[:1].argsort(axis=2), axis=2)
    steps = np.diff(found, axis=2)
    fine = _Trials(*(found[..., :-1, None] + steps[..., None] * _BETWEEN).reshape(len(found), -1))
    weights = np.exp(fine.log_density - fine.log_density.max())
    weights *= np.repeat(steps[0].ravel(), len(_BETWEEN))
    return fine, weights / weights.sum()


def _percentiles(log_left: Floats, weights: Floats) -> Floats:
    order = np.argsort(log_left, kind="stable")
    below = np.cumsum(weights[order]) - weights[order] / 2
    return np.exp(np.interp(Rul.LEVELS, below, log_left[order]))


def lives_by_clock(fleet: Fleet, cells: Cells) -> Floats:
    """Percentiles of the remaining life of a unit whose age is beyond doubt."""
    trials, weights = _search(fleet, fleet.scaled(merged(cells, _CELLS)), _AS_THE_FLEET)
    return fleet.typical_life * _percentiles(trials.log_left, weights)


def fleet_forecast(
    fleet: Fleet, cells: Cells, noise: float, clock_doubt: float, horizon: float
) -> Forecast:
    """When a rising signal will fail as the fleet's did.

    `noise` is the least variance that its readings have, and `clock_doubt` the chance that its
    ages do not count from new.
    """
    if (least := noise / fleet.rise**2) > fleet.variances.noise:
        fleet = replace(fleet, variances=fleet.variances._replace(noise=min(least, 1e6)))
    own = fleet.scaled(merged(cells, _CELLS))
    trials, weights = _search(fleet, own, _premises(clock_doubt))
    left = _percentiles(trials.log_left, weights)
    left = left[49] * (left / left[49]) ** fleet.widening
    now, level = float(weights @ trials.share), float(weights @ trials.level)
    level_sd = math.sqrt(weights @ (trials.level_variance + (trials.level - level) ** 2))

    # A unit that began farther from failure than most climbs the more steeply.
    began = fleet.level_at(weights @ trials.first_share)
    steepness = max(1.1 - own.values[0], 0) / (1.1 - began)
    slope = steepness * weights @ (np.interp(trials.share, SHARES, fleet.slopes) * trials.pace)

    # Each edge of the fan is the fleet's path from here to the failure at that percentile.
    lives = fleet.typical_life * left
    ahead = fan_times(lives, cells.span, horizon)
    path = fleet.level_at(now + (1 - now) * ahead / lives[[94, 49, 4], None])
    firsts = level + 1.645 * level_sd * np.array([[-1], [0], [1]])
    fan = firsts + np.maximum(1 - firsts, 0) * (path - path[0, 0]) / max(1 - path[0, 0], 1e-12)
    return Forecast(
        level=fleet.new_level + fleet.rise * level,
        slope=fleet.rise / fleet.typical_life * float(slope),
        lives=lives,
        ahead=ahead,
        fan=fleet.new_level + fleet.rise * np.sort(fan, axis=0),
        doubt=float(weights @ (trials.misfit > _ROUGHNESS[-1])),
    )
