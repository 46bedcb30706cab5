"""From a wall clock to UTC, through both clock changes."""

from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from monitor.contract.observation import Floats, Times
from monitor.contract.time import DAY, HOUR, SECOND
from monitor.offline.tables.times.written import Mask

_STRETCH = 256 * DAY
_LAST_SECOND = 250_000_000_000


class Instants(NamedTuple):
    """What a wall time may mean. The two differ only around a clock change."""

    before_change: Times
    after_change: Times

    @property
    def repeated(self) -> Mask:
        return self.before_change < self.after_change

    @property
    def skipped(self) -> Mask:
        return self.before_change > self.after_change


def instants(walls: Times, zone: str) -> Instants:
    stretches = np.unique([(walls - 2 * DAY) // _STRETCH, (walls + 2 * DAY) // _STRETCH])
    changes = [change for stretch in stretches.tolist() for change in _changes(zone, stretch)]
    rows = np.array(changes, np.int64)
    # A stretch's start matters only where the offset changed unseen since the last one.
    when, old, new = rows[np.diff(rows[:, 2], prepend=DAY) != 0].T
    late = np.searchsorted(when + np.maximum(old, new), walls, "right") - 1
    early = np.searchsorted(when + np.minimum(old, new), walls, "right") - 1
    return Instants(walls - new[late], walls - new[early])


class RepeatedHours:
    """Holds one series' rows from the hours that happen twice, until their order tells which."""

    def __init__(self, zone: str) -> None:
        self._zone = zone
        self._walls: list[Times] = []
        self._values: list[Floats] = []
        self._first: int | None = None
        self._last = 0

    def hold(self, walls: Times, values: Floats, repeated: Mask) -> None:
        """Give all the rows, in the file's order. One with no value still shows that order."""
        if len(walls):
            self._first = walls.item(0) if self._first is None else self._first
            self._last = walls.item(-1)
        if repeated.any():
            self._walls.append(walls[repeated])
            self._values.append(values[repeated])

    def release(self) -> Iterator[tuple[Times, Floats, bool]]:
        """Each hour's times in UTC, its values, and whether the rows left no doubt."""
        if self._first is None or not self._walls:
            return
        walls, values = np.concatenate(self._walls), np.concatenate(self._values)
        before, after = instants(walls, self._zone)
        # Changes are months apart, and each repeats an hour or two.
        starts = np.unique(walls)
        starts = starts[np.diff(starts, prepend=starts[0] - 2 * DAY) > DAY]
        hours = starts.searchsorted(walls, "right")
        # In a file that lies within the hour, the ends say nothing of the direction.
        newest_first = self._last < self._first - HOUR
        for hour, start in enumerate(starts.tolist(), 1):
            rows = hours == hour
            starts_inside = min(self._first, self._last) >= start
            later, sure = _second_pass(walls[rows], newest_first, starts_inside)
            yield np.where(later, after[rows], before[rows]), values[rows], sure


def _second_pass(walls: Times, newest_first: bool, starts_inside: bool) -> tuple[Mask, bool]:
    """Which of one series' times in one repeated hour, in the file's order, came after the change.

    Also whether the rows show that, or it is a guess.
    """
    if newest_first:
        later, sure = _second_pass(walls[::-1], False, starts_inside)
        return later[::-1], sure
    steps_back = np.flatnonzero(np.diff(walls) < 0)
    if len(steps_back) == 1:
        return np.arange(len(walls)) > steps_back[0], True
    # Hourly, or sorted by the wall clock: a time's first row is from before the change.
    later = np.ones(len(walls), np.bool_)
    later[np.unique(walls, return_index=True)[1]] = False
    if not later.any():
        return np.full(len(walls), starts_inside), False
    return later, not len(steps_back)


@lru_cache(maxsize=4096)
def _changes(zone_name: str, stretch: int) -> list[tuple[int, int, int]]:
    """Each change as its instant and the offsets before and after, led by the stretch's start."""
    zone = ZoneInfo(zone_name)

    def offset(second: int) -> int:
        shift = datetime.fromtimestamp(min(second, _LAST_SECOND), zone).utcoffset()
        return round(shift.total_seconds()) * SECOND if shift else 0

    start, day = stretch * _STRETCH // SECOND, DAY // SECOND
    changes = [(start * SECOND, offset(start), offset(start))]
    for low in range(start, start + _STRETCH // SECOND, day):
        old, high = changes[-1][2], low + day
        if (new := offset(high)) != old:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset(middle) == old else (low, middle)
            changes.append((high * SECOND, old, new))
    return changes
