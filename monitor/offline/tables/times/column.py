"""Finding a table's time columns, and reading them."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from monitor.contract.errors import InputError
from monitor.contract.observation import Floats, Times
from monitor.contract.time import DAY, MINUTE
from monitor.offline.tables.names import bare, names_time
from monitor.offline.tables.numbers import read_numbers
from monitor.offline.tables.options import DateOrder
from monitor.offline.tables.reader import TableReader
from monitor.offline.tables.rows import Chunk
from monitor.offline.tables.times import counted
from monitor.offline.tables.times.calendar_words import ZONE_HOURS
from monitor.offline.tables.times.date_order import ORDERS, settle_order
from monitor.offline.tables.times.shapes import shape_of
from monitor.offline.tables.times.written import Mask, Written, read_written

_BEST_NAMES = ("sourcetimestamp", "sourcetime", "time", "timestamp", "datetime")
_COUNT_NAMES = ("t", "ts", "epoch", "unixtime", "timems")
_PARTS = {"year": "", "month": "-", "day": "-", "hour": " ", "minute": ":", "second": ":"}
_HALF = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)
_OFFSET = re.compile(r"(utc|gmt)?[-+]\d\d:\d\d", re.IGNORECASE)
_HEADER_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:([-+])(\d\d?)(?::?(\d\d))?)?")


class Stamps(NamedTuple):
    times: Times
    """UTC, or where `local` what the wall clock showed."""
    readable: Mask
    local: Mask


class TimeColumn:
    """One time for each row, from one column or from several, such as a date and a time of day."""

    def __init__(self, reader: TableReader, parts: dict[int, str]) -> None:
        """`parts` gives each column, and the text that joins it to the one before."""
        self._reader = reader
        self._parts = parts
        self.columns = list(parts)
        self.name = reader.names[self.columns[0]]
        self.unknown_zones: set[str] = set()
        self._order: DateOrder | None = None

    @cached_property
    def stated_offset(self) -> int | None:
        """From a header such as `Time (UTC)` or `Date Time, GMT-05:00`."""
        reader = self._reader
        text = " ".join(f"{reader.names[at]} {reader.units[at]}" for at in self.columns).lower()
        if not (zone := _HEADER_ZONE.search(text)):
            return None
        sign, hours, minutes = zone.groups("0")
        return (int(hours) * 60 + int(minutes)) * MINUTE * (-1 if sign == "-" else 1)

    def read(self, chunk: Chunk) -> Stamps:
        cells = self._cells(chunk.columns)
        if self._style in (None, "digits"):
            return self._read_text(cells, chunk)
        numbers = _plain_numbers(cells)
        if self._style == "unix":
            return Stamps(*counted.from_unix(cells, numbers), np.zeros(len(cells), np.bool_))
        days = numbers / 1e6 if self._style == "wincc" else numbers
        return Stamps(*counted.from_serial(days, self._serial_step), np.ones(len(cells), np.bool_))

    def _cells(self, columns: Sequence[Sequence[str]]) -> Sequence[str]:
        cells = columns[self.columns[0]]
        if len(self.columns) == 1:
            return cells
        if self._adds_fraction:
            day, part = (_plain_numbers(columns[at]) for at in self.columns)
            return [repr(serial) for serial in (day + part).tolist()]
        # A spreadsheet gives a date a midnight of its own.
        cells = [cell.strip().removesuffix("T00:00:00.000") for cell in cells]
        for column in self.columns[1:]:
            joint, more = self._parts[column], map(str.strip, columns[column])
            cells = [f"{a}{joint}{b or '?'}" for a, b in zip(cells, more, strict=True)]
        return cells

    @property
    def _adds_fraction(self) -> bool:
        return "+" in self._parts.values()

    @cached_property
    def _style(self) -> counted.Style | None:
        reader, first = self._reader, self.columns[0]
        if reader.kinds[first] != "number" or (len(self.columns) > 1 and not self._adds_fraction):
            return None
        cells = self._cells(reader.sample)
        numbers = _plain_numbers(cells)
        style = counted.style_of(self.name, cells, numbers)
        rounded = [cell for cell in cells if re.fullmatch(r"\d[.,]\d{0,5}E\+\d\d", cell)]
        if len(rounded) > len(set(rounded)) and len(rounded) == len(cells):
            raise InputError(
                f"{reader.name}: a spreadsheet has rounded the times to the like of {rounded[0]}; "
                "export them again with all their digits"
            )
        if style == "unix" and not counted.looks_like_times(numbers):
            reader.tally.note(f'"{self.name}" is taken as Unix time, which starts in 1970')
        return style

    @cached_property
    def _serial_step(self) -> int:
        days = _plain_numbers(self._cells(self._reader.sample))
        return counted.serial_step(days / 1e6 if self._style == "wincc" else days)

    def _read_text(self, cells: Sequence[str], chunk: Chunk) -> Stamps:
        written = read_written(cells)
        self.unknown_zones |= written.unknown_zones
        if self._order is None and written.doubtful.any():
            row = int(written.doubtful.argmax())
            self._order = self._settle(cells[row].strip(), int(chunk.lines[row]))
        days, real = written.days(self._order or "day")
        if self._order and not self._reader.options.date_order and not real.all():
            self._refuse_mixed_orders(written, real, cells, chunk)
        return Stamps(days * DAY + written.clock - written.offset, real, ~written.zoned)

    def _settle(self, example: str, line: int) -> DateOrder:
        reader, given = self._reader, self._reader.options.date_order
        verdict = settle_order(self._evidence(), given, example)
        if isinstance(verdict, list):
            raise InputError(
                f'{reader.name}: line {line}: "{example}" could start with the '
                f"{' or the '.join(verdict)}, and no other date settles it; "
                f"give {' or '.join(f'--{order}-first' for order in verdict)}"
            )
        if verdict.because or given not in (None, verdict.order):
            because = verdict.because or f"some cannot be {given}-first"
            reader.tally.note(f"dates are read {verdict.order}-first, since {because}")
        return verdict.order

    def _evidence(self) -> Iterator[tuple[Written, list[Floats]]]:
        reader = self._reader
        others = [
            column
            for column, name in enumerate(reader.names)
            if reader.kinds[column] == "number" and names_time(name)
        ]
        for chunk in reader.look_ahead():
            witnesses = [_plain_numbers(chunk.columns[column]) for column in others]
            yield read_written(self._cells(chunk.columns)), witnesses

    def _refuse_mixed_orders(
        self, written: Written, real: Mask, cells: Sequence[str], chunk: Chunk
    ) -> None:
        """Such a file has some dates that are possible either way, and wrong."""
        for order in ORDERS[:2]:
            if (contrary := written.days(order)[1] & ~real).any():
                row = int(contrary.argmax())
                raise InputError(
                    f'{self._reader.name}: line {chunk.lines[row]}: "{cells[row].strip()}" is '
                    f"{order}-first, but other dates are {self._order}-first; mend the file, or "
                    f"give --{self._order}-first to skip such rows"
                )


def _plain_numbers(cells: Sequence[str]) -> Floats:
    lines = "\n".join(cells)
    return read_numbers(cells, lines, ",." if "," in lines and "." not in lines else ".,")[0]


def time_columns(reader: TableReader) -> list[TimeColumn]:
    """Every way in which the table gives a time, the likeliest first. There is at least one."""
    names = [bare(name) for name in reader.names]
    if reader.options.time_column is not None:
        return [_with_companions(reader, reader.require(reader.options.time_column))]
    numeric = [at for at, kind in enumerate(reader.kinds) if kind == "number"]
    dated = [at for at, kind in enumerate(reader.kinds) if kind == "time" and _has(reader, at)[0]]
    if not dated and all(part in names for part in list(_PARTS)[:3]):
        return [TimeColumn(reader, {names.index(p): j for p, j in _PARTS.items() if p in names})]
    likely = [at for at in numeric if counted.looks_like_times(_plain_numbers(reader.sample[at]))]
    named = [at for at in numeric if names_time(reader.names[at])]
    counts = [at for at in likely if at in named]
    if dated:
        # A "Run Time" of 45,000 hours is no spreadsheet's date.
        counts = [at for at in counts if names[at] in (*_BEST_NAMES, *_COUNT_NAMES)]
    if not dated and not counts and "time" not in reader.kinds:
        counts = [at for at in likely if at == 0]
        counts = counts or [at for at in named if names[at] in (*_BEST_NAMES, *_COUNT_NAMES)]
    if not dated + counts:
        hinted = [at for at, name in enumerate(reader.names) if names_time(name)]
        example = next((cell for at in hinted for cell in reader.sample[at] if cell), None)
        advice = f'"{example[:40]}" is not one' if example else "name one with --time-column"
        raise reader.error(f"no column holds dates and times ({advice})")
    found = [_with_companions(reader, column) for column in dated + counts]

    def merit(time: TimeColumn) -> tuple[bool, int]:
        first = time.columns[0]
        has_clock = first in counts or len(time.columns) > 1 or _has(reader, first)[1]
        name = names[first].removesuffix("utc")
        if first in counts:
            return not has_clock, len(_BEST_NAMES) + 1
        return not has_clock, _BEST_NAMES.index(name) if name in _BEST_NAMES else len(_BEST_NAMES)

    return sorted(found, key=merit)


def _has(reader: TableReader, column: int) -> tuple[bool, bool]:
    """Whether a column has dates, and whether it has times of day."""
    cells = (cell.removesuffix("T00:00:00.000") for cell in reader.sample[column])
    shapes = [shape for shape in map(shape_of, cells) if shape]
    return any(s.has_date for s in shapes), any(s.has_clock for s in shapes)


def _with_companions(reader: TableReader, column: int) -> TimeColumn:
    """A date, with any time of day, AM or PM, and zone that stand in columns of their own."""
    parts = {column: ""}
    others = sorted(range(len(reader.names)), key=lambda at: (abs(at - column), -at))[1:9]
    if not _has(reader, column)[1]:
        for other in others:
            if reader.kinds[other] == "time" and _has(reader, other) == (False, True):
                parts[other] = " "
            elif reader.kinds[other] == "number":
                parts.update(_numeric_clock(reader, column, other))
            if len(parts) > 1:
                break
    for fits in (_HALF.fullmatch, lambda c: c.lower() in ZONE_HOURS or _OFFSET.fullmatch(c)):
        for other in others if reader.kinds[column] == "time" else ():
            if reader.sample[other] and all(map(fits, reader.sample[other])):
                parts[other] = " "
                break
    return TimeColumn(reader, parts)


def _numeric_clock(reader: TableReader, date: int, column: int) -> dict[int, str]:
    names = [bare(name) for name in reader.names]
    if names[column] == "hour" and reader.kinds[date] == "time":
        return {names.index(p): _PARTS[p] for p in ("hour", "minute", "second") if p in names}
    numbers = _plain_numbers(reader.sample[column])
    if names[column] == "time" and reader.kinds[date] == "number" and not (numbers > 1).any():
        return {column: "+"}
    return {}
