"""`handover`: what to do when a shard cannot pass its assets on by itself."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from monitor.cli.config_flag import add_config_flag
from monitor.cli.shard_flag import add_shard_flag, read_shard


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "Running shards hand over by themselves. Stop the one named by --shard first."
    add_config_flag(parser)
    add_shard_flag(parser, "the stopped shard whose store to change (default: the unsharded one)")
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument(
        "--from",
        dest="source",
        type=Path,
        metavar="STORE",
        help="move in every record from the store, or a backup, of a shard that is gone",
    )
    action.add_argument(
        "--lost",
        type=int,
        nargs="+",
        metavar="I",
        help="stop waiting for a shard with no store and no backup: its assets start from zero",
    )
    action.add_argument(
        "--retire", nargs="+", metavar="ASSET", help="of two owners, this one gives up its record"
    )


def main(arguments: Namespace) -> int:
    from monitor.config.load import load_plant
    from monitor.service.shards import repairs
    from monitor.service.shards.placement import WHOLE, as_shard

    number = (read_shard(arguments) or WHOLE).number
    plant = as_shard(load_plant(arguments.config), number)
    if arguments.source:
        lines = repairs.take_over(plant, number, arguments.source)
    elif arguments.lost:
        lines = repairs.declare_lost(plant, number, arguments.lost)
    else:
        lines = repairs.retire(plant, number, arguments.retire)
    print(*lines, sep="\n")
    return 0
