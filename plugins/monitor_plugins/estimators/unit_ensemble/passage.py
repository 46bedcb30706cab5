"""When a fitted path reaches the threshold."""

from typing import NamedTuple

import numpy as np

from monitor.api import Floats, Rul
from monitor_plugins.estimators.unit_ensemble.rate import MEMBERS, Line

_SCORES = np.linspace(-8, 8, 1601)
_DENSITY = (1 + _SCORES**2 / MEMBERS) ** (-(MEMBERS + 1) / 2)
_STUDENT = (_DENSITY.cumsum() - _DENSITY / 2) / _DENSITY.sum()
_STUDENT_LEVELS = np.interp(Rul.LEVELS, _STUDENT, _SCORES)
_AHEAD = np.concatenate(([0], np.geomspace(1e-4, 1e9, 1200)))
_BENT_SPREAD = 0.25


class Path(NamedTuple):
    """A line, the span of age that it was fitted over, and whether its bend is believed."""

    line: Line
    duration: float
    bending: bool

    def lives(self, threshold: float) -> Floats:
        """The percentiles of remaining life. If the rate may be zero, late ones are infinite."""
        ahead = self.duration * _AHEAD
        means, sds = self._futures(ahead)
        sds = np.hypot(sds, 1e-9 * (threshold - self.line.level) + 1e-150)
        scores = np.maximum.accumulate((means - threshold) / sds, axis=1)
        lives = [np.interp(_STUDENT_LEVELS, each, ahead, right=np.inf) for each in scores]
        return Rul.from_samples(np.concatenate(lives)).quantiles

    def levels(self, ahead: Floats) -> Floats:
        """A row of equally likely levels for each age ahead."""
        means, sds = self._futures(ahead)
        return np.concatenate(means[..., None] + sds[..., None] * _STUDENT_LEVELS, axis=1)

    def _futures(self, ahead: Floats) -> tuple[Floats, Floats]:
        """The level's mean and sd at each age ahead, in a row for each equally likely future.

        The past cannot say how a bend goes on: the rate returns to its mean, stays as it is, or
        keeps changing at one, three or nine times its pace.
        """
        line = self.line
        growths = [line.rate * ahead]
        if self.bending:
            growths *= _steady_futures(line)
            present = line.rate + line.bend * self.duration / 2
            growths.append(present * ahead)
            for times in (1, 3, 9):
                pace = times * line.bend / max(abs(present), abs(line.bend) * self.duration / 10)
                growths.append(present * np.expm1(np.minimum(pace * ahead, 50)) / pace)
        growth = np.array(growths)
        variance = line.level_variance + line.process * ahead + line.rate_variance * ahead**2
        return line.level + growth, np.sqrt(variance + (self.bending * _BENT_SPREAD * growth) ** 2)


def _steady_futures(line: Line) -> int:
    """How many futures keep the mean rate, beside the four that follow the bend.

    A slight bend may be chance, and a slowing one must not carry the median: early beats late.
    """
    count = round(float(np.interp(abs(line.bend_score), (3.5, 5.5), (12, 1))))
    return count if line.bend > 0 else max(count, 6)
