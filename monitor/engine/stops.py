"""The instants of a block at which an estimator is asked for its result."""

import numpy as np

from monitor.contract.observation import Times
from monitor.contract.time import NEVER
from monitor.engine.runner import RunnerState
from monitor.engine.series import NO_TIMES, first_in_each_cell, union


def judging_stops(
    grid: int, state: RunnerState, due: Times, instants: Times, previous: int
) -> Times:
    """Its first observation in each cell of the grid, and the first instant of a cell after
    observations that have not been judged."""
    own = first_in_each_cell(due, grid, state.last_due)
    cells = first_in_each_cell(instants, grid, previous) if grid else instants[:1]
    if not len(cells):
        return own
    stops = union([own, cells])
    observed = due.searchsorted(stops, "right")
    news: Times = stops[observed > np.concatenate(((-state.unjudged,), observed[:-1]))]
    return news


class Reporter:
    """Picks the stops for a result at most every so often."""

    def __init__(self, every: int) -> None:
        self.every = every
        self._next: dict[str, int] = {}

    def stops(self, estimator: str, times: Times, due: Times) -> Times:
        if not self.every:
            return due
        rows = []
        row = int(times.searchsorted(self._next.get(estimator, NEVER)))
        while row < len(times):
            rows.append(row)
            self._next[estimator] = times.item(row) + self.every
            row = int(times.searchsorted(self._next[estimator]))
        return due[rows] if rows else NO_TIMES
