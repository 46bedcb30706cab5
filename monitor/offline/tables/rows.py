"""The rows under the header, in chunks of columns."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.offline.tables.layout import Layout
from monitor.offline.tables.names import normal
from monitor.offline.tables.records import SPACES, is_comment, records
from monitor.offline.tables.source import TOO_LONG, Block
from monitor.offline.tables.tally import Tally

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Chunk:
    columns: Sequence[Sequence[str]]
    """The cells, not trimmed."""
    lines: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.lines)


class Splitter:
    """Cuts blocks into cells: all at once where every line is a plain row, else line by line."""

    def __init__(self, layout: Layout, tally: Tally) -> None:
        self._layout = layout
        self._tally = tally
        self._names = [normal(name) for name in layout.names]
        self._header_word = layout.names[layout.anchor] if layout.has_header else ""
        self._width = len(layout.names)
        self._order: list[int | None] | None = None
        """Where each column is, under a later header that differs from the first."""

    def chunks(self, blocks: Iterator[Block]) -> Iterator[Chunk]:
        for text, line in blocks:
            if text is None:
                self._tally.skip(TOO_LONG, line)
                continue
            if (above := self._layout.first_line - line) > 0:
                text, line = "".join(text.split("\n", above)[above:]), line + above
            if text and (chunk := self._plain(text, line) or self._careful(text, line)):
                yield chunk

    def _plain(self, text: str, line: int) -> Chunk | None:
        separator, width = self._layout.separator, self._width
        if self._order or separator == SPACES or not text.endswith("\n"):
            return None
        count = text.count("\n")
        columns: Sequence[Sequence[str]]
        if '"' in text:
            lines = text.split("\n")[:-1]
            try:
                rows = list(
                    csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
                )
            except csv.Error:
                return None
            if len(rows) != count or set(map(len, rows)) != {width}:
                return None
            columns = list(zip(*rows, strict=True))
        else:
            cells = text.replace("\n", f"{separator}\n{separator}").split(separator)[:-1]
            if len(cells) != count * (width + 1) or cells[width :: width + 1].count("\n") != count:
                return None
            columns = [cells[column :: width + 1] for column in range(width)]
        if ("#" in text or "//" in text) and any(map(is_comment, columns[0])):
            return None
        if not all(map(str.strip, columns[self._layout.anchor])):
            return None
        word = self._header_word
        if word and word in text and any(word in map(str.strip, cells) for cells in columns):
            return None
        return Chunk(columns, np.arange(line, line + count))

    def _careful(self, text: str, first_line: int) -> Chunk | None:
        lines = text.removesuffix("\n").split("\n")
        rows, numbers = [], []
        for index, cells in records(lines, self._layout.separator, self._width):
            line = first_line + index
            if cells is None:
                self._tally.skip("with a quote that is never closed", line)
            elif self._is_data(cells, lines[index]):
                unended = index == len(lines) - 1 and not text.endswith("\n")
                if fault := self._misfit(cells, unended):
                    self._tally.skip(fault, line)
                else:
                    rows.append(self._lined_up(cells))
                    numbers.append(line)
        return Chunk(list(zip(*rows, strict=True)), np.array(numbers)) if rows else None

    def _is_data(self, cells: list[str], line: str) -> bool:
        if not any(map(str.strip, cells)):
            # A lone "" is how a table of one column writes a missing value.
            return self._width == 1 and line == '""'
        if is_comment(cells[0]):
            return False
        if not self._header_word or self._header_word not in map(str.strip, cells):
            return True
        names = [normal(cell) for cell in cells]
        same = names == self._names
        if not same and len(set(names) & set(self._names)) < 2 and self._names[0] != names[0]:
            return True
        places = {name: at for at, name in enumerate(names)}
        self._order = None if same else [places.get(name) for name in self._names]
        self._width = len(names)
        if unknown := [name for name in names if name not in self._names]:
            self._tally.note(f'column "{unknown[0]}" is not in the first header, so is not read')
        return False

    def _misfit(self, cells: list[str], unended: bool) -> str | None:
        if any(map(str.strip, cells[self._width :])):
            return "with more cells than the header"
        named = self._width - (not self._names[-1])
        if len(cells) < named and (unended or len(cells) == 1 or 50 * len(cells) < named):
            return "with too few cells"
        return None

    def _lined_up(self, cells: list[str]) -> list[str]:
        cells = cells[: self._width] + [""] * (self._width - len(cells))
        return ["" if at is None else cells[at] for at in self._order] if self._order else cells
