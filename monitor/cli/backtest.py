"""`backtest`: score estimators on run-to-failure histories."""

import json
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.cli.fit_flags import add_fit_flags, finite, fit_options
from monitor.cli.table_flags import add_table_flags, read_options

if TYPE_CHECKING:
    from monitor.offline.backtest import Backtest


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "kinds", nargs="+", metavar="KIND", help="such as trend; several are shown side by side"
    )
    parser.add_argument("data", metavar="DATA", help="a table of unit,age,value")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each kind")
    parser.add_argument("--report", type=Path, metavar="OUT.html", help="also write a report")
    add_fit_flags(parser, "an estimator's key, or KIND.KEY for one kind's; may be repeated")
    flags = parser.add_argument_group("scoring")
    flags.add_argument(
        "--at",
        type=_percents,
        default="30,50,70,90",
        metavar="PERCENTS",
        help="where in each life to score (default: %(default)s)",
    )
    flags.add_argument(
        "--alpha",
        type=_share,
        default=0.2,
        metavar="SHARE",
        help="the error allowed in alpha-lambda accuracy, of the life left (default: 0.2)",
    )
    flags.add_argument(
        "--band",
        type=_share,
        default=0.1,
        metavar="SHARE",
        help="the error allowed in the prognostic horizon, of the whole life (default: 0.1)",
    )
    flags.add_argument("--no-model", action="store_true", help="fit no fleet model")
    flags.add_argument(
        "--folds",
        type=_folds,
        default=50,
        metavar="N",
        help="the most fits: more units than this are left out in groups (default: 50)",
    )
    add_table_flags(parser)


def main(arguments: Namespace) -> int:
    from monitor.offline.backtest import Scoring, score
    from monitor.offline.backtest.text import score_table
    from monitor.offline.report import check_target

    if arguments.report:
        check_target(arguments.report, [arguments.data])
    scoring = Scoring(arguments.at, arguments.alpha, arguments.band)
    tests = _run(arguments)
    columns = [score(test, scoring) for test in tests]
    if arguments.json:
        print("\n".join(json.dumps(scores) for scores in columns))
    else:
        text, encoding = score_table(columns, scoring), sys.stdout.encoding
        print(text.encode(encoding, "replace").decode(encoding))
    if arguments.report:
        from monitor.offline.report.backtest import write_backtest_report

        write_backtest_report(tests, scoring, arguments.data, arguments.report)
    return 0


def _run(arguments: Namespace) -> list["Backtest"]:
    from rich.console import Console
    from rich.progress import Progress

    from monitor.offline.backtest import BacktestOptions, backtest
    from monitor.offline.backtest.keys import keys_by_kind
    from monitor.offline.tables import read_table

    kinds = [kind.strip() for word in arguments.kinds for kind in word.split(",")]
    data = fit_options(arguments)
    keys = keys_by_kind(list(dict.fromkeys(kinds)), data.extra)
    table = read_table(arguments.data, read_options(arguments))
    options = BacktestOptions(
        replace(data, extra={}), {}, arguments.at, not arguments.no_model, arguments.folds
    )
    quiet = not sys.stderr.isatty()
    with Progress(console=Console(stderr=True), transient=True, disable=quiet) as bars:

        def run(kind: str) -> "Backtest":
            bar = bars.add_task(kind, total=None)
            return backtest(
                kind,
                table,
                replace(options, keys=keys[kind]),
                lambda done, total: bars.update(bar, completed=done, total=total),
            )

        return [run(kind) for kind in keys]


def _percents(text: str) -> tuple[float, ...]:
    percents = sorted({finite(word.strip().removesuffix("%")) for word in text.split(",")})
    if not 1 <= percents[0] <= percents[-1] <= 99:
        raise ArgumentTypeError("give percents of life from 1 to 99, like 30,50,70,90")
    return tuple(percents)


def _share(text: str) -> float:
    if not 0 < (share := finite(text)) < 1:
        raise ArgumentTypeError("give a share between 0 and 1, like 0.2")
    return share


def _folds(text: str) -> int:
    if not text.isdecimal() or int(text) < 2:
        raise ArgumentTypeError("give a whole number, 2 or more")
    return int(text)
