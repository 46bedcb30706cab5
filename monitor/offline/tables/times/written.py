"""A column of written dates and times, read into fields all at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.contract.observation import Times
from monitor.contract.time import MINUTE, SECOND
from monitor.offline.tables.options import DateOrder
from monitor.offline.tables.times.shapes import Shape, blank_digits, study

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

_YEAR_MONTH_DAY = {"year": (0, 1, 2), "day": (2, 1, 0), "month": (2, 0, 1)}


@dataclass(slots=True)
class Written:
    """What each cell says, before the order of its date is known."""

    date: Integers
    """Three rows: year, month and day, or where `doubtful` the three numbers as written."""
    clock: Times
    offset: Times
    readable: Mask
    zoned: Mask
    doubtful: Mask
    may_start_with_year: Mask
    unknown_zones: set[str] = field(default_factory=set)

    def days(self, order: DateOrder) -> tuple[Integers, Mask]:
        """Days since 1970, and which are real dates."""
        date = self.date
        if self.doubtful.any():
            date = np.where(self.doubtful, date[list(_YEAR_MONTH_DAY[order])], date)
            date[0] = np.where(self.doubtful & (date[0] < 100), _full_year(date[0]), date[0])
        days, real = civil_days(*date)
        if order == "year":
            real &= self.may_start_with_year | ~self.doubtful
        return days, real & self.readable


def civil_days(year: Integers, month: Integers, day: Integers) -> tuple[Integers, Mask]:
    months = (year - 1970) * 12 + month - 1
    # The calendar is asked once for each run of rows in one month.
    starts = np.flatnonzero(np.diff(months, prepend=months[:1] - 1))
    bounds = (months[starts] + [[0], [1]]).astype("M8[M]").astype("M8[D]").astype(np.int64)
    first, after = np.repeat(bounds, np.diff(starts, append=len(months)), axis=1)
    days = first + day - 1
    # Databases write years such as 0001, 1601 and 1899 for "no date".
    return days, (month >= 1) & (month <= 12) & (day >= 1) & (days < after) & (year > 1900)


def read_written(cells: Sequence[str]) -> Written:
    count = len(cells)
    written = Written(
        np.ones((3, count), np.int64),
        *np.zeros((2, count), np.int64),
        *np.zeros((4, count), np.bool_),
    )
    for blanked, rows, text in _by_shape(cells):
        if (shape := study(blanked)) and shape.has_date:
            # "replace" keeps one byte for each character.
            codes = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
            _fill(written, rows, shape, codes.reshape(-1, len(blanked) + 1))
    return written


def _by_shape(cells: Sequence[str]) -> Iterator[tuple[str, slice | list[int], str]]:
    text = "\n".join(cells) + "\n"
    blanked = blank_digits(text)
    first = blanked[: len(cells[0]) + 1]
    if len(blanked) == len(first) * len(cells) and blanked == first * len(cells):
        yield first[:-1], slice(None), text
        return
    shapes = blanked.split("\n")[:-1]
    rows_of = defaultdict(list)
    for row, shape in enumerate(shapes if len(shapes) == len(cells) else map(blank_digits, cells)):
        rows_of[shape].append(row)
    for shape, rows in rows_of.items():
        yield shape, rows, "\n".join([cells[row] for row in rows]) + "\n"


def _fill(
    written: Written, rows: slice | list[int], shape: Shape, codes: NDArray[np.uint8]
) -> None:
    def size(name: str) -> int:
        start, end = shape.spans.get(name, (0, 0))
        return end - start

    def number(name: str, absent: int = 0) -> Integers:
        start, end = shape.spans.get(name, (0, 0))
        total = np.full(len(codes), 0 if end else absent)
        for place in range(start, min(end, start + 9)):
            total = total * 10 + (codes[:, place] - ord("0"))
        return total

    if "first" in shape.spans:
        written.date[:, rows] = number("first"), number("middle"), number("last")
        written.doubtful[rows] = True
        written.may_start_with_year[rows] = size("first") == size("middle") == size("last") == 2
    else:
        year = number("year") if size("year") == 4 else _full_year(number("year"))
        written.date[:, rows] = year, number("month", shape.month), number("day", 1)
    hour, minute, second = number("hour"), number("minute"), number("second")
    sound = (minute < 60) & (second <= 60) & ((hour < 24) | ((hour == 24) & (minute + second == 0)))
    if shape.half:
        sound &= (hour <= 12) | (shape.half == "p")
        hour = hour % 12 + 12 * (shape.half == "p")
    nanoseconds = number("fraction") * 10 ** max(9 - size("fraction"), 0)
    written.clock[rows] = (hour * 60 + minute) * MINUTE + second * SECOND + nanoseconds // 1000
    if shape.zone_minutes is not None:
        minutes = shape.zone_minutes + number("zone_hour") * 60 + number("zone_minute")
        written.offset[rows] = shape.zone_sign * minutes * MINUTE
        written.zoned[rows] = True
        sound &= minutes <= 14 * 60
    if shape.unknown_zone:
        written.unknown_zones.add(shape.unknown_zone)
    written.readable[rows] = sound


def _full_year(year: Integers) -> Integers:
    """As POSIX has it: 69 is 1969, and 68 is 2068."""
    return year + np.where(year < 69, 2000, 1900)
