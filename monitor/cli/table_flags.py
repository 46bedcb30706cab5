"""The flags of every command that reads tables."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from monitor.offline.tables import ReadOptions

_DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


def add_table_flags(parser: argparse.ArgumentParser, timed: bool = False) -> None:
    """`timed` is for a command that reads times and qualities."""
    flags = parser.add_argument_group("where a file could be read in two ways")
    order = flags.add_mutually_exclusive_group()
    for first, example in (
        ("day", "03/04/2026 is 3 April"),
        ("month", "03/04/2026 is 4 March"),
        ("year", "26-03-04 is 4 March 2026"),
    ):
        order.add_argument(
            f"--{first}-first", dest="date_order", action="store_const", const=first, help=example
        )
    flags.add_argument(
        "--decimal", choices=_DECIMAL_MARKS, metavar="point|comma", help="the decimal mark"
    )
    flags.add_argument("--encoding", metavar="NAME", help="the code page, such as cp1251")
    flags.add_argument("--sheet", metavar="NAME", help="the sheet of an .xlsx workbook")
    parser.set_defaults(time_column=None, good_quality=[])
    if timed:
        flags.add_argument("--time-column", metavar="NAME", help="the column that times a row")
        flags.add_argument(
            "--good-quality",
            action="append",
            metavar="CODE",
            help="what a quality column holds for a good reading (repeatable)",
        )


def read_options(arguments: argparse.Namespace) -> "ReadOptions":
    from monitor.offline.tables import ReadOptions

    return ReadOptions(
        date_order=arguments.date_order,
        decimal=_DECIMAL_MARKS.get(arguments.decimal),
        encoding=arguments.encoding,
        sheet=arguments.sheet,
        time_column=arguments.time_column,
        good_quality=tuple(arguments.good_quality),
    )
