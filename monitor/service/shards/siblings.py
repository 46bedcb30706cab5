"""The stores of other shards on the same disk, which can be drained without being started."""

import asyncio
import contextlib
import sqlite3
from collections.abc import Awaitable, Callable
from pathlib import Path

from monitor.config.plan import Plant
from monitor.contract.errors import InputError, OperationError
from monitor.service.logs import log, occasionally
from monitor.service.shards.custody import Custody
from monitor.service.shards.placement import Shard, listen_address, store_path, stores_beside
from monitor.store import files
from monitor.store.store import Store
from monitor.store.transfer import is_in_use

_LOOK_SECONDS = 1.0
_UNREADABLE = InputError, OperationError, sqlite3.Error, ValueError


def custodies_beside(configured: Path, but: int | None = None) -> dict[int, Custody]:
    """By shard, of the stores that can be read and have met shards."""
    found = {}
    for number, path in stores_beside(configured).items():
        with contextlib.suppress(*_UNREADABLE):
            if number != but and (custody := Custody.peek(path)):
                found[number] = custody
    return found


def names_beside(configured: Path, but: int) -> dict[str, int]:
    """The records in the other stores, also those that have never run, each with its shard."""
    found: dict[str, int] = {}
    for number, path in stores_beside(configured).items():
        with contextlib.suppress(*_UNREADABLE), files.reading(path) as connection:
            names = [row[0] for row in connection.execute("SELECT name FROM assets")]
            found |= dict.fromkeys(filter(is_in_use, names) if number != but else (), number)
    return found


def addresses(plant: Plant, shard: Shard | None) -> dict[str, str]:
    """Who should be listening where on this host: that shard, or else all that have a store."""
    found = {
        number: custody.listen
        for number, custody in custodies_beside(plant.store.path).items()
        if custody.listen and not custody.has_left
    }
    if shard:
        rule = listen_address(plant.http, shard.number)
        found = {shard.number: found.get(shard.number, rule)}
    return {f"Shard {k}": at for k, at in found.items()} or {"The daemon": plant.http.listen}


async def drain_siblings(
    configured: Path,
    own: Shard,
    wanted: Callable[[], set[str]],
    serve: Callable[[Shard, Store], Awaitable[None]],
    stopping: asyncio.Event,
) -> None:
    """Run each stopped shard beyond the count that has something wanted, until it is empty.

    Running it, rather than copying from its store, also collects what its session has queued.
    """
    draining: dict[int, asyncio.Task[None]] = {}

    async def drain(number: int) -> None:
        path = store_path(configured, number)
        try:
            files.lock(path).close()
        except OperationError:
            return
        try:
            with Store(path) as store:
                log.info("draining a stopped shard's store", store=str(path))
                await serve(Shard(number, own.of), store)
        except* OperationError as group:
            occasionally.error("cannot drain", str(path), cause=str(group.exceptions[0]))

    async with asyncio.TaskGroup() as tasks:
        while not stopping.is_set():
            names = wanted()
            beside = names_beside(configured, own.number) if names else {}
            for number in {beside[name] for name in names & beside.keys()}:
                if number >= own.of and (number not in draining or draining[number].done()):
                    draining[number] = tasks.create_task(drain(number))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(stopping.wait(), _LOOK_SECONDS)
