"""Learning a fleet's model from its histories, by stochastic expectation-maximisation.

Each round gives every censored unit a life drawn from its present forecast, then fits the path by
generalised least squares and the variances by maximum likelihood.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.api import Floats
from monitor_plugins.estimators.trend.fleet import SHARES, Fleet, Variances
from monitor_plugins.estimators.trend.matching import lives_by_clock
from monitor_plugins.estimators.trend.pooling import Cells, merged

_CELLS = 16
# The knots close up towards failure, where paths bend most.
_KNOTS = np.pad(1 - np.linspace(1, 0, 12) ** 1.5, 3, mode="edge")
_SPLINES = len(_KNOTS) - 4
_SPLINE_WIDTHS = (_KNOTS[4:-1] - _KNOTS[1:-4]) / 3
"""The weights that make a straight line."""
_ROUNDS = 8
_STEPS = 5
_FIRST_GUESS = Variances(*np.square([0.1, 0.03, 0.05, 0.02, 0.05, 0.02, 0.02, 0.02, 0.02]))
_LEAST_SPREAD = 0.02
_MOST_CHECKED = 60
_GOLDEN = 0.6180339887


class Unit(NamedTuple):
    """A rising history."""

    cells: Cells
    life: float | None
    """None if it is censored."""


class _Stack(NamedTuple):
    """All units' cells, by unit and cell, padded in front with cells that weigh nothing."""

    ages: Floats
    half_widths: Floats
    values: Floats
    counts: Floats
    real: Floats


def _stack(units: Sequence[Unit]) -> _Stack:
    stack = np.zeros((len(_Stack._fields), len(units), _CELLS))
    for row, unit in enumerate(units):
        cells = merged(unit.cells, _CELLS)
        half_widths = (cells.ends - cells.starts) / np.sqrt(12)
        stack[:4, row, -len(cells) :] = cells.ages, half_widths, cells.values, cells.counts
        stack[4, row, -len(cells) :] = 1
    return _Stack(*stack)._replace(counts=np.maximum(stack[3], 1))


def _splines(shares: Floats) -> Floats:
    """A constant, then cubic splines that each climb from 0 to 1: positive sums of them rise."""
    from scipy.interpolate import BSpline

    bumps = BSpline(_KNOTS, np.eye(_SPLINES), 3)(np.clip(shares, 0, 1))
    return np.cumsum(bumps[..., ::-1], axis=-1)[..., ::-1]


def _rising_fit(normal: Floats, moment: Floats) -> Floats:
    """Spline weights from the normal equations, smoothed as much as the evidence asks."""
    from scipy.optimize import lsq_linear

    bends = np.diff(np.eye(_SPLINES)[1:] / _SPLINE_WIDTHS[:, None], axis=0)
    penalty, stiffness = bends.T @ bends, 1.0
    normal = normal + 1e-12 * np.trace(normal) * np.eye(_SPLINES)
    for _ in range(10):
        inverse = np.linalg.inv(normal + stiffness * penalty)
        bending = np.sum((bends @ inverse @ moment) ** 2)
        stiffness = (len(bends) + 1) / (bending + np.sum(inverse * penalty) + 1e-8)
    root = np.linalg.cholesky(normal + stiffness * penalty)
    least = np.append(-np.inf, 1e-3 * _SPLINE_WIDTHS)
    solution = lsq_linear(root.T, np.linalg.solve(root, moment), (least, np.inf), method="bvls")
    return np.asarray(solution.x)


