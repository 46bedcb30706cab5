"""The chance that damage has reached 1, and the time until it will, over the scatter in life."""

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from monitor.api import Floats, Rul
from monitor_plugins.estimators.creep_fatigue.interaction import Wear

_SCORES = np.linspace(-6.0, 8.0, 1401)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_WEIBULL_LOG_SD = math.pi / math.sqrt(6)
# A rank-1 lattice: few points that cover the four sources of doubt evenly.
_LATTICE_POINTS, _LATTICE_STRIDES = 401, (1, 69, 350, 90)
_NEWTON_STEPS = 4
_NEVER_HOURS = 1e12


class Scatter(NamedTuple):
    """Of life about the curves, which are its medians."""

    creep_log_sd: float
    fatigue_shape: float

    def widened(self, creep_log_sd: float, fatigue_log_sd: float) -> "Scatter":
        fatigue = math.hypot(_WEIBULL_LOG_SD / self.fatigue_shape, fatigue_log_sd)
        return Scatter(math.hypot(self.creep_log_sd, creep_log_sd), _WEIBULL_LOG_SD / fatigue)


class Use(NamedTuple):
    """Damage an hour at each place, and the log sd of the future's mean about it."""

    per_hour: Sequence[float]
    log_sd: float


def failure_probability(places: Sequence[Wear], scatter: Scatter) -> float:
    """P(D ≥ 1 at either place). Both are one forging, so they share their luck."""
    factors = np.exp(scatter.creep_log_sd * _SCORES)
    loads = [
        (wear.fatigue + 1e-200) / (wear.fatigue_to_fail(wear.creep * factors) + 1e-250)
        for wear in places
    ]
    hazard = math.log(2) * np.minimum(np.maximum(*loads), 1e3) ** scatter.fatigue_shape
    return min(float(_WEIGHTS @ -np.expm1(-hazard)), 1.0)


@cache
def _draws() -> tuple[Floats, Floats, Floats, Floats]:
    """Normal scores for creep life and the two paces, and Weibull hazards over the median's."""
    levels = (np.arange(_LATTICE_POINTS) + 0.5) / _LATTICE_POINTS
    scores = np.array([NormalDist().inv_cdf(level) for level in levels])
    shifts = np.arange(4)[:, None] * (_LATTICE_POINTS // 4)
    ranks = (np.outer(_LATTICE_STRIDES, np.arange(_LATTICE_POINTS)) + shifts) % _LATTICE_POINTS
    return scores[ranks[0]], -np.log2(1 - levels)[ranks[1]], scores[ranks[2]], scores[ranks[3]]


def hours_left(places: Sequence[Wear], scatter: Scatter, creep: Use, fatigue: Use) -> Rul:
    """Carry creep and fatigue forward, each at its own pace, until D is 1 at either place."""
    creep_luck, hazards, creep_pace, fatigue_pace = _draws()
    weak_in_creep = np.exp(scatter.creep_log_sd * creep_luck)
    weak_in_fatigue = hazards ** (-1 / scatter.fatigue_shape)
    creep_now, fatigue_now, alpha, beta, least_term = np.array(places).T[:, :, None]
    c0, f0 = creep_now * weak_in_creep + 1e-100, fatigue_now * weak_in_fatigue + 1e-100
    dc = np.outer(creep.per_hour, weak_in_creep * np.exp(creep.log_sd * creep_pace))
    df = np.outer(fatigue.per_hour, weak_in_fatigue * np.exp(fatigue.log_sd * fatigue_pace))
    rate = np.maximum(dc + df, 1 / _NEVER_HOURS)
    hours = np.maximum(1 - least_term - c0 - f0, 0.0) / rate
    failed = c0 + f0 + alpha * (c0 * f0) ** beta >= 1
    # ln D is convex in ln hours, so Newton's method falls to the root and never overshoots it.
    for _ in range(_NEWTON_STEPS):
        more_c, more_f = dc * hours, df * hours
        c, f = c0 + more_c, f0 + more_f
        term = alpha * (c * f) ** beta
        damage = c + f + term
        slope = more_c + more_f + beta * term * (more_c / c + more_f / f) + 1e-100
        hours = hours * np.exp(np.minimum(-np.log(damage) * damage / slope, 0.0))
    return Rul.from_samples(np.where(failed, 0.0, hours).min(axis=0))
