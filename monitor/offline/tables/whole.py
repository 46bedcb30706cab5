"""Tables that are small enough to hold: histories, inspections, one series."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from monitor.contract.errors import InputError
from monitor.contract.fitting import Table
from monitor.contract.observation import Floats
from monitor.offline.tables.names import VALUE_NAMES, bare, names_time, normal, split_unit
from monitor.offline.tables.options import ReadOptions
from monitor.offline.tables.reader import TableReader
from monitor.offline.tables.rows import Chunk
from monitor.offline.tables.source import Source
from monitor.offline.tables.tally import listing

_UNNAMED = {1: ["value"], 3: ["unit", "age", "value"]}
_COUNTERS = ("", "index", "row", "n", "no", "i", "age", "year", "step", "sample", "unnamed0")


def read_table(path: str, options: ReadOptions, words: re.Pattern[str] | None = None) -> Table:
    """Every column, as text and as numbers. Three columns with no header are `unit,age,value`.

    A value that matches `words` is no number, but has a meaning, and does not count as skipped.
    """
    with _reading(path, options) as reader:
        columns = _table_names(reader)
        cells: dict[str, list[str]] = {name: [] for name in columns}
        parts: dict[str, list[Floats]] = {name: [np.empty(0)] for name in columns}
        lines: list[int] = []
        units: dict[int, set[str]] = {}
        for chunk in reader.chunks():
            lines += chunk.lines.tolist()
            for name, column in columns.items():
                cells[name] += map(str.strip, chunk.columns[column])
                parts[name].append(_numbers(reader, chunk, column, units))
        parsed = {name: np.concatenate(pieces) for name, pieces in parts.items()}
        usable = np.ones(len(lines), dtype=np.bool_)
        for name in [name for name in ("age", "value") if name in parsed]:
            missing = usable & np.isnan(parsed[name])
            if words and name == "value":
                missing &= np.array([not words.fullmatch(cell) for cell in cells[name]], np.bool_)
            reader.tally.skip_rows(f'with no number for "{name}"', np.array(lines)[missing])
            usable &= ~missing
        reader.tally.used = int(usable.sum())
        return Table(reader.name, cells, parsed, lines)


def read_column(path: str, column: str | None, options: ReadOptions) -> Floats:
    """One column in the file's order, with NaN for each cell that is not a number."""
    with _reading(path, options) as reader:
        chosen = _lone_column(reader) if column is None else reader.require(column)
        parts = [np.empty(0)]
        units: dict[int, set[str]] = {}
        for chunk in reader.chunks():
            parts.append(_numbers(reader, chunk, chosen, units))
            reader.tally.skip_rows("with no number", chunk.lines[np.isnan(parts[-1])])
        values = np.concatenate(parts)
        reader.tally.used = int(np.isfinite(values).sum())
        if not reader.tally.used:
            raise reader.error(f'column "{reader.names[chosen]}" holds no numbers')
        return values


@contextmanager
def _reading(path: str, options: ReadOptions) -> Iterator[TableReader]:
    with Source(path, options) as source:
        yield TableReader(source)
        source.tally.report()


def _table_names(reader: TableReader) -> dict[str, int]:
    names = reader.names
    if not reader.layout.has_header:
        names = _UNNAMED.get(len(names), names)
    short = [normal(split_unit(name)[0]) for name in names]
    columns: dict[str, int] = {}
    for column, name in enumerate(names):
        key = short[column] if short.count(short[column]) == 1 else normal(name)
        if key in columns:
            raise reader.error(f'two columns are called "{key}"')
        if key:
            columns[key] = column
    return columns


def _lone_column(reader: TableReader) -> int:
    numeric = [at for at, kind in enumerate(reader.kinds) if kind == "number"]
    if len(reader.names) == 1:
        return 0
    if len(numeric) > 1:
        numeric = [at for at in numeric if not _is_axis(reader, at)]
    elif not numeric:
        numeric = [at for at, name in enumerate(reader.names) if bare(name) in VALUE_NAMES]
    if len(numeric) != 1:
        raise reader.error("choose a column of numbers with --column")
    return numeric[0]


def _is_axis(reader: TableReader, column: int) -> bool:
    if reader.layout.has_header:
        return names_time(reader.names[column]) or bare(reader.names[column]) in _COUNTERS
    if column or "time" in reader.kinds:
        return False
    return bool((np.diff(reader.numbers(next(reader.look_ahead()), 0)) > 0).all())


def _numbers(reader: TableReader, chunk: Chunk, column: int, seen: dict[int, set[str]]) -> Floats:
    values, units = reader.numbers_and_units(chunk, column)
    seen[column] = units = units | seen.get(column, set())
    # Names such as 1C and 1F look like temperatures.
    is_name = normal(reader.names[column]) == "unit"
    if len(units) > 1 and reader.kinds[column] == "number" and not is_name:
        raise InputError(
            f'{reader.name}: column "{reader.names[column]}" mixes the units '
            f"{listing(sorted(units))}; export it in one"
        )
    return values
