"""The flags that name one shard, and its HTTP address."""

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from monitor.config.plan import Plant
    from monitor.service.shards.placement import Shard

_MOST_SHARDS = 1000


def add_shard_flag(parser: ArgumentParser, meaning: str) -> None:
    parser.add_argument("--shard", type=_shard, metavar="I/N", help=meaning)


def add_listen_flag(parser: ArgumentParser, meaning: str) -> None:
    parser.add_argument("--listen", type=_address, metavar="HOST:PORT", help=meaning)


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
    if not (match and int(match[1]) < _MOST_SHARDS and 0 < int(match[2]) <= _MOST_SHARDS):
        raise ArgumentTypeError(
            f"write it like 0/3: the shard's number from 0, then how many (1 to {_MOST_SHARDS})"
        )
    return int(match[1]), int(match[2])


def _address(text: str) -> str:
    from monitor.config.sections import split_address

    try:
        split_address(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
    return text


def read_shard(arguments: Namespace, may_drain: bool = False) -> "Shard | None":
    from monitor.contract.errors import InputError
    from monitor.service.shards.placement import Shard

    shard = Shard(*arguments.shard) if arguments.shard else None
    if shard and shard.is_draining and not may_drain:
        hint = "; to empty a shard that is no longer needed, add --allow-drain"
        raise InputError(
            f"--shard: {shard.of} shards are numbered 0 to {shard.of - 1}, so there is no {shard}"
            + (hint if "allow_drain" in arguments else "")
        )
    return shard


def load_shard(arguments: Namespace) -> "Plant":
    """The plant with that shard's store. With no flag, it warns if there are other shards."""
    from monitor.config.load import load_plant
    from monitor.service.shards.placement import as_shard
    from monitor.service.shards.siblings import custodies_beside

    shard, plant = read_shard(arguments), load_plant(arguments.config)
    if shard:
        return as_shard(plant, shard.number)
    if any(one.knows and not one.has_left for one in custodies_beside(plant.store.path).values()):
        print("This is shard 0's store only; name each shard with --shard I/N", file=sys.stderr)
    return plant


def loading_shard(arguments: Namespace) -> tuple["Plant", list[str]]:
    """For `replay`: the plant, and the assets to play. None named means all."""
    from monitor.config.load import load_plant
    from monitor.contract.errors import InputError

    if arguments.shard and not arguments.store:
        raise InputError("--shard goes with --store; to play some assets only, use --asset")
    plant = load_plant(arguments.config)
    if not arguments.store:
        return plant, arguments.asset

    from monitor.service.shards.loading import loadable
    from monitor.service.shards.placement import as_shard

    shard = read_shard(arguments)
    own = as_shard(plant, shard.number) if shard else plant
    return own, loadable(own, shard, arguments.asset, plant.store.path)
