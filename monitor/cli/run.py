"""`run`: the daemon."""

import signal
from argparse import ArgumentParser, Namespace

from monitor.cli.config_flag import add_config_flag


def add_arguments(parser: ArgumentParser) -> None:
    add_config_flag(parser)
    parser.add_argument(
        "--log-level", choices=("info", "warning", "error"), default="info", help="default: info"
    )


def main(arguments: Namespace) -> int:
    # Until the daemon can reload, a SIGHUP would end it.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from monitor.config.load import load_plant
    from monitor.service.daemon import run_daemon
    from monitor.service.logs import configure_logs

    configure_logs(arguments.log_level)
    run_daemon(lambda: load_plant(arguments.config))
    return 0
