"""The long-term paths that a signal may follow, and how likely each is before any reading.

Age runs from -1 at the first reading to 0 at the last, and the threshold lies at 0. Every path has
slope(t) = slope × (1 - runaway × growth × t)^(-1/runaway), which is an exponential as `runaway`
tends to 0, a crack under Paris's law at about 0.5, and a straight line as `growth` tends to 0.
"""

import numpy as np

from monitor.api import Floats

_PRIOR = {"flat": 0.19, "straight": 0.62, "exponential": 0.11, "crack": 0.05, "late": 0.03}
# A bending path's slope typically grows e^2.8-fold over the life.
_TYPICAL_BEND, _BEND_SPREAD = 2.8, 0.38

NEARLY_ZERO = 1e-9
# Bending paths differ in the logarithm of the slope now over the slope at the first reading.
_EXPONENTIAL, _CRACK = np.geomspace(0.1, 12, 15), np.geomspace(0.12, 6, 11)
_QUICKENING = np.append(_EXPONENTIAL, _CRACK)
_RUNAWAY = np.append(np.full(len(_EXPONENTIAL), NEARLY_ZERO), np.full(len(_CRACK), 0.5))
_FIRST_GROWTH = -np.expm1(-_RUNAWAY * _QUICKENING) / _RUNAWAY
_GROWTH_STEPS = np.concatenate([*map(np.gradient, np.split(_FIRST_GROWTH, [len(_EXPONENTIAL)]))])
# Late paths are flat until so long ago, and straight since.
_ONSETS = np.array([0.82, 0.65, 0.48, *np.geomspace(0.33, 0.004, 9)])

_FLAT, _STRAIGHT = 0, 1
_BENT = slice(2, 2 + len(_QUICKENING))
_LATE = slice(_BENT.stop, _BENT.stop + len(_ONSETS))
GROWTH, RUNAWAY = np.full((2, _LATE.stop), NEARLY_ZERO)
GROWTH[_BENT], RUNAWAY[_BENT] = np.expm1(_RUNAWAY * _QUICKENING) / _RUNAWAY, _RUNAWAY
_ONSET = np.append(np.ones(_LATE.start), _ONSETS)


def log_quickening(times: Floats, growth: Floats, runaway: Floats) -> Floats:
    """The logarithm of the slope then over the slope now."""
    used = np.minimum(runaway * growth * times, 1 - NEARLY_ZERO)
    return np.minimum(-np.log1p(-used) / runaway, 200)


def rise(times: Floats, growth: Floats, runaway: Floats) -> Floats:
    """From now, on a path whose slope is now 1."""
    steady = 1 - runaway
    return np.expm1(steady * log_quickening(times, growth, runaway)) / (growth * steady)


def quickening_to(height: Floats, growth: Floats, runaway: Floats) -> Floats:
    """The `log_quickening` by the time that the `rise` is this height."""
    return np.log1p(growth * (1 - runaway) * height) / (1 - runaway)


def heights(ages: Floats) -> Floats:
    """By age and path. Each has reached 0 by now, with a slope of 1."""
    table = rise(np.maximum(ages[:, None], -_ONSET), GROWTH, RUNAWAY)
    table[:, _FLAT] = 0
    return table


_RISEN = -heights(np.array([-1.0]))[0]


def log_prior(level: Floats, slope: Floats, slope_error: Floats) -> Floats:
    """Each path's prior weight on the slopes that fit it. The last axis is the path.

    The present is taken to be anywhere in the life with equal chance, which needs no time scale.
    """
    likely = np.hypot(np.maximum(slope, 0), slope_error)
    distance = np.maximum(_RISEN * likely - level, 0.05)
    density = np.empty_like(slope)
    density[:, _STRAIGHT] = _PRIOR["straight"] / distance[:, _STRAIGHT]
    density[:, _LATE] = _PRIOR["late"] * -np.gradient(_ONSETS) * _ONSETS / distance[:, _LATE]
    # The slope settles how far a path bends over the whole life, and that bend is lognormal.
    height = distance[:, _BENT] / likely[:, _BENT] * np.exp(_QUICKENING)
    bend = quickening_to(height, _FIRST_GROWTH, _RUNAWAY)
    bend_per_slope = _FIRST_GROWTH * height * np.exp((_RUNAWAY - 1) * bend) / likely[:, _BENT]
    score = np.log(bend / _TYPICAL_BEND) / _BEND_SPREAD
    of_bend = np.exp(-0.5 * score**2) / (bend * _BEND_SPREAD * np.sqrt(2 * np.pi))
    life_growth = -np.expm1(-_RUNAWAY * bend) / _RUNAWAY
    share = np.where(_RUNAWAY > 0.1, _PRIOR["crack"], _PRIOR["exponential"])
    density[:, _BENT] = share * of_bend * bend_per_slope * _GROWTH_STEPS / life_growth
    density *= np.sqrt(2 * np.pi) * slope_error
    density[:, _FLAT] = _PRIOR["flat"]
    return np.log(density + 1e-300)
