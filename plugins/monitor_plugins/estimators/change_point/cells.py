"""A whole history in bounded room: the newest observations singly, older ones as means."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.api import Floats, Times

MOST_CELLS = 96


@dataclass(frozen=True, slots=True)
class Cells:
    """Runs of consecutive observations, oldest first."""

    firsts: Times = field(default_factory=lambda: np.empty(0, np.int64))
    lasts: Times = field(default_factory=lambda: np.empty(0, np.int64))
    counts: Floats = field(default_factory=lambda: np.empty(0))
    lags: Floats = field(default_factory=lambda: np.empty(0))
    """How long after its first observation each cell's mean time is."""
    means: Floats = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.firsts)

    def times_since(self, origin: int) -> Floats:
        return self.firsts - origin + self.lags

    def extended(self, times: Times, values: Floats) -> "Cells":
        return Cells(
            np.concatenate([self.firsts, times]),
            np.concatenate([self.lasts, times]),
            np.concatenate([self.counts, np.ones(len(times))]),
            np.concatenate([self.lags, np.zeros(len(times))]),
            np.concatenate([self.means, values]),
        )

    def since(self, time: int) -> "Cells":
        rows = self.firsts >= time
        columns = self.counts[rows], self.lags[rows], self.means[rows]
        return Cells(self.firsts[rows], self.lasts[rows], *columns)

    def thinned(self, onsets: Sequence[int]) -> "Cells":
        """Join the neighbours that are narrowest for their age, but none across an onset."""
        cells = self
        while (excess := len(cells) - MOST_CELLS) > 0:
            ages = cells.lasts[-1] - cells.lasts[1:] + 1
            costs = (cells.lasts[1:] - cells.firsts[:-1]) / ages
            costs[(cells.firsts[1:, None] == np.array(onsets, np.int64)).any(axis=1)] = np.inf
            # Pairs must not overlap, so take the odd or the even ones, whichever has the cheapest.
            pairs = np.arange(costs.argmin() % 2, len(costs), 2)
            taken = min(excess, len(cells) // 3 if excess > MOST_CELLS else 6)
            opens = np.ones(len(cells), np.bool_)
            opens[pairs[costs[pairs].argsort(kind="stable")[:taken]] + 1] = False
            cells = cells.joined(opens)
        return cells

    def joined(self, opens: NDArray[np.bool_]) -> "Cells":
        """Each cell that does not open a new one is pooled with the one before."""
        starts, groups = np.flatnonzero(opens), opens.cumsum() - 1
        firsts, heads = self.firsts[opens], self.means[opens]
        counts = np.add.reduceat(self.counts, starts)
        shares = self.counts / counts[groups]
        lags = np.add.reduceat(shares * (self.firsts - firsts[groups] + self.lags), starts)
        # Averaging the departures keeps a constant signal constant to the last bit.
        means = heads + np.add.reduceat(shares * (self.means - heads[groups]), starts)
        return Cells(firsts, self.lasts[np.append(opens[1:], True)], counts, lags, means)
