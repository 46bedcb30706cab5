"""Hands each message to its assets: readings to their inlets, commands to be obeyed."""

from collections.abc import Callable, Mapping
from typing import Any

from monitor.config.plan import Plant
from monitor.contract.format import Malformed
from monitor.contract.outcome import Reject
from monitor.contract.output import Publish
from monitor.engine.ids import stable_id
from monitor.ingest.notices import Gap, Notice, Remember, Silenced
from monitor.ingest.router import Router
from monitor.service.board import Vitals
from monitor.service.clock import ArrivalClock
from monitor.service.fleet import Fleet
from monitor.service.logs import occasionally
from monitor.service.mqtt.client import Message
from monitor.service.topics import Topics
from monitor.store.durable import DurableAsset
from monitor.store.store import Store

_DELIVERIES_REMEMBERED = 1000
_FORMAT_MEMORY = "format/"


class Dispatcher:
    def __init__(
        self,
        plant: Plant,
        fleet: Fleet,
        store: Store,
        clock: ArrivalClock,
        vitals: Vitals,
        publish: Callable[[Publish], None],
    ) -> None:
        self._fleet, self._database, self._clock = fleet, store.database, clock
        self._vitals, self._publish = vitals, publish
        memory = store.database.recall_all(_FORMAT_MEMORY)
        self.router = Router(fleet.doors, plant.mqtt.max_payload, memory)
        topics = Topics(plant.mqtt.prefix)
        self.commanded = {topics.commands(name): asset for name, asset in fleet.assets.items()}
        self._deliveries: list[str] = store.database.recall("deliveries", [])

    def take(self, message: Message, arrival: int) -> None:
        topic, payload = message.topic, message.payload
        if topic in self.commanded:
            return self._command(self.commanded[topic], message, arrival)
        try:
            readings = self.router.read(topic, payload, message.retain, arrival)
        except Malformed as error:
            self._malformed(topic, str(error), payload)
            readings = []
        if not readings and topic.endswith("/commands"):
            occasionally.warning("a command for no asset here is ignored", topic=topic[:200])
        if self._clock.doubted_since and readings:
            self._clock.witness(readings[-1][1])
            arrival = self._clock.now()
        doors, touch = self._fleet.doors, self._fleet.touched.add
        for signal, time, raw, objection in readings:
            inlet, asset = doors[signal]
            if objection is None:
                inlet.offer(time, raw, arrival)
            else:
                inlet.reject(time, raw, objection)
            touch(asset)
        for notice in self.router.take_notices():
            self._heed(notice, arrival)
        return None

    def _malformed(self, topic: str, reason: str, payload: bytes) -> None:
        self._fleet.malformed += 1
        occasionally.warning("malformed message", topic=topic[:200], reason=reason[:200])
        shown = payload[:80].decode(errors="replace")
        for signal in self.router.signals_on(topic):
            inlet, asset = self._fleet.doors[signal]
            inlet.reject(None, shown or None, Reject("malformed", reason))
            self._fleet.touched.add(asset)

    def _command(self, asset: DurableAsset, message: Message, arrival: int) -> None:
        payload = message.payload
        if message.retain:
            # An empty payload only clears a retained command.
            if payload:
                asset.command(payload, arrival, retained=True)
        elif self._is_first_delivery(message):
            self.obey(asset, payload)

    def _is_first_delivery(self, message: Message) -> bool:
        delivery = stable_id(message.mid, message.topic, message.payload.hex())
        # The broker repeats a packet's id when it redelivers, which marks a command without one.
        if message.dup and delivery in self._deliveries:
            return False
        self._deliveries = [*self._deliveries[-_DELIVERIES_REMEMBERED:], delivery]
        self._database.remember("deliveries", self._deliveries)
        return True

    def obey(self, asset: DurableAsset, command: bytes | Mapping[str, Any]) -> None:
        asset.command(command, self._clock.now())
        self._fleet.touched.add(asset)

    def _heed(self, notice: Notice, arrival: int) -> None:
        if isinstance(notice, Remember):
            self._database.remember(_FORMAT_MEMORY + notice.key, notice.value)
        elif isinstance(notice, Silenced):
            for signal in notice.signals:
                asset = self._fleet.doors[signal][1]
                asset.silence.silence(signal.name, notice.reason)
                self._fleet.touched.add(asset)
        elif isinstance(notice, Gap):
            self._vitals.counts["messages_missed"] += notice.missed
            occasionally.warning("messages missed", count=notice.missed, reason=notice.reason)
            for signal in notice.signals:
                inlet, asset = self._fleet.doors[signal]
                inlet.tally.gaps += 1
                self._fleet.touched.add(asset)
        else:
            self._publish(notice)
