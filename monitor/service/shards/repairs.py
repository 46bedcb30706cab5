"""What an operator can do to a stopped shard's store when a handover cannot finish by itself."""

import time
from collections.abc import Sequence
from pathlib import Path

from monitor.config.plan import Plant
from monitor.contract.errors import InputError, OperationError, suggestion
from monitor.service.shards.custody import Arrival, Custody
from monitor.service.shards.parking import FORMAT_MEMORY, Parking
from monitor.service.topics import Topics
from monitor.store import files
from monitor.store.store import Store
from monitor.store.transfer import copy_record, names_in_use


def _now() -> int:
    return time.time_ns() // 1000


def _existing(path: Path) -> Store:
    if not path.is_file():
        raise InputError(f"{path}: this shard has no store; check --shard, or run it once")
    return Store(path)


def take_over(plant: Plant, shard: int, path: Path) -> list[str]:
    """Move every record of a store that will not run again. Safe to repeat after a crash."""
    if path.exists() and plant.store.path.exists() and path.samefile(plant.store.path):
        raise InputError(f"--from: {path} is this shard's own store")
    try:
        with files.reading(path):
            pass
    except (InputError, OperationError) as error:
        cause = str(error).removeprefix(f"{path}: ").partition(", and has been left")[0]
        raise InputError(f"--from: {path} is not a usable store or backup: {cause}") from None
    with Store(path) as source, Store(plant.store.path) as target:
        old = Custody.load(source.database) or Custody.of_store(source.database, 0)
        new = Custody.of_store(target.database, shard)
        if old.id == new.id:
            raise InputError(f"--from: {path} is a copy of this shard's own store")
        for custody, store in ((old, source), (new, target)):
            custody.take_stock(store.database, {})
        _play_parked(plant, source, old)
        names, lines = [], []
        for name, title in old.holds.items():
            held = new.holds.get(name) or new.gave.get(name)
            if held and held.origin == title.origin and held.moves >= title.moves:
                lines.append(f"{name}: left out, since this shard has had that record or a newer")
            elif name in new.holds:
                raise InputError(
                    f'--from: both stores hold a record of "{name}"; nothing was moved. To use '
                    f"the one in {path}, first drop this shard's with --retire"
                )
            else:
                names.append(name)
        with target.database.one_transaction():
            for name in names:
                copy_record(source.database, target.database, name)
                target.database.commit()
                new.holds[name] = old.holds[name]
                new.gave.pop(name, None)
            new.arrivals += _arrivals(plant, source, target, new, names)
            new.knows = {k: one for k, one in (old.knows | new.knows).items() if k != new.id}
            new.forget([old.id, *old.gone])
            new.bury_status(old.last_status(source.database, Topics(plant.mqtt.prefix)))
            new.save(target.database)
        for name, title in list(old.holds.items()):
            old.retire(source.database, name, _now(), title.model_copy(update={"to": new.id}))
        old.forget([old.id])
        old.wants.clear()
        old.save(source.database)
        source.must_commit()
    return [*lines, f"{len(names)} records moved to {plant.store.path}, and retired in {path}"]


def _play_parked(plant: Plant, store: Store, custody: Custody) -> None:
    """A shard that stopped in mid-handover has messages that its records have not had."""
    for token in list(custody.cuts):
        custody.resume(token)
    while custody.arrivals:
        arrival = custody.arrivals[0]
        plans = filter(None, map(plant.assets.get, arrival.assets))
        assets = {one.name: store.open_asset(one, plant.store.rewind, _now()) for one in plans}
        store.must_commit()
        for _ in Parking(store.database, plant).play(arrival, assets):
            custody.save(store.database)
            store.must_commit()
        for asset in assets.values():
            asset.catch_up()
        custody.arrivals.pop(0)
        store.checkpoint(assets.values())
    custody.save(store.database)
    store.must_commit()


def _arrivals(
    plant: Plant, source: Store, target: Store, custody: Custody, names: list[str]
) -> list[Arrival]:
    """With no cut to go by, the source is taken to have heard all up to its newest reading."""
    parking = Parking(target.database, plant)
    newest = source.database.query("SELECT max(last) FROM readings").fetchone()[0] or 0
    wants = [custody.wants.pop(name) for name in names if name in custody.wants]
    since = min((want.since for want in wants), default=parking.last)
    arrival = Arrival(
        assets=names,
        since=since,
        row=max(since, parking.last_by(newest)),
        formats=source.database.recall_all(FORMAT_MEMORY),
        note=f"Its record was taken from {source.database.path.name}, off line.",
    )
    return [arrival] if names else []


def declare_lost(plant: Plant, shard: int, lost: Sequence[int]) -> list[str]:
    with _existing(plant.store.path) as store:
        custody = Custody.of_store(store.database, shard)
        members = [key for key, member in custody.knows.items() if member.shard in lost]
        known = {0, shard, *(member.shard for member in custody.knows.values())}
        if unknown := sorted(set(lost) - known):
            raise InputError(f"--lost: this shard is not waiting for a shard {unknown[0]}")
        if shard in lost:
            members.append(custody.id)
            custody.join(shard)
        custody.forget(members)
        if 0 in lost:
            custody.bury_status(Topics(plant.mqtt.prefix).status)
        for number in lost:
            if number >= custody.of:
                custody.bury_status(Topics(plant.mqtt.prefix, number).status)
        custody.save(store.database)
        store.must_commit()
    return [
        f"Once this shard runs, assets whose record only shard {number} had will start from zero"
        for number in lost
    ]


def retire(plant: Plant, shard: int, names: Sequence[str]) -> list[str]:
    with _existing(plant.store.path) as store:
        custody, held = Custody.of_store(store.database, shard), names_in_use(store.database)
        custody.take_stock(store.database, {})
        for name in dict.fromkeys(names):
            if name not in held:
                hint = suggestion(name, held)
                raise InputError(f'--retire: {plant.store.path} holds no "{name}"{hint}')
            custody.retire(store.database, name, _now(), None)
        custody.save(store.database)
        store.must_commit()
    return [f"{name}: retired; `export` can still read it" for name in dict.fromkeys(names)]
