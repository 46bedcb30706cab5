"""`run`: the daemon."""

import signal
from argparse import ArgumentParser, Namespace

from monitor.cli.config_flag import add_config_flag
from monitor.cli.shard_flag import add_listen_flag, add_shard_flag, read_shard


def add_arguments(parser: ArgumentParser) -> None:
    add_config_flag(parser)
    add_shard_flag(parser, "run only that share of the assets; I counts from 0")
    parser.add_argument(
        "--allow-drain",
        action="store_true",
        help="let I be N or more: such a shard has no share, and hands over all that it holds",
    )
    add_listen_flag(parser, "default: http.listen, or else port 9470 + the shard's I")
    parser.add_argument(
        "--log-level", choices=("info", "warning", "error"), default="info", help="default: info"
    )


def main(arguments: Namespace) -> int:
    # Until the daemon can reload, a SIGHUP would end it.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from monitor.config.load import load_plant
    from monitor.service.logs import configure_logs
    from monitor.service.process import run_daemon

    shard = read_shard(arguments, arguments.allow_drain)
    configure_logs(arguments.log_level)
    run_daemon(lambda: load_plant(arguments.config), shard, arguments.listen)
    return 0
