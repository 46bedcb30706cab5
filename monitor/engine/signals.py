"""What the engine remembers of each signal between blocks."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.contract.observation import Floats, Times
from monitor.contract.time import NEVER
from monitor.engine.rhythm import Rhythm
from monitor.engine.series import Series, same_times


class Stretch(NamedTuple):
    """One signal over one block, with the reading that came before it."""

    series: Series
    previous_time: int
    previous_value: float
    limits: Floats | float
    """Its `stale_after` before each reading and after the last."""

    def held_at(self, times: Times) -> Floats:
        return self.series.held_at(times, self.previous_value)

    def read_at(self, times: Times) -> Floats:
        """Its values on a finer axis; NaN where it was not read."""
        if len(times) == len(self.series.times):
            return self.series.values
        column = np.full(len(times), np.nan)
        column[times.searchsorted(self.series.times)] = self.series.values
        return column

    def overdue_at(self, times: Times) -> NDArray[np.bool_]:
        own, limits = self.series.times, self.limits
        steady = not isinstance(limits, np.ndarray)
        if steady and times.item(-1) - self.previous_time <= limits:
            return np.zeros(len(times), np.bool_)
        rows = slice(0, -1) if same_times(own, times) else own.searchsorted(times)
        before = np.concatenate(((self.previous_time,), own))[rows]
        limit = limits[rows] if isinstance(limits, np.ndarray) else limits
        overdue: NDArray[np.bool_] = (times - before > limit) & (before != NEVER)
        return overdue


@dataclass(slots=True)
class SignalState:
    first_time: int = NEVER
    time: int = NEVER
    value: float = math.nan
    rhythm: Rhythm = field(default_factory=Rhythm)

    def advance(self, series: Series, stale_after: int | None) -> Stretch:
        limits: Floats | float = stale_after or self.rhythm.limit
        previous_time, previous_value = self.time, self.value
        if len(series.times):
            if previous_time == NEVER:
                self.first_time = series.times.item(0)
            if stale_after is None:
                limits = self._learn(series.times)
            self.time, self.value = series.times.item(-1), series.values.item(-1)
        return Stretch(series, previous_time, previous_value, limits)

    def _learn(self, times: Times) -> Floats | float:
        if self.time != NEVER:
            return self.rhythm.learn(times - np.concatenate(((self.time,), times[:-1])))
        limits = self.rhythm.learn(np.diff(times))
        return np.concatenate(((math.inf,), limits)) if isinstance(limits, np.ndarray) else limits
