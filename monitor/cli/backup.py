"""`backup`: a consistent copy of the state, also while the daemon runs."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from monitor.cli.config_flag import add_config_flag
from monitor.cli.shard_flag import add_shard_flag, load_shard


def add_arguments(parser: ArgumentParser) -> None:
    add_config_flag(parser)
    add_shard_flag(parser, "that shard's store")
    parser.add_argument("out", type=Path, metavar="OUT", help="the file to write")


def main(arguments: Namespace) -> int:
    from monitor.store.files import back_up

    back_up(load_shard(arguments).store.path, arguments.out)
    print(f"{arguments.out}: {arguments.out.stat().st_size:,} bytes, checked")
    return 0
