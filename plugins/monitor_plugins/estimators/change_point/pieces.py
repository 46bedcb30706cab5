"""The cheapest description of a series as flat and sloping pieces, by dynamic programming."""

import numpy as np
from numpy.typing import NDArray

from monitor.api import Floats

Rows = NDArray[np.intp]

SHORTEST = 3
_MOST_CANDIDATES = 1000


class Pieces:
    """A piece costs its squared errors, plus a penalty each for its start, level and any slope.

    `bounds` are the rows at which the pieces begin, and then the length of the series.
    """

    def __init__(self, values: Floats) -> None:
        self._length = len(values)
        terms = values, values**2, values * np.arange(len(values))
        self._sums = [np.concatenate([[0.0], term.cumsum()]) for term in terms]
        count = min(len(values), _MOST_CANDIDATES) + 1
        self._grid = np.linspace(0, len(values), count).round().astype(np.intp)
        self._grid_squares = self._squares(self._grid[None, :], self._grid[:, None])

    def cheapest(self, penalty: float) -> Rows:
        bounds = self._grid[_shortest_path(_cost(*self._grid_squares, penalty))]
        if len(self._grid) > self._length:
            return bounds
        # A long series was cut on a coarse grid, so choose again once the cuts are in place.
        bounds = self.settled(bounds, penalty)
        squares = self._squares(bounds[None, :], bounds[:, None])
        return bounds[_shortest_path(_cost(*squares, penalty))]

    def settled(self, bounds: Rows, penalty: float) -> Rows:
        """With each cut moved to the best row between its neighbours."""
        bounds = bounds.copy()
        for at in range(1, len(bounds) - 1):
            rows = np.arange(bounds[at - 1] + 1, bounds[at + 1])
            before = _cost(*self._squares(bounds[at - 1 : at], rows), penalty)
            after = _cost(*self._squares(rows, bounds[at + 1 : at + 2]), penalty)
            bounds[at] = rows[(before + after).argmin()]
        return bounds

    def _squares(self, firsts: Rows, ends: Rows) -> tuple[Floats, Floats]:
        """The squared errors about each piece's mean, and about its line."""
        total, squares, moment = (sums[ends] - sums[firsts] for sums in self._sums)
        counts = np.maximum(ends - firsts, SHORTEST).astype(np.float64)
        flat = np.where(ends - firsts < SHORTEST, np.inf, squares - total**2 / counts)
        tilt = moment - total * (firsts + ends - 1) / 2
        return flat, flat - 12 * tilt**2 / (counts**3 - counts)


def bend_in(values: Floats) -> int:
    """The row at which two lines that meet fit best. Two free lines date a bend less well."""
    count = len(values)
    rows = np.arange(count) - (count - 1) / 2
    errors = values - values.mean() - rows * (rows @ values) / (rows @ rows)
    # For a ramp from each row: its product with the errors, and its own squares about a line.
    before = np.arange(SHORTEST, count - SHORTEST + 1, dtype=np.float64)
    after = count - 1 - before
    products = errors.cumsum().cumsum()[SHORTEST - 1 : count - SHORTEST]
    squares = before * (before + 1) * after * (after + 1) * (2 * before * after + count + 1)
    return SHORTEST + int((products**2 / squares).argmax())


def _cost(flat: Floats, sloping: Floats, penalty: float) -> Floats:
    costs: Floats = np.minimum(flat, sloping + penalty) + 2 * penalty
    return costs


def _shortest_path(costs: Floats) -> list[int]:
    """From the first node to the last, where `costs[end, first]` is the price of one hop."""
    totals, came_from = np.zeros(len(costs)), [0]
    for end in range(1, len(costs)):
        ways = totals[:end] + costs[end, :end]
        came_from.append(int(ways.argmin()))
        totals[end] = ways[came_from[-1]]
    path = [len(costs) - 1]
    while path[-1]:
        path.append(came_from[path[-1]])
    return path[::-1]
