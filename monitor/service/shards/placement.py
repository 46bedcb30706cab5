"""Which shard runs an asset, and the names by which one shard differs from the next."""

import dataclasses
import re
from os.path import isfile
from pathlib import Path
from typing import NamedTuple

from monitor.config.plan import Plant
from monitor.config.sections import HttpSection, split_address
from monitor.engine.ids import stable_seed


class Shard(NamedTuple):
    number: int
    of: int

    def __str__(self) -> str:
        return f"{self.number}/{self.of}"

    @property
    def is_draining(self) -> bool:
        return self.number >= self.of

    def owns(self, asset: str) -> bool:
        return owner(asset, self.of) == self.number


WHOLE = Shard(0, 1)
"""What an unsharded daemon is to the others."""


def owner(asset: str, count: int) -> int:
    """Jump consistent hash (Lamping and Veach, 2014): an added shard only takes from the rest.

    Every release must give the same answers, or an upgrade would reshard the fleet.
    """
    key, found, jump = stable_seed(asset), 0, 0
    while jump < count:
        key = (key * 2862933555777941757 + 1) % 2**64
        found, jump = jump, ((jump + 1) << 31) // ((key >> 33) + 1)
    return found


def store_path(path: Path, number: int) -> Path:
    return path.with_name(f"{path.stem}.shard{number}{path.suffix}") if number else path


def stores_beside(path: Path) -> dict[int, Path]:
    """By shard, the stores that can be seen on this disk. `path` is the config's."""
    form = re.compile(rf"{re.escape(path.stem)}\.shard([1-9][0-9]*){re.escape(path.suffix)}")
    matches = (form.fullmatch(file.name) for file in path.parent.glob("*.shard*"))
    numbers = [0, *sorted(int(match[1]) for match in matches if match)]
    return {one: store_path(path, one) for one in numbers if isfile(store_path(path, one))}


def listen_address(http: HttpSection, number: int) -> str:
    """An address that the config names is taken at its word. The default makes room for others."""
    host, port = split_address(http.listen)
    return http.listen if "listen" in http.model_fields_set else f"{host}:{port + number}"


def as_shard(plant: Plant, number: int, listen: str | None = None) -> Plant:
    """Shard 0 has the unsharded daemon's store and session, so it finds what that left."""
    client_id = plant.mqtt.client_id + (f"-{number}" if number else "")
    listen = listen or listen_address(plant.http, number)
    return dataclasses.replace(
        plant,
        mqtt=plant.mqtt.model_copy(update={"client_id": client_id}),
        http=plant.http.model_copy(update={"listen": listen}),
        store=plant.store.model_copy(update={"path": store_path(plant.store.path, number)}),
    )
