"""An open table: its columns, its rows in chunks, and their numbers."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cached_property

from monitor.contract.errors import InputError
from monitor.contract.observation import Floats
from monitor.offline.tables.layout import Kind, find_layout, usual_kind
from monitor.offline.tables.names import normal, split_unit
from monitor.offline.tables.numbers import doubtful, proven_mark, read_numbers
from monitor.offline.tables.rows import Chunk, Splitter
from monitor.offline.tables.source import Progress, Source
from monitor.offline.tables.tally import Tally, listing

_OPENING_LINES = 400
_OPENING_CHARACTERS = 2**20


class TableReader:
    """Streams a table. Where a chunk could be read in two ways, it looks through the whole file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.name = source.name
        self.options = source.options
        self.tally = source.tally
        self.layout = find_layout(_opening(source), source.name)
        self.names = self.layout.names
        self.units = list(self.layout.units)
        self._marks: dict[int, str] = {}

    def chunks(self, progress: Progress | None = None) -> Iterator[Chunk]:
        """The pass that counts."""
        return Splitter(self.layout, self.tally).chunks(self.source.blocks(progress))

    def look_ahead(self, progress: Progress | None = None) -> Iterator[Chunk]:
        """The same rows from the start, leaving no trace in the tally."""
        return Splitter(self.layout, Tally(self.name)).chunks(self.source.blocks(progress))

    @cached_property
    def sample(self) -> list[list[str]]:
        """Each column's cells, trimmed, in some early rows."""
        chunk = next(self.look_ahead(), None)
        if chunk is None:
            return [[] for _ in self.names]
        return [[cell.strip() for cell in cells[:500]] for cells in chunk.columns]

    @cached_property
    def kinds(self) -> list[Kind]:
        return [usual_kind(cells) for cells in self.sample]

    def find(self, name: str) -> int | None:
        """The column of that name, or else of that name but for case, spaces and a unit."""
        for simplify in (str, normal, lambda text: normal(split_unit(text)[0])):
            wanted = name if simplify is str else normal(name)
            found = [at for at, own in enumerate(self.names) if simplify(own) == wanted]
            if len(found) > 1:
                raise InputError(f'{self.name}: {len(found)} columns are called "{name}"')
            if found:
                return found[0]
        return None

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            raise self.error(f'no column "{name}"')
        return column

    def error(self, problem: str) -> InputError:
        """An error that lists the columns found."""
        found = "its columns are" if self.layout.has_header else "with no header, its columns are"
        return InputError(f"{self.name}: {problem}; {found} {listing(self.names)}")

    def numbers(self, chunk: Chunk, column: int) -> Floats:
        """NaN where a cell is not a number."""
        return self.numbers_and_units(chunk, column)[0]

    def numbers_and_units(self, chunk: Chunk, column: int) -> tuple[Floats, set[str]]:
        cells = chunk.columns[column]
        lines = "\n".join(cells)
        marks = self.options.decimal or self._decimal_marks(chunk, column, lines)
        return read_numbers(cells, lines, marks)

    def _decimal_marks(self, chunk: Chunk, column: int, lines: str) -> str:
        if column not in self._marks:
            mark = proven_mark(lines)
            if mark is None and (number := doubtful(lines)):
                mark = self._settle_mark(chunk, column, number)
            if mark is None:
                return ".,"
            self._marks[column] = mark
        return ".," if self._marks[column] == "." else ",."

    def _settle_mark(self, chunk: Chunk, column: int, number: re.Match[str]) -> str:
        """The decimal mark of a column whose numbers so far are all like 1,234 or 1.234."""
        written, separator = number[1], self.layout.separator
        if written == "." and separator == ",":
            return _proven_in(chunk.columns) or "."
        if proven := self._mark_of_file:
            return proven
        # Whole numbers beside them, as in 998 and 1.002, are what grouping would look like.
        mixed = re.search(r"^ *-?[1-9]\d{0,2} *$", number.string, re.MULTILINE)
        usual = separator == ";" or written == "."
        if usual and (not mixed or (separator == ";") == (written == ",")):
            if separator == ";":
                self.tally.note(f'"{written}" is taken as the decimal mark; see --decimal')
            return written
        line = chunk.lines[min(number.string.count("\n", 0, number.start()), len(chunk) - 1)]
        raise InputError(
            f'{self.name}: line {line}: in "{number[0].strip()[:40]}", "{written}" could mark '
            "decimals or thousands; give --decimal point or --decimal comma"
        )

    @cached_property
    def _mark_of_file(self) -> str | None:
        return next(filter(None, (_proven_in(chunk.columns) for chunk in self.look_ahead())), None)


def _proven_in(columns: Sequence[Sequence[str]]) -> str | None:
    return next(filter(None, (proven_mark("\n".join(cells)) for cells in columns)), None)


def _opening(source: Source) -> list[str]:
    lines: list[str] = []
    size, overlong = 0, False
    with closing(source.blocks()) as blocks:
        for text, _ in blocks:
            lines += (text or "").removesuffix("\n").split("\n")
            size, overlong = size + len(text or ""), overlong or text is None
            if len(lines) >= _OPENING_LINES or size > _OPENING_CHARACTERS:
                break
    if overlong and not any(lines):
        raise InputError(f"{source.name}: it has no line under 1 MiB; is this a table?")
    return lines[:_OPENING_LINES]
