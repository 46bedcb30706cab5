"""What a shard's store remembers of the fleet: what it holds, gave, awaits, and whom it knows."""

import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel

from monitor.config.plan import AssetPlan
from monitor.service.shards.messages import Mark, Member, Title
from monitor.service.topics import Topics
from monitor.store import files
from monitor.store.database import Database
from monitor.store.transfer import names_in_use, retire_record

_KEY = "shards"


def new_token() -> str:
    return secrets.token_hex(5)


class Want(BaseModel):
    token: str
    since: int
    """The last parked message from before it was wanted."""
    idle: bool = False
    """It is in no config, and is only kept, for a shard that is leaving."""


class Cut(BaseModel):
    """Assets that have stopped here, until their new owner has them or withdraws."""

    mark: Mark
    row: int
    """The last parked message that they have had."""
    formats: dict[str, Any] | None = None
    """What the formats remembered at the cut, such as Sparkplug's aliases."""


class Arrival(BaseModel):
    """Assets that are held, but have not had their parked messages."""

    assets: list[str]
    since: int
    row: int
    """Their records have had the messages from `since` to here, if the old owner got them."""
    formats: dict[str, Any] = {}
    note: str | None = None


class Custody(BaseModel):
    id: str
    shard: int
    of: int = 1
    listen: str = ""
    status_topic: str | None = None
    """Where this store's daemon has retained its status."""
    serial: int = 0
    holds: dict[str, Title] = {}
    gave: dict[str, Title] = {}
    wants: dict[str, Want] = {}
    cuts: dict[str, Cut] = {}
    arrivals: list[Arrival] = []
    knows: dict[str, Member] = {}
    gone: list[str] = []
    dead_topics: list[str] = []
    """Retained statuses that no daemon stands behind, and that are yet to be cleared."""

    @classmethod
    def load(cls, database: Database) -> Self | None:
        """None if the store has never met shards."""
        try:
            return cls.model_validate(plain) if (plain := database.recall(_KEY)) else None
        except ValueError:
            raise files.damaged(database.path, "its list of shards cannot be read") from None

    @classmethod
    def peek(cls, path: Path) -> Self | None:
        """The same, of a store that may be in use."""
        with files.reading(path) as connection:
            row = connection.execute("SELECT value FROM memory WHERE key = ?", [_KEY]).fetchone()
        return cls.model_validate_json(row[0]) if row else None

    @classmethod
    def of_store(cls, database: Database, shard: int) -> Self:
        custody = cls.load(database) or cls(id="", shard=shard)
        if not custody.id or custody.shard != shard:
            custody.join(shard)
        return custody

    def save(self, database: Database) -> None:
        database.remember(_KEY, self.model_dump(exclude_defaults=True))

    def join(self, shard: int) -> None:
        """Become a new member."""
        self.id, self.shard = f"{shard}-{new_token()}", shard

    @property
    def has_left(self) -> bool:
        return self.id in self.gone

    @property
    def stopped(self) -> set[str]:
        return {name for cut in self.cuts.values() for name in cut.mark.ask.wants}

    def forget(self, members: list[str]) -> None:
        self.gone = sorted({*self.gone, *members})
        self.knows = {key: one for key, one in self.knows.items() if key not in self.gone}

    def last_status(self, database: Database, unsharded: Topics) -> str | None:
        has_connected = database.recall("filters") is not None
        return self.status_topic or (unsharded.status if has_connected else None)

    def bury_status(self, topic: str | None) -> None:
        if topic and topic not in self.dead_topics:
            self.dead_topics.append(topic)

    def take_stock(self, database: Database, plans: Mapping[str, AssetPlan]) -> None:
        """Follow renames, and give a title to each record that has none."""
        stopped, renamed = self.stopped, set()
        for name, plan in plans.items():
            if (old := plan.renamed_from) and stopped.isdisjoint((old, name)):
                renamed.add(old)
                if old in self.holds:
                    self.holds[name] = self.holds.pop(old)
                if old in self.wants:
                    self.wants.setdefault(name, self.wants.pop(old))
                for arrival in self.arrivals:
                    arrival.assets = [name if one == old else one for one in arrival.assets]
        new_names = {plan.renamed_from: name for name, plan in plans.items()}
        for name in names_in_use(database):
            if (name := new_names[name] if name in renamed else name) not in self.holds:
                self.holds[name] = Title(origin=new_token())

    def retire(self, database: Database, name: str, now: int, successor: Title | None) -> None:
        retire_record(database, name, now)
        del self.holds[name]
        if successor:
            self.gave[name] = successor
        for cut in self.cuts.values():
            cut.mark.ask.wants.pop(name, None)
        self.cuts = {token: cut for token, cut in self.cuts.items() if cut.mark.ask.wants}

    def resume(self, token: str) -> None:
        """Call off a handover: its assets go on here from the cut."""
        cut = self.cuts.pop(token)
        names, formats = list(cut.mark.ask.wants), cut.formats or {}
        self.arrivals.append(Arrival(assets=names, since=cut.row, row=cut.row, formats=formats))

    def first_needed_row(self) -> int | None:
        """The parked messages up to this one are of no more use; None if none is."""
        rows = [one.since for one in self.wants.values()] + [one.since for one in self.arrivals]
        return min(rows + [cut.row for cut in self.cuts.values()], default=None)
