"""Columns of readings, and the few operations on them that the engine repeats."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.contract.observation import Floats, Times
from monitor.contract.time import NEVER

NO_TIMES: Times = np.empty(0, np.int64)
NO_VALUES: Floats = np.empty(0)


class Series(NamedTuple):
    times: Times = NO_TIMES
    values: Floats = NO_VALUES

    def between(self, after: int, until: int) -> "Series":
        first, end = self.times.searchsorted((after, until), "right")
        return Series(self.times[first:end], self.values[first:end])

    def held_at(self, times: Times, before: float) -> Floats:
        """The value in force at each time; `before` ahead of the first reading."""
        if same_times(self.times, times):
            return self.values
        return np.concatenate(((before,), self.values))[self.times.searchsorted(times, "right")]


Block = Mapping[str, Series]
"""Readings by signal name, each in strictly rising time."""


def between(block: Block, after: int, until: int) -> Block:
    return {name: series.between(after, until) for name, series in block.items()}


def span_of(block: Block) -> tuple[int, int]:
    """The times of its first and last readings; NEVER for both if it has none."""
    ends = [(times.item(0), times.item(-1)) for times, _ in block.values() if len(times)]
    return (min(ends)[0], max(last for _, last in ends)) if ends else (NEVER, NEVER)


def same_times(one: Times, other: Times) -> bool:
    return one is other or (len(one) == len(other) and one.tobytes() == other.tobytes())


def union(columns: Iterable[Times]) -> Times:
    """Every time that occurs in any of these rising columns."""
    first, *others = [column for column in columns if len(column)] or [NO_TIMES]
    others = [column for column in others if not same_times(first, column)]
    if not others:
        return first
    times = np.sort(np.concatenate([first, *others]), kind="stable")
    return times[np.concatenate(((True,), times[1:] != times[:-1]))]


def merge(parts: Sequence[Series]) -> Series:
    """One rising series. Of two values for one time, the later given wins."""
    times = np.concatenate([NO_TIMES, *(part.times for part in parts)])
    values = np.concatenate([NO_VALUES, *(part.values for part in parts)])
    if (times[1:] > times[:-1]).all():
        return Series(times, values)
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    last = np.append(times[1:] != times[:-1], True)
    return Series(times[last], values[last])


def first_in_each_cell(times: Times, width: int, previous: int) -> Times:
    """The first time in each cell of a grid, leaving out the cell that holds `previous`."""
    if not width or not len(times):
        return times
    if times.item(-1) // width == previous // width:
        return NO_TIMES
    cells = times // width
    firsts: Times = times[cells != np.concatenate(((previous // width,), cells[:-1]))]
    return firsts


def thinned(times: Times, most: int) -> NDArray[np.bool_]:
    """Which rows to keep: the first, the recent ones, and fewer the older they are."""
    keep = np.ones(len(times), np.bool_)
    density = float(most)
    while keep.sum() > most:
        density /= 1.5
        # Cells are powers of two wide, so a row that survives one pass tends to survive the next.
        shifts = np.log2(np.maximum((times[-1] - times) / density, 1)).astype(np.int64)
        keep[1:-1] = (times[1:-1] >> shifts[1:-1]) != (times[:-2] >> shifts[1:-1])
    return keep