def _refit(fleet: Fleet, stack: _Stack, lives: Floats) -> tuple[Fleet, float]:
    """Better variances and a better path, with the log likelihood of the readings."""
    shares = np.minimum(stack.ages / lives[:, None], 1)
    half = stack.half_widths / lives[:, None]
    design = (_splines(shares - half) + _splines(shares + half)) / 2
    values = (stack.values - fleet.new_level) / fleet.rise
    pairs = stack.real[:, :, None] * stack.real[:, None, :]
    left = lives[:, None] * (1 - shares) / fleet.typical_life

    def covariance(variances: Floats) -> Floats:
        return pairs * replace(fleet, variances=Variances(*variances)).covariance(
            shares, stack.ages / fleet.typical_life, stack.counts, left
        )

    variances = np.array(fleet.variances)
    floor = covariance(0 * variances)
    parts = np.array([covariance(one) - floor for one in np.eye(len(variances))])
    floor += np.eye(_CELLS) * (1 - stack.real[:, None, :])
    for _ in range(_STEPS):
        total = floor + np.tensordot(variances, parts, 1)
        precision = pairs * np.linalg.inv(total)
        weighted = precision @ design
        normal = np.einsum("uci,ucj->ij", weighted, design)
        weights = _rising_fit(normal, np.einsum("uci,uc->i", weighted, values))
        residuals = values - design @ weights
        scores = np.einsum("uij,uj->ui", precision, residuals)
        seen = np.tensordot(parts, scores[:, :, None] * scores[:, None, :], 3)
        expected = np.tensordot(parts, precision, 3)
        # The prior's extra half unit keeps a variance that few units cannot show away from zero.
        ratio = (seen * variances + 1) / (expected * variances + variances / _FIRST_GUESS / 4)
        variances = variances * np.clip(ratio, 0.1, 10) ** 0.8
    path = _splines(SHARES) @ weights
    rise = float(path[-1] - path[0])
    fit = -(np.sum(scores * residuals) + np.linalg.slogdet(total)[1].sum()) / 2
    return replace(
        fleet,
        new_level=fleet.new_level + fleet.rise * float(path[0]),
        rise=fleet.rise * rise,
        path=(path - path[0]) / rise,
        variances=Variances(*variances.tolist()),
    ), float(fit - stack.real.sum() * np.log(fleet.rise))


def _with_lives(fleet: Fleet, log_lives: Floats) -> Fleet:
    """`log_lives` holds each unit's percentiles, which are all one for a unit that failed."""
    count = len(log_lives)
    variance = max(log_lives.var() * count / (count - 1), _LEAST_SPREAD**2)
    known = np.maximum(1 - log_lives.var(axis=1) / variance, 0).sum()
    return replace(
        fleet,
        typical_life=float(np.exp(log_lives.mean())),
        life_spread=float(np.sqrt(variance)),
        units=max(float(known), 2.0),
    )


def _widening(fleet: Fleet, failed: Sequence[Unit]) -> float:
    """Enough for 90% intervals to hold 90% of the lives, and more for a model of few units."""
    misses = [0.0]
    for cells, _ in failed[:: 1 + len(failed) // _MOST_CHECKED]:
        life = cells.ends[-1]
        for share in (0.3, 0.5, 0.7, 0.9):
            if len(past := cells[cells.ends <= share * life]) >= 3:
                low, median, high = np.log(lives_by_clock(fleet, past)[[4, 49, 94]])
                miss = np.log(life - past.ends[-1]) - median
                misses.append(miss / (high - median if miss > 0 else low - median))
    return float(np.clip(np.quantile(misses, 0.9), 1, 3)) * (1 + 1 / fleet.units)


def train(units: Sequence[Unit], fails_at_level: bool) -> tuple[Fleet, float]:
    """The model and its log likelihood. Units that failed must have risen on the whole."""
    failed = [unit for unit in units if unit.life is not None]
    new = float(np.mean([unit.cells.values[0] for unit in failed]))
    rise = float(np.mean([unit.cells.values[-1] for unit in failed])) - new
    log_lives = np.log([[unit.life or unit.cells.ends[-1]] * 99 for unit in units])
    censored = np.array([unit.life is None for unit in units])
    fleet = Fleet(new, rise, SHARES, 1.0, 1.0, 1.0, _FIRST_GUESS, fails_at_level)
    fleet = replace(_with_lives(fleet, log_lives[~censored]), life_spread=1.0)
    fleet, _ = _refit(fleet, _stack(failed), np.exp(log_lives[~censored, 0]))
    stack, rows = _stack(units), np.arange(len(units))
    for turn in range(_ROUNDS if censored.any() else _ROUNDS // 2):
        for row in rows[censored]:
            cells = units[row].cells
            log_lives[row] = np.log(cells.ends[-1] + lives_by_clock(fleet, cells))
        drawn = log_lives[rows, (99 * ((rows + turn * len(rows)) * _GOLDEN % 1)).astype(np.intp)]
        fleet, fit = _refit(_with_lives(fleet, log_lives), stack, np.exp(drawn))
    fit -= float(log_lives.mean(axis=1).sum() + len(units) * np.log(fleet.life_spread))
    return replace(fleet, widening=_widening(fleet, failed)), fit
