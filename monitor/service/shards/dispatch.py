"""A shard's dispatcher: it also parks messages, and picks out the cuts."""

from collections.abc import Callable, Iterable

from monitor.config.plan import Plant
from monitor.service.dispatch import Dispatcher
from monitor.service.mqtt.client import Message
from monitor.service.shards.everything import Parts
from monitor.service.shards.parking import Parking


class ShardDispatcher(Dispatcher):
    def __init__(
        self,
        plant: Plant,
        every_asset: Iterable[str],
        parts: Parts,
        parking: Parking,
        on_mark: Callable[[Message, int], None],
    ) -> None:
        outbox = parts.outbox
        super().__init__(plant, parts.fleet, parts.store, parts.clock, parts.vitals, outbox.send)
        self._cuts, self._parking, self._on_mark = outbox.topics.cuts, parking, on_mark
        self._not_running = set(map(outbox.topics.commands, every_asset)) - self.commanded.keys()

    def take(self, message: Message, arrival: int) -> None:
        if message.topic == self._cuts:
            self._on_mark(message, arrival)
        elif message.topic not in self._not_running:
            # A gateway's message may be for parked and running assets alike.
            self._parking.offer(message, arrival)
            super().take(message, arrival)
        elif message.topic in self._parking.commanded and self._is_first_delivery(message):
            self._parking.park(message, arrival)
