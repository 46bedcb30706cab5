"""What each column of an export is for: times, values, their quality, and the names of series."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property

from monitor.contract.units import quantity
from monitor.offline.tables.names import TAG_NAMES, VALUE_NAMES, bare, normal, split_unit
from monitor.offline.tables.quality import QualityColumn, is_quality
from monitor.offline.tables.reader import TableReader
from monitor.offline.tables.times.column import TimeColumn, time_columns

_IDENTITY = re.compile(
    r"(asset|unit|device|host|machine|turbine|equipment|element|site|plant|station|location"
    r"|position|instance)(id|name|no|number)?"
)
_REMARK = re.compile(
    r"result|table|comment.*|desc.*|annotat.*|notes?|remarks?|message|substituted|.*type"
    r"|.*quality.*|status.*|user.*|operator|shift|mode|state"
)
_UNIT_NAMES = ("unit", "units", "uom", "eu", "engunit", "engunits", "engineeringunits", "einheit")
_MOST_NAMING_COLUMNS = 4


class Roles:
    def __init__(self, reader: TableReader) -> None:
        self._reader = reader
        self._bare = [bare(name) for name in reader.names]
        self._times = time_columns(reader)
        timed = {column for time in self._times for column in time.columns}
        self.others = [at for at in range(len(reader.names)) if at not in timed]
        """Every column that is not part of a time."""

    def time_of(self, column: int) -> TimeColumn:
        """Some exports give each signal a time column of its own, on its left."""
        own = [time for time in self._paired_times if time.columns[0] < column]
        return own[-1] if own else self._times[0]

    @cached_property
    def _paired_times(self) -> list[TimeColumn]:
        if self._reader.options.time_column is not None:
            return []
        times = sorted(self._times, key=lambda time: time.columns[0])
        ends = [time.columns[0] for time in times[1:]] + [len(self._bare)]
        words = set()
        for time, end in zip(times, ends, strict=True):
            values = [at for at in self.others if time.columns[0] < at < end]
            if not values:
                return []
            word = self._bare[time.columns[0]].replace(self._bare[values[0]], "")
            words.add(word.rstrip("0123456789"))
        return times if len(words) == 1 else []

    @cached_property
    def long_value(self) -> int | None:
        """The column of values, if the table could hold one reading a row."""
        for name in VALUE_NAMES:
            if found := [at for at in self.others if self._bare[at] == name]:
                return found[0] if len(found) == 1 else None
        numeric = [
            at
            for at in self.others
            if self._reader.kinds[at] in ("number", "blank")
            and self._bare[at] not in TAG_NAMES
            and not is_quality(self._reader, at, self._reader.names[at], beside_tags=True)
        ]
        if not self._reader.layout.has_header:
            return numeric[0] if numeric else None
        return numeric[0] if len(numeric) == 1 else None

    @cached_property
    def naming(self) -> list[int]:
        """The columns that could hold a row's tag, the likeliest first."""
        reader = self._reader
        free = [at for at in self.others if at != self.long_value]
        named = [at for name in TAG_NAMES for at in free if self._bare[at] == name]
        named = [at for at in named if reader.kinds[at] == "text" or self._repeats(at)]
        texts = [at for at in free if reader.kinds[at] == "text" and not self._is_remark(at)]
        return (named or texts[:1])[:_MOST_NAMING_COLUMNS]

    def labels(self, long: bool, asked: Iterable[str], measured: set[int]) -> list[int]:
        """The columns that tell one series from another, with those that the config asks for."""
        found = {*(self.naming if long else ()), *map(self.label_column, asked)}
        for column in self.others:
            is_text = self._reader.kinds[column] == "text"
            if (long and column == self.long_value) or self._is_remark(column):
                continue
            if long and is_text and self._bare[column] in _UNIT_NAMES:
                is_label = True
            elif _IDENTITY.fullmatch(self._bare[column]) or self._bare[column] in TAG_NAMES:
                is_label = (is_text and self._repeats(column)) or self._parts_rows(column)
            elif long:
                is_label = is_text and self._repeats(column) and all(self._reader.sample[column])
            else:
                is_label = is_text and self._parts_rows(column)
            if is_label and column not in measured and not self._holds_numbers(column):
                found.add(column)
        return sorted(column for column in found if column is not None)

    def label_column(self, label: str) -> int | None:
        """InfluxDB writes its own labels with an underscore."""
        column = self._reader.find(label)
        return self._reader.find(f"_{label}") if column is None else column

    def unit(self, value: int, labels: Mapping[int, str], long: bool) -> str | None:
        """The unit of a column of values, in the rows that have these labels."""
        stated = (cell for at, cell in labels.items() if long and self._bare[at] in _UNIT_NAMES)
        return next(filter(quantity, stated), self._reader.units[value])

    def qualities(self, value: int, long: bool, taken: set[int]) -> list[QualityColumn]:
        """The quality columns of a column of values. `taken` are signals or labels."""
        reader = self._reader
        own = normal(split_unit(reader.names[value])[0])
        found = []
        for column in self.others:
            word = normal(reader.names[column])
            if column in taken:
                continue
            if own and (part := _beside(own, word)):
                word = part
            elif not long and self._is_one_of_many(column) and not self._follows(column, value):
                continue
            word = "quality" if self._is_unnamed_quality(column) else word.rstrip("0123456789._")
            if is_quality(reader, column, word, beside_tags=long):
                found.append(QualityColumn(reader, column, word))
        return found

    @cached_property
    def _stems(self) -> list[str]:
        return [name.rstrip("0123456789") for name in self._bare]

    def _is_one_of_many(self, column: int) -> bool:
        stem = self._stems[column]
        return stem != self._bare[column] or self._stems.count(stem) > 1

    def _follows(self, column: int, value: int) -> bool:
        number = self._bare[column].removeprefix(self._stems[column])
        # Q1 is a flow, however near it stands.
        return column == value + 1 and not (number and len(self._stems[column]) < 5)

    def _is_remark(self, column: int) -> bool:
        name = self._reader.names[column]
        is_flag = is_quality(self._reader, column, name, beside_tags=True)
        is_flag |= self._is_unnamed_quality(column)
        return is_flag or bool(_REMARK.fullmatch(self._bare[column]))

    def _is_unnamed_quality(self, column: int) -> bool:
        reader = self._reader
        is_unnamed = not (reader.layout.has_header and reader.names[column])
        return is_unnamed and "good" in map(str.lower, reader.sample[column])

    def _holds_numbers(self, column: int) -> bool:
        """A signal that starts with a run of `Bad Input` is no label."""
        cells = self._reader.sample[column]
        return any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in cells)

    def _repeats(self, column: int) -> bool:
        cells = self._reader.sample[column]
        return len(set(cells)) < len(cells) or len(cells) < 3

    def _parts_rows(self, column: int) -> bool:
        """Whether most rows share their time with another, and this column tells them apart."""
        sample = self._reader.sample
        times = list(zip(*(sample[at] for at in self._times[0].columns), strict=True))
        parted = set(zip(times, sample[column], strict=True))
        return self._repeats(column) and len(parted) > 1.5 * len(set(times))


def _beside(own: str, name: str) -> str | None:
    """What a name such as `speed_quality` or `Quality (speed)` adds to `speed`."""
    if own not in name or own == name:
        return None
    before, _, after = name.partition(own)
    parts = [part for part in (before.strip("_.:/-(["), after.strip("_.:/-()[]")) if part]
    return parts[0] if len(parts) == 1 else None
