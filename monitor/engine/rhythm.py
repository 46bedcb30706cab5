"""Learns how long a signal may be silent before that means something.

The limit is three times the gap within which the signal spends nine tenths of its time. Weighing
by time keeps a run-up's burst of readings from hiding that a speed signal is silent for days.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from monitor.contract.observation import Floats, Times
from monitor.contract.time import MINUTE, YEAR

_BINS = 64
_FIRST_REVIEW = 3
_LONGEST_BETWEEN_REVIEWS = 4096
_SHORTEST_LIMIT = 5 * MINUTE
_MEMORY = YEAR


@dataclass(slots=True)
class Rhythm:
    limit: float = math.inf
    """Microseconds; infinite until a few gaps have been seen."""
    spent: Floats = field(default_factory=lambda: np.zeros(_BINS))
    """Time spent in gaps of up to 2**index microseconds."""
    longest: float = 0.0
    """The longest gap is taken for an outage, and counts only once another outdoes it."""
    gaps: int = 0
    next_review: int = _FIRST_REVIEW

    def learn(self, gaps: Times) -> Floats | float:
        """The limit in force during each gap and after the last; one number if it held."""
        lengths = gaps.astype(np.float64)
        if self.gaps + len(gaps) < self.next_review and lengths.max(initial=0) <= self._usual():
            self._count(lengths)
            return self.limit
        limits = np.empty(len(gaps) + 1)
        done = 0
        while done < len(gaps):
            part = lengths[done : done + self.next_review - self.gaps]
            unusual = np.flatnonzero(part > self._usual())
            if len(unusual):
                part = part[: unusual[0] + 1].copy()
            limits[done : done + len(part)] = self.limit
            done += len(part)
            overdue = part[-1] > self.limit
            if part[-1] > self.longest:
                part[-1], self.longest = self.longest, float(part[-1])
            self._count(part)
            if overdue or self.gaps == self.next_review:
                self._review()
        limits[-1] = self.limit
        return limits

    def _usual(self) -> float:
        return min(self.limit, self.longest)

    def _count(self, lengths: Floats) -> None:
        self.spent += np.bincount(np.frexp(lengths)[1], lengths, _BINS)
        self.gaps += len(lengths)

    def _review(self) -> None:
        total = np.cumsum(self.spent)
        usual = 2.0 ** int(total.searchsorted(0.9 * total[-1]))
        self.limit = max(3 * usual, _SHORTEST_LIMIT)
        self.next_review = self.gaps + min(self.gaps, _LONGEST_BETWEEN_REVIEWS)
        if total[-1] > _MEMORY:
            self.spent //= 2
