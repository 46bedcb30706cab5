"""`export`: stored history as CSV or OpenMetrics, also while the daemon runs."""

import io
import re
import sys
import zlib
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from monitor.cli.config_flag import add_config_flag
from monitor.cli.shard_flag import add_shard_flag, load_shard

_TABLES = ("results", "observations", "readings", "events")
_OWN_LABELS = "asset estimator percentile status name unit kind clock alarm severity signal"


def add_arguments(parser: ArgumentParser) -> None:
    add_config_flag(parser)
    add_shard_flag(parser, "that shard's store")
    parser.add_argument("--format", choices=("csv", "openmetrics"), default="csv")
    parser.add_argument("--table", choices=_TABLES, help="for CSV: which one (default: results)")
    parser.add_argument(
        "--asset", action="append", default=[], metavar="NAME", help="only this asset (repeatable)"
    )
    parser.add_argument("--since", type=_time, metavar="TIME", help="from this date or time, UTC")
    parser.add_argument("--until", type=_time, metavar="TIME", help="up to, not including, this")
    parser.add_argument(
        "--label",
        action="append",
        default=[],
        type=_label,
        metavar="NAME=VALUE",
        help="for OpenMetrics: a label for every series, such as job=turbine-monitor (repeatable)",
    )


def main(arguments: Namespace) -> int:
    from monitor.contract.errors import InputError, suggestion
    from monitor.contract.time import LATEST, NEVER
    from monitor.offline.export import Source
    from monitor.offline.export.openmetrics import write_openmetrics
    from monitor.offline.export.tables import write_csv
    from monitor.store.files import damaged, reading
    from monitor.store.history import stored_assets

    is_csv = arguments.format == "csv"
    if arguments.label if is_csv else arguments.table:
        raise InputError("--table goes with --format csv, and --label with --format openmetrics")
    since = NEVER if arguments.since is None else arguments.since
    until = LATEST if arguments.until is None else arguments.until
    if since >= until:
        raise InputError("--since must be before --until")
    plant = load_shard(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace", newline="")
    with reading(plant.store.path) as connection:
        stored = stored_assets(connection)
        for name in arguments.asset:
            if name not in stored:
                raise InputError(f'--asset: no "{name}" is stored{suggestion(name, stored)}')
        sources = [
            Source(name, stored[name], plant.assets.get(name), since, until)
            for name in dict.fromkeys(arguments.asset or stored)
        ]
        try:
            if is_csv:
                write_csv(arguments.table or "results", sources, sys.stdout)
            else:
                write_openmetrics(sources, dict(arguments.label), sys.stdout)
        except zlib.error as error:
            raise damaged(plant.store.path, error) from None
    return 0


def _time(text: str) -> int:
    from monitor.contract.time import parse_time

    try:
        # A bare year, or 20260301, would be read as Unix seconds.
        if text.isdecimal() and len(text) < 9:
            raise ValueError
        return parse_time(text)
    except ValueError:
        raise ArgumentTypeError("write it like 2026-03-01 or 2026-03-01T12:00Z") from None


def _label(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (re.fullmatch(r"[a-zA-Z][a-zA-Z0-9_]*", name) and value and value.isprintable()):
        raise ArgumentTypeError("write it like job=turbine-monitor")
    if name in _OWN_LABELS.split():
        raise ArgumentTypeError(f'the series have their own "{name}"; choose another name')
    return name, value
