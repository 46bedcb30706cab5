"""The separator, the header and the first row of data, from the start of a file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from monitor.contract.errors import InputError
from monitor.offline.tables.names import is_unit, names_role, split_unit
from monitor.offline.tables.numbers import is_number
from monitor.offline.tables.records import NO_SEPARATOR, SPACES, is_comment, records
from monitor.offline.tables.times.shapes import blank_digits, shape_of

Kind = Literal["blank", "number", "time", "text"]

_SEPARATORS = ("\t", ";", "|", ",", NO_SEPARATOR, SPACES)
_MOST_COLUMNS = 20_000


@dataclass(frozen=True, slots=True)
class Layout:
    separator: str
    names: list[str]
    """As written. Without a header they are the positions, from "1"."""
    units: list[str | None]
    """From the header's brackets or a row of units."""
    has_header: bool
    first_line: int
    anchor: int
    """A column that holds a time or a number in a row of data."""


class _Row(NamedTuple):
    line: int
    cells: list[str]
    has_own_separator: bool = False

    def kind(self, column: int) -> Kind:
        return kind_of(self.cells[column]) if column < len(self.cells) else "blank"

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def width(self) -> int:
        return max((at + 1 for at, cell in enumerate(self.cells) if cell), default=0)


def kind_of(cell: str) -> Kind:
    # Ones, not zeros, since a group of thousands cannot start with 0.
    return _kind_of_shape(blank_digits(cell.strip()[:81]).replace("0", "1"))


@lru_cache(maxsize=4096)
def _kind_of_shape(cell: str) -> Kind:
    if not cell:
        return "blank"
    return "number" if is_number(cell) else "time" if shape_of(cell) else "text"


def usual_kind(cells: Sequence[str]) -> Kind:
    """Words such as `Bad Input` may outnumber the numbers in a column of numbers."""
    kinds = Counter(map(kind_of, cells))
    if kinds["time"] > max(kinds["number"], kinds["text"] / 4):
        return "time"
    if kinds["number"] > kinds["text"] / 4:
        return "number"
    return "text" if kinds["text"] else "blank"


