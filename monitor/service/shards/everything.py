"""What the daemon asks of its share of the fleet, answered for one that has never met shards."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from monitor.config.plan import Plant
from monitor.service.board import Vitals
from monitor.service.clock import ArrivalClock
from monitor.service.dispatch import Dispatcher
from monitor.service.fleet import Fleet
from monitor.service.herald import Herald
from monitor.service.intake import Intake
from monitor.service.outbox import Outbox
from monitor.service.session import Session
from monitor.store.store import Store


class Parts(NamedTuple):
    """Of the daemon."""

    store: Store
    fleet: Fleet
    intake: Intake
    session: Session
    outbox: Outbox
    herald: Herald
    clock: ArrivalClock
    vitals: Vitals
    breathe: Callable[[], Awaitable[None]]
    wake: Callable[[], None]


class Everything:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self.must_rearrange = False
        """The daemon is to hold its input, and go through `choose`, `catch_up` and `route`."""

    def choose(self, plant: Plant) -> Plant:
        """With only the assets to run."""
        return plant

    async def catch_up(self) -> None:
        """Once those are open."""

    def route(self, plant: Plant) -> None:
        parts = self._parts
        dispatcher = parts.intake.dispatcher = Dispatcher(
            plant, parts.fleet, parts.store, parts.clock, parts.vitals, parts.outbox.send
        )
        parts.session.want(dispatcher.router.filters, [parts.outbox.topics.commands("+")])

    async def connect(self) -> None:
        await self._parts.session.connection.run()

    async def tick(self) -> None:
        """Between the worker's ticks."""

    def wanted(self) -> set[str]:
        """The names of the records that it is waiting for."""
        return set()

    def has_left(self) -> bool:
        return False

    def problems(self) -> list[str]:
        return []

    async def leave(self) -> None:
        await self._parts.session.leave()
