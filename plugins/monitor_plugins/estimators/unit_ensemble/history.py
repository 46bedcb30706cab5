"""A unit's whole past in bounded memory: means over spans of age that double as it grows."""

from dataclasses import dataclass, field

import numpy as np

from monitor.api import Floats
from monitor_plugins.estimators.unit_ensemble.faults import believable

_MOST_POINTS = 96
_LONGEST_TAIL = 96
_KEPT_IN_TAIL = 32


@dataclass(slots=True)
class Points:
    """Mean ages, which rise strictly, mean values, and how many readings each stands for."""

    ages: Floats = field(default_factory=lambda: np.empty(0))
    values: Floats = field(default_factory=lambda: np.empty(0))
    counts: Floats = field(default_factory=lambda: np.empty(0))
    width: float = 0.0
    origin: float = 0.0

    def first(self, count: int) -> "Points":
        return Points(self.ages[:count], self.values[:count], self.counts[:count])


@dataclass(slots=True)
class Past:
    points: Points = field(default_factory=Points)
    ages: list[float] = field(default_factory=list)
    """With `values`, the newest readings, which wait for neighbours to show up the spikes."""
    values: list[float] = field(default_factory=list)

    def add(self, age: float, value: float) -> None:
        self.ages.append(age)
        self.values.append(value)
        if len(self.ages) == _LONGEST_TAIL:
            self.points = self._with_tail(_LONGEST_TAIL - _KEPT_IN_TAIL)
            del self.ages[:-_KEPT_IN_TAIL], self.values[:-_KEPT_IN_TAIL]

    def whole(self) -> Points:
        return self._with_tail(len(self.ages))

    def _with_tail(self, count: int) -> Points:
        ages, values, old = np.array(self.ages), np.array(self.values), self.points
        rows = np.flatnonzero(believable(ages, values)[:count])
        if not len(rows):
            return old
        ages = np.concatenate((old.ages, ages[rows]))
        values = np.concatenate((old.values, values[rows]))
        counts = np.concatenate((old.counts, np.ones(len(rows))))
        width, origin = old.width, old.origin if len(old.ages) else float(ages[0])
        while True:
            bins = np.floor((ages - origin) / width + 1e-6) if width else ages
            # The tolerance keeps a rounded mean of equal ages in their bin.
            starts = np.flatnonzero(np.diff(bins, prepend=-np.inf) > 1e-13 * np.abs(bins))
            if len(starts) <= _MOST_POINTS:
                break
            width = 2 * (width or float(ages[-1] - origin) / (len(starts) - 1))
        totals = np.add.reduceat(counts, starts)
        ages, values = (np.add.reduceat(x * counts, starts) / totals for x in (ages, values))
        return Points(ages, values, totals, width, origin)