def find_layout(lines: Sequence[str], source: str) -> Layout:
    separator = _separator(lines)
    rows = [
        _Row(index + 1, [cell.strip() for cell in cells])
        for index, cells in records(lines, separator)
        if cells and any(map(str.strip, cells))
    ]
    if not rows:
        raise InputError(f"{source}: the file is empty")
    if max(len(row.cells) for row in rows) > _MOST_COLUMNS:
        raise InputError(f"{source}: a line has over {_MOST_COLUMNS:,} cells; is this a table?")
    plain = [row for row in rows if not is_comment(row.cells[0])] or rows
    body = [row for row in plain if _holds_data(row.cells)]
    body = body[len(body) // 2 :][-60:] or plain[-1:]
    width = Counter(row.width for row in body).most_common(1)[0][0]
    anchor, kind = _anchor(body, width)
    data = (row for row in plain if row.kind(anchor) == kind and len(row.filled) >= min(width, 2))
    start = next(data, rows[0]).line if kind != "text" else plain[0].line + 1
    above = [_as_header(row, separator, body[-1]) for row in rows if row.line < start]
    candidates = [row for row in above if width == 1 or row.width > 1]
    candidates = [row for row in candidates if row.kind(anchor) != kind or kind == "text"]
    header = max(candidates, key=lambda row: _merit(row, width), default=None)
    if header is None or (is_comment(header.cells[0]) and not _fits_comment(header, width)):
        positions = [str(at + 1) for at in range(max(row.width for row in body))]
        return Layout(separator, positions, [None] * len(positions), False, start, anchor)
    if len(header.cells) < width:
        raise InputError(
            f"{source}: line {header.line}: the header has {len(header.cells)} names but rows have "
            f"{width} cells; name each column, and quote numbers that hold the separator"
        )
    names = [header.cells[0].lstrip("#/ ") if is_comment(header.cells[0]) else header.cells[0]]
    names += header.cells[1:]
    units = [split_unit(name)[1] for name in names]
    for row in (row for row in plain if row.line > header.line):
        start = row.line
        if _holds_data(row.cells) or (width == 1 and not is_unit(row.cells[0])):
            break
        start += 1
        for column, cell in enumerate(row.cells[: len(units)]):
            units[column] = cell.strip("[]()") if is_unit(cell) else units[column]
    return Layout(separator, names, units, True, max(start, header.line + 1), anchor)


def _holds_data(cells: Sequence[str]) -> bool:
    return any(kind_of(cell) in ("number", "time") for cell in cells)


def _separator(lines: Sequence[str]) -> str:
    """The one that leaves the most text in cells that are numbers or times."""
    filled = [line for line in lines if line.strip() and not is_comment(line)]
    sample = [line[:2000] for line in filled[-40:]]

    def explained(separator: str) -> int:
        if separator != NO_SEPARATOR and not any(separator in line for line in sample):
            return -1
        rows = (cells or [] for _, cells in records(sample, separator))
        return sum(len(cell) + 1 for row in rows for cell in row if _holds_data([cell]))

    scores = {separator: explained(separator) for separator in _SEPARATORS}
    if scores[SPACES] < 0 and scores["\t"] >= 0:
        del scores[SPACES]
    best = max(scores, key=scores.__getitem__)
    titles = [line for line in filled if not _holds_data([line])]
    if best in (",", SPACES) and scores[NO_SEPARATOR] >= scores[best]:
        # Under a header of one name, 1,5 is one number.
        numbers = any(kind_of(line) == "number" for line in sample)
        return NO_SEPARATOR if numbers and titles and "," not in titles[-1] else best
    if best in (SPACES, NO_SEPARATOR):
        # A separator on every line is meant, though words outnumber the data.
        last = sample[(len(sample) - 1) // 2 :][-10:]
        marks = (mark for mark in _SEPARATORS[:4] if all(mark in line for line in last))
        return next((mark for mark in marks if scores[mark] > 0 or scores[best] <= 0), best)
    return best


def _anchor(body: Sequence[_Row], width: int) -> tuple[int, Kind]:
    kinds = [
        usual_kind([row.cells[column] for row in body if column < len(row.cells)])
        for column in range(min(width, 200))
    ]
    wanted: Kind
    for wanted in ("time", "number"):
        if wanted in kinds:
            return kinds.index(wanted), wanted
    return 0, "text"


def _as_header(row: _Row, separator: str, example: _Row) -> _Row:
    """The row's names lined up with the data, also if they were typed with another separator."""
    cells, width = row.cells, example.width
    if separator == SPACES and cells[0] == "#":
        cells = [f"#{cell}" for cell in cells[1:2]] + cells[2:] or cells
    if len(cells) == 1 and width > 1:
        typed = re.split(r"\s*[,;\t]\s*" if re.search("[,;\t]", cells[0]) else r"\s+", cells[0])
        if [name.lower() for name in typed[:2]] == ["date", "time"] and len(typed) == width + 1:
            typed[:2] = [" ".join(typed[:2])]
        if len(typed) == width and any(map(names_role, typed)):
            cells = typed
    if separator == SPACES and len(cells) == width - 1 and example.kind(1) == "time":
        cells = [cells[0], "time of day", *cells[1:]]
    return _Row(row.line, cells, len(row.cells) == 1 < len(cells))


def _fits_comment(row: _Row, width: int) -> bool:
    return row.width == width and any(map(names_role, row.cells))


def _merit(row: _Row, width: int) -> tuple[int, ...]:
    """How much a row above the data looks like the header, beside titles and units."""
    filled = row.filled
    known = any(names_role(cell) and not is_unit(cell) and len(cell) < 30 for cell in filled)
    return (
        not is_comment(row.cells[0]) and row.width >= width,
        row.width >= width,
        not any(kind_of(cell) == "time" for cell in filled),
        2 * sum(map(is_unit, filled)) <= len(filled) - (not known),
        known,
        not row.has_own_separator,
        len(filled),
        -row.line if known and width > 2 else row.line,
    )
