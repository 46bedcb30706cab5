"""Lines into cells, one record at a time: the careful way, for text that needs it."""

import csv
import re
from collections.abc import Iterator, Sequence

SPACES = " "
"""As a separator: any run of blanks."""
NO_SEPARATOR = "\0"

_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_MOST_LINES_IN_A_RECORD = 20


def is_comment(first_cell: str) -> bool:
    # #N/A and its kin are a spreadsheet's errors, and #1 may be a unit.
    return first_cell.lstrip().startswith(("#", "//")) and not re.fullmatch(
        r"#(N/A|NV|[A-Z/0]+[!?]|\d+|#{3,})", first_cell.strip()
    )


def records(
    lines: Sequence[str], separator: str, width: int | None = None
) -> Iterator[tuple[int, list[str] | None]]:
    """Each record's first line, from 0, and its cells; None if a quote is never closed."""
    index = 0
    while index < len(lines):
        line, taken = lines[index], 1
        cells: list[str] | None
        if separator == SPACES:
            cells = [quoted or word for quoted, word in _SPACED_CELL.findall(line)]
        elif '"' not in line or is_comment(line):
            cells = line.split(separator)
        else:
            cells, taken = _quoted(lines[index : index + _MOST_LINES_IN_A_RECORD], separator, width)
        yield index, cells
        index += taken


def _quoted(
    lines: Sequence[str], separator: str, width: int | None
) -> tuple[list[str] | None, int]:
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
        if reader.line_num == 1 or width in (None, len(cells)):
            return cells, reader.line_num
    except csv.Error:
        pass
    try:
        cells = next(csv.reader([lines[0] + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return None, 1
    return (None if cells[-1].endswith("\n") else cells), 1
