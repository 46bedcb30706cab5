"""Keeps the messages of assets that are between owners, and plays them once the record is here."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from monitor.config.plan import AssetPlan, Plant
from monitor.contract.format import Malformed
from monitor.ingest.delivery import Reading
from monitor.ingest.notices import Remember
from monitor.ingest.router import Router
from monitor.ingest.topics import TopicIndex
from monitor.service.mqtt.client import Message
from monitor.service.shards.custody import Arrival
from monitor.service.topics import Topics
from monitor.store.database import Database
from monitor.store.durable import DurableAsset

FORMAT_MEMORY = "format/"
_MESSAGES_A_STEP = 2000


class Parking:
    """Messages are kept unread, since reading one may need what the old owner remembers."""

    def __init__(self, database: Database, plant: Plant) -> None:
        self._database, self._topics = database, Topics(plant.mqtt.prefix)
        self._max_payload = plant.mqtt.max_payload
        self.last = database.query("SELECT max(id) FROM parked").fetchone()[0] or 0
        self.filters: list[str] = []
        """Of the readings that are being parked."""
        self.commanded: set[str] = set()
        self._index: TopicIndex[bool] | None = None

    def _router(self, plans: Iterable[AssetPlan], memory: Mapping[str, Any]) -> Router:
        signals = [signal for plan in plans for signal in plan.signals.values()]
        return Router(signals, self._max_payload, memory)

    def _index_of(self, filters: list[str], plans: Iterable[AssetPlan]) -> TopicIndex[bool]:
        commands = [self._topics.commands(plan.name) for plan in plans]
        return TopicIndex((one, True) for one in (*filters, *commands))

    def expect(self, plans: list[AssetPlan]) -> None:
        self.filters = self._router(plans, {}).filters
        self.commanded = {self._topics.commands(plan.name) for plan in plans}
        self._index = self._index_of(self.filters, ()) if plans else None

    def offer(self, message: Message, arrival: int) -> None:
        if self._index and self._index.covering(message.topic):
            self.park(message, arrival)

    def park(self, message: Message, arrival: int) -> None:
        self.last += 1
        sql = "INSERT INTO parked VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
        self._database.defer(sql, self.last, arrival, *message)

    def find_cut(self, token: str, since: int) -> int | None:
        sql = "SELECT min(id) FROM parked WHERE id > ? AND topic = ? AND payload = ?"
        row = self._database.query(sql, since, self._topics.cuts, token.encode()).fetchone()
        return int(row[0]) if row[0] else None

    def last_by(self, arrival: int) -> int:
        sql = "SELECT max(id) FROM parked WHERE arrival <= ?"
        return int(self._database.query(sql, arrival).fetchone()[0] or 0)

    def clear(self, until: int | None) -> None:
        """The last row stays, so that numbers never come round again."""
        until = self.last if until is None else until
        self._database.defer("DELETE FROM parked WHERE id <= ? AND id < ?", until, self.last)

    def _steps(
        self, index: TopicIndex[bool], after: int, until: int
    ) -> Iterator[tuple[int, list[tuple[int, Message]]]]:
        for start in range(after, until, _MESSAGES_A_STEP):
            end = min(start + _MESSAGES_A_STEP, until)
            sql = "SELECT * FROM parked WHERE id > ? AND id <= ? ORDER BY id"
            rows = self._database.query(sql, start, end).fetchall()
            yield end, [(row[1], Message(*row[2:])) for row in rows if index.covering(row[2])]

    def play(self, arrival: Arrival, assets: Mapping[str, DurableAsset]) -> Iterator[None]:
        """Notes its progress in `arrival`: save that and commit at each step."""
        assets = {name: assets[name] for name in arrival.assets if name in assets}
        plans = [asset.plan for asset in assets.values()]
        # Before the cut, only a reading with its own time can be told from the old owner's copy.
        router = self._router(plans, {})
        index = self._index_of(router.filters, plans)
        for end, messages in self._steps(index, arrival.since, arrival.row):
            for at, message in messages:
                for signal, time, raw, objection in _read(router, message, at):
                    if objection is None and time != at:
                        assets[signal.asset].inlets[signal.name].offer(time, raw, at)
            arrival.since = end
            yield
        router = self._router(plans, arrival.formats)
        topics = set(router.filters)
        commanded = {self._topics.commands(name): asset for name, asset in assets.items()}
        for end, messages in self._steps(index, arrival.row, self.last):
            for at, message in messages:
                if asset := commanded.get(message.topic):
                    if message.payload or not message.retain:
                        asset.command(message.payload, at, bool(message.retain))
                    continue
                for signal, time, raw, objection in _read(router, message, at):
                    inlet = assets[signal.asset].inlets[signal.name]
                    if objection is None:
                        inlet.offer(time, raw, at)
                    else:
                        inlet.reject(time, raw, objection)
            for notice in router.take_notices():
                if isinstance(notice, Remember):
                    arrival.formats[notice.key] = notice.value
            topics.update(message.topic for _, message in messages)
            arrival.since = arrival.row = end
            yield
        self._adopt_memory(arrival.formats, topics)

    def _adopt_memory(self, formats: Mapping[str, Any], topics: set[str]) -> None:
        """The old owner's is the fresher only for the senders that these topics name."""
        levels = {level for topic in topics for level in topic.split("/")}
        kept = self._database.recall_all(FORMAT_MEMORY)
        for key, value in formats.items():
            if key not in kept or levels.issuperset(key.split("/")[1:]):
                self._database.remember(FORMAT_MEMORY + key, _merged(kept.get(key), value))


def _merged(own: Any, given: Any) -> Any:
    """One sender may feed assets of both shards."""
    if isinstance(own, dict) and isinstance(given, dict):
        return own | {key: _merged(own.get(key), value) for key, value in given.items()}
    return given


def _read(router: Router, message: Message, arrival: int) -> list[Reading]:
    with contextlib.suppress(Malformed):
        return router.read(message.topic, message.payload, bool(message.retain), arrival)
    return []
