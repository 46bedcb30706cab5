"""When a fitted path reaches the threshold."""

import numpy as np

from monitor.api import Floats, Rul
from monitor_plugins.estimators.unit_ensemble.rate import MEMBERS, Line

_SCORES = np.linspace(-8, 8, 1601)
_DENSITY = (1 + _SCORES**2 / MEMBERS) ** (-(MEMBERS + 1) / 2)
_STUDENT = (_DENSITY.cumsum() - _DENSITY / 2) / _DENSITY.sum()
_STUDENT_LEVELS = np.interp(Rul.LEVELS, _STUDENT, _SCORES)
_AHEAD = np.concatenate(([0], np.geomspace(1e-4, 1e9, 1200)))
_BENT_SPREAD = 0.25


def straight_lives(line: Line, threshold: float, duration: float) -> Floats:
    """The percentiles of remaining life. Where the rate may be zero, the late ones are infinite."""
    ahead = duration * _AHEAD
    scores = _scores(line, threshold, ahead, line.rate * ahead, 0.0)
    return np.interp(_STUDENT_LEVELS, np.maximum.accumulate(scores), ahead, right=np.inf)


def bent_lives(line: Line, threshold: float, duration: float) -> Floats:
    """The same over four equally likely futures, since the past cannot say how a bend goes on.

    The rate returns to its mean, stays as it is, or keeps changing at once or twice its pace.
    """
    ahead = duration * _AHEAD
    present = line.rate + line.bend * duration / 2
    growths = [line.rate * ahead, present * ahead]
    for times in (1, 2):
        pace = times * line.bend / max(abs(present), abs(line.bend) * duration / 10)
        growths.append(present * np.expm1(np.minimum(pace * ahead, 50)) / pace)
    scores = np.array([_scores(line, threshold, ahead, each, _BENT_SPREAD) for each in growths])
    shares = np.interp(np.maximum.accumulate(scores, axis=1), _SCORES, _STUDENT).mean(axis=0)
    return np.interp(Rul.LEVELS, shares, ahead, right=np.inf)


def _scores(line: Line, threshold: float, ahead: Floats, growth: Floats, spread: float) -> Floats:
    """How many standard deviations the path is past the threshold at each age ahead."""
    variance = line.level_variance + line.process * ahead + line.rate_variance * ahead**2
    variance += (spread * growth) ** 2 + (1e-9 * (threshold - line.level)) ** 2 + 1e-300
    return (line.level + growth - threshold) / np.sqrt(variance)
