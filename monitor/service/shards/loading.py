"""Keeps `replay --store` from making a second record of an asset that another shard holds."""

from collections.abc import Sequence
from pathlib import Path

from monitor.config.plan import Plant
from monitor.contract.errors import InputError
from monitor.service.shards.custody import Custody
from monitor.service.shards.placement import WHOLE, Shard
from monitor.service.shards.siblings import custodies_beside, names_beside


def loadable(
    plant: Plant, shard: Shard | None, asked: Sequence[str], configured: Path
) -> list[str]:
    """The assets to load into that shard's store. `configured` is the config's `store.path`."""
    place = shard or WHOLE
    custody: Custody | None = custodies_beside(configured).get(place.number)
    elsewhere = names_beside(configured, but=place.number)
    own = []
    for name, plan in plant.assets.items():
        names = {name, plan.renamed_from or name}
        if custody and custody.knows:
            is_own = not names.isdisjoint(custody.holds.keys() - custody.stopped)
        else:
            is_own = place.owns(name) and names.isdisjoint(elsewhere)
        own += [name] if is_own else []
    if shard is None and not (elsewhere or (custody and custody.knows)):
        return list(asked)
    if shard is None and not asked and len(own) < len(plant.assets):
        raise InputError(f"{configured} is one shard's store; load each in turn with --shard I/N")
    for name in asked:
        if name in plant.assets and name not in own:
            raise InputError(f'--asset: "{name}" is not held by shard {place.number}')
    if not own:
        raise InputError(f"--shard: shard {place} holds no asset; run it until it is ready first")
    return list(asked or own)
