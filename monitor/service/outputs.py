"""Hosts the output plugins. One that raises is logged, and the rest go on."""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from monitor.config.plan import Plant
from monitor.contract.output import Command, Output, Publish, Site
from monitor.engine.records import Record
from monitor.service.clock import ArrivalClock
from monitor.service.logs import occasionally
from monitor.service.mqtt.client import Message
from monitor.service.mqtt.connection import Connection
from monitor.service.mqtt.link import Link
from monitor.service.mqtt.sender import Sender
from monitor.store.database import Database


def _safely(output: Output[Any], method: str, *arguments: Any) -> list[Any]:
    try:
        return list(getattr(output, method)(*arguments))
    except Exception:
        name = type(output).__name__
        occasionally.error("an output failed", name, output=name, exc_info=True)
        return []


class Outputs:
    def __init__(self, database: Database, clock: ArrivalClock, main: Sender) -> None:
        self.database, self.clock, self._main = database, clock, main
        self.records: Callable[[], Iterable[Record]] = list
        self.obey: Callable[[Command], None] = lambda command: None
        self._sharing: list[Output[Any]] = []
        self._guests: list[_Guest] = []

    def start(self, plant: Plant, tasks: asyncio.TaskGroup, shard: int | None = None) -> None:
        assets = (
            {name: plan.outline() for name, plan in plant.assets.items()} if plant.outputs else {}
        )
        for name, plan in plant.outputs.items():
            memory = self.database.recall(f"output/{name}", {})
            output = plan.kind(plan.settings, Site(plant.mqtt.prefix, assets, shard, memory))
            if output.own_connection:
                self._guests.append(_Guest(name, output, self, plant, tasks))
            else:
                self._sharing.append(output)

    async def stop(self) -> None:
        guests, self._guests, self._sharing = self._guests, [], []
        await asyncio.gather(*(guest.leave() for guest in guests))

    def problems(self) -> list[str]:
        found = [(one.name, one.connection.problem or one.sender.problem) for one in self._guests]
        return [f"the output {name}: {problem}" for name, problem in found if problem]

    def restated(self, records: Sequence[Record]) -> list[Publish]:
        """What the outputs that share the main connection say when it is up."""
        now = self.clock.now()
        return [m for output in self._sharing for m in _safely(output, "connected", records, now)]

    def changed(self, record: Record) -> None:
        pairs = [(output, self._main) for output in self._sharing]
        for output, sender in pairs + [(guest.output, guest.sender) for guest in self._guests]:
            if sender.link:
                for message in _safely(output, "changed", record, self.clock.now()):
                    sender.send(message)

    def pump(self) -> None:
        for guest in self._guests:
            guest.sender.pump()


class _Guest:
    """An output with a connection of its own."""

    def __init__(
        self, name: str, output: Output[Any], host: Outputs, plant: Plant, tasks: asyncio.TaskGroup
    ) -> None:
        self.name, self.output, self._host = name, output, host
        self.sender = Sender()
        self._will: Publish | None = None
        client_id = f"{plant.mqtt.client_id}-{name}"
        self.connection = Connection(plant.mqtt, client_id, self, persistent=False)
        self._task = tasks.create_task(self.connection.run())

    def will(self) -> Publish | None:
        self._will = self.output.will(self._host.clock.now())
        self._host.database.remember(f"output/{self.name}", self.output.site.memory)
        return self._will

    def filters(self) -> tuple[Mapping[str, bool], Sequence[str]]:
        return dict.fromkeys(self.output.subscriptions(), True), ()

    def accepted(self, link: Link) -> None:
        """Nothing is said before the subscriptions stand."""

    def subscribed(self, link: Link) -> None:
        self.sender.attach(link)
        records = list(self._host.records())
        self._carry_out(_safely(self.output, "connected", records, self._host.clock.now()))

    def message(self, message: Message) -> None:
        if not message.retain:
            heard = message.topic, message.payload, self._host.clock.now()
            self._carry_out(_safely(self.output, "received", *heard))

    def _carry_out(self, actions: Iterable[Publish | Command]) -> None:
        for action in actions:
            if isinstance(action, Command):
                self._host.obey(action)
            else:
                self.sender.send(action)
        asyncio.get_running_loop().call_soon(self.sender.pump)

    def read(self, dry: bool) -> None:
        self.sender.pump()

    def lost(self) -> None:
        self.sender.attach(None)

    async def leave(self) -> None:
        if self._will:
            self.sender.send(self._will)
        await self.sender.settle()
        if link := self.connection.link:
            link.close(politely=self.sender.is_settled)
        self._task.cancel()
