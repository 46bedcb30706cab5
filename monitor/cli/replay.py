"""`replay`: the engine over files."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from monitor.cli.config_flag import add_config_flag
from monitor.cli.shard_flag import add_shard_flag, loading_shard
from monitor.cli.table_flags import add_table_flags, read_options


def add_arguments(parser: ArgumentParser) -> None:
    add_config_flag(parser)
    parser.add_argument(
        "data",
        nargs="+",
        metavar="DATA",
        help="a wide or long table (CSV, .xlsx, .gz), or JSON Lines of messages; - is stdin",
    )
    parser.add_argument(
        "--asset", action="append", default=[], metavar="NAME", help="only this asset (repeatable)"
    )
    parser.add_argument(
        "--json", action="store_true", help="print events, results and signals as JSON Lines"
    )
    parser.add_argument(
        "--every",
        metavar="D",
        help="also print a result at most every D of data time, such as 1d; 0 prints each",
    )
    parser.add_argument(
        "--store", action="store_true", help="load it into the state of the stopped daemon"
    )
    add_shard_flag(parser, "with --store: that shard's store, and only its assets")
    parser.add_argument("--report", type=Path, metavar="OUT.html", help="also write a report")
    add_table_flags(parser, timed=True)


def main(arguments: Namespace) -> int:
    from monitor.offline.backfill import backfill, check_unlocked
    from monitor.offline.replay.history import read_history
    from monitor.offline.replay.printers import JsonPrinter, SilenceWarner, TablePrinter
    from monitor.offline.replay.run import Observer, replay
    from monitor.offline.report import check_target

    every = _every(arguments.every)
    plant, assets = loading_shard(arguments)
    printer = JsonPrinter() if arguments.json else TablePrinter(streams=every is not None)
    observers: list[Observer] = [SilenceWarner(), printer]
    if arguments.store:
        check_unlocked(plant)
    if arguments.report:
        check_target(arguments.report, arguments.data)
    with read_history(plant, arguments.data, read_options(arguments), assets) as history:
        if arguments.store:
            backfill(plant, history, observers, every)
        else:
            replay(history, observers, every)
        if arguments.report:
            from monitor.offline.report.replay import write_replay_report

            write_replay_report(history, arguments.data, arguments.report)
    return 0


def _every(text: str | None) -> int | None:
    from monitor.contract.errors import InputError
    from monitor.contract.time import parse_duration

    try:
        return None if text is None else parse_duration(text)
    except ValueError as error:
        raise InputError(f"--every: {error}") from None
