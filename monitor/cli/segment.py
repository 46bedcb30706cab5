"""`segment`: the change points of one column, off line."""

import json
from argparse import ArgumentParser, Namespace

from monitor.cli.table_flags import add_table_flags, read_options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", help="a table, taken in the order of its rows")
    parser.add_argument("--column", metavar="NAME", help="which column, where there are several")
    parser.add_argument(
        "--method",
        default="default",
        metavar="NAME",
        help="default (flat and sloping pieces), cusum (steps, after Panni et al.) or a plugin's",
    )
    parser.add_argument("--json", action="store_true", help='print {"change_points": [ROW, ...]}')
    add_table_flags(parser)


def main(arguments: Namespace) -> int:
    import numpy as np

    from monitor.contract.plugins import load_plugin
    from monitor.offline.tables import read_column

    segmenter = load_plugin("segmenters", arguments.method)
    column = read_column(arguments.data, arguments.column, read_options(arguments))
    # A row with no number keeps its place in the count, but the segmenter does not see it.
    rows = np.flatnonzero(np.isfinite(column))
    values = column[rows]
    cuts = list(segmenter(values))
    if arguments.json:
        print(json.dumps({"change_points": rows[cuts].tolist()}))
        return 0

    print(f"{len(cuts) or 'no'} change point{'' if len(cuts) == 1 else 's'} in {len(column)} rows")
    print(f"{'from row':>9} {'to row':>9} {'mean':>12} {'slope per row':>14}")
    for places, part in zip(np.split(rows, cuts), np.split(values, cuts), strict=True):
        offsets = places - places.mean()
        slope = offsets @ (part - part[0]) / (offsets @ offsets) if len(part) > 1 else 0.0
        print(f"{places[0]:>9} {places[-1]:>9} {part.mean():>12.6g} {slope:>14.3g}")
    return 0
