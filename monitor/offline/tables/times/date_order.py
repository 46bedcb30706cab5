"""Whether 03/04/26 starts with its day, its month or its year."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, get_args

import numpy as np

from monitor.contract.observation import Floats
from monitor.contract.time import DAY, HOUR
from monitor.offline.tables.options import DateOrder
from monitor.offline.tables.times.written import Written

ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_SERIAL_OF_1970 = 25569
_LONGEST_NIGHT = 12 * HOUR


class Verdict(NamedTuple):
    order: DateOrder
    because: str | None = None
    """Given where it is likely rather than certain."""


@dataclass(slots=True)
class _Reading:
    """The file as it would be under one order."""

    impossible: int = 0
    witnessed: int = 0
    clocks: dict[int, tuple[int, int]] = field(default_factory=dict)
    """Each day's first and last time."""

    @property
    def span(self) -> int:
        return max(self.clocks, default=0) - min(self.clocks, default=0)

    @property
    def midnights(self) -> int:
        """How often the readings run on from one evening into the next morning."""
        return sum(
            after == day + 1 and DAY + self.clocks[after][0] - self.clocks[day][1] <= _LONGEST_NIGHT
            for day, after in pairwise(sorted(self.clocks))
        )


def settle_order(
    chunks: Iterable[tuple[Written, list[Floats]]], given: DateOrder | None, example: str
) -> Verdict | list[DateOrder]:
    """The order, or the orders that remain possible.

    Each chunk comes with the file's other, numeric, time columns, which may repeat the date.
    """
    readings = {order: _Reading() for order in ORDERS}
    for written, witnesses in chunks:
        for order, reading in readings.items():
            _weigh(reading, written, order, witnesses)
        if len(possible := _possible(readings)) == 1:
            return Verdict(possible[0])
    possible = _possible(readings)
    if given in possible:
        return Verdict(given)
    if "year" in possible:
        # Read the wrong way round, days become years.
        others = [readings[order].span for order in possible if order != "year"]
        span = readings["year"].span
        if span < min(others) / 100:
            return Verdict("year", "they would otherwise leap by years")
        if span > min(others) or "-" not in example[:8]:
            possible.remove("year")
    if len(possible) == 1 or all(readings[o] == readings[possible[0]] for o in possible):
        return Verdict(possible[0])
    for clue, because in (
        ("witnessed", "another time column agrees"),
        ("midnights", "only then do they run on through midnight"),
    ):
        supported = [order for order in possible if getattr(readings[order], clue)]
        if len(supported) == 1:
            return Verdict(supported[0], because)
    if "day" in possible and "." in example[:3]:
        return Verdict("day", "they are written with dots")
    return possible


def _possible(readings: dict[DateOrder, _Reading]) -> list[DateOrder]:
    fewest = min(reading.impossible for reading in readings.values())
    return [order for order, reading in readings.items() if reading.impossible == fewest]


def _weigh(reading: _Reading, written: Written, order: DateOrder, witnesses: list[Floats]) -> None:
    days, real = written.days(order)
    reading.impossible += int((written.doubtful & ~real).sum())
    rows = np.flatnonzero(written.doubtful & real)
    days, clocks = days[rows], written.clock[rows]
    for numbers in witnesses:
        # Unix s, ms, µs and ns, then spreadsheet days, and those times a million as WinCC has them.
        for per_day in (86400, 864e5, 864e8, 864e11, 1, 1e6):
            stated = numbers[rows] / per_day - (_SERIAL_OF_1970 if per_day in (1, 1e6) else 0)
            reading.witnessed += int((np.abs(stated - days - clocks / DAY) < 0.6).sum())
    moments = np.sort(days * 2 * DAY + clocks)
    distinct, starts, counts = np.unique(moments // (2 * DAY), True, False, True)
    firsts, lasts = moments[starts] % (2 * DAY), moments[starts + counts - 1] % (2 * DAY)
    for day, first, last in zip(distinct.tolist(), firsts.tolist(), lasts.tolist(), strict=True):
        known = reading.clocks.get(day, (first, last))
        reading.clocks[day] = min(first, known[0]), max(last, known[1])
