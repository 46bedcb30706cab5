"""One sheet of an .xlsx workbook, written out as text for the common reader."""

import csv
import warnings
from datetime import datetime, timedelta
from typing import IO, Any

import openpyxl

from monitor.contract.errors import InputError, suggestion
from monitor.offline.tables.tally import listing


def write_as_text(file: IO[bytes], text: IO[str], sheet: str | None, source: str) -> None:
    """Write a line for each row, so that line numbers in messages are row numbers."""
    writer = csv.writer(text, lineterminator="\n")
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for page in book.worksheets:
                # Some writers state a wrong size, which would hide rows.
                page.reset_dimensions()
            width = 0
            for row in _chosen(book.worksheets, sheet, source).iter_rows(values_only=True):
                width = max(width, len(row))
                writer.writerow([*map(_cell, row), *[""] * (width - len(row))])
    except (InputError, OSError):
        raise
    except Exception as error:  # openpyxl raises a dozen kinds for a damaged file
        raise InputError(f"{source}: not a readable .xlsx workbook ({error})") from None


def _chosen(pages: list[Any], name: str | None, source: str) -> Any:
    if name is not None:
        for page in pages:
            if page.title.casefold() == name.casefold():
                return page
        titles = [page.title for page in pages]
        raise InputError(f'{source}: no sheet "{name}"{suggestion(name, titles)}')
    filled = [page for page in pages if page.sheet_state == "visible" and _holds_data(page)]
    if len(filled) > 1:
        titles = [page.title for page in filled]
        raise InputError(f"{source}: choose a sheet with --sheet: {listing(titles)}")
    return (filled or pages)[0]


def _holds_data(page: Any) -> bool:
    rows = page.iter_rows(max_row=200, values_only=True)
    return sum(any(isinstance(cell, int | float | datetime) for cell in row) for row in rows) > 1


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, timedelta):
        return (
            f"{value // timedelta(hours=1)}:{value.seconds // 60 % 60:02}:{value.seconds % 60:02}"
        )
    if isinstance(value, float) and len(repr(value).partition(".")[2]) == 3:
        return f"{value!r}0"  # 1.2340 cannot be taken for a thousand
    return "" if value is None else " ".join(str(value).splitlines())
