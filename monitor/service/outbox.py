"""What leaves on the main connection: stored events first, then retained results and alarms."""

from collections.abc import Iterable
from functools import partial

from monitor.contract.output import Publish
from monitor.service.mqtt.link import Link
from monitor.service.mqtt.sender import Sender
from monitor.service.topics import Topics
from monitor.store.store import Store


class Outbox(Sender):
    def __init__(self, store: Store, topics: Topics) -> None:
        super().__init__()
        self._store, self.topics = store, topics
        self._last_event = 0
        self.has_events = True
        """There may be committed events that this link has not been given."""
        self._retained: set[str] = set(store.database.recall("retained", []))
        self._retained_changed = False

    def attach(self, link: Link | None) -> None:
        super().attach(link)
        self._last_event, self.has_events = 0, True

    @property
    def is_settled(self) -> bool:
        return self.link is None or (super().is_settled and not self.has_events)

    def restate(self, messages: Iterable[Publish]) -> None:
        """Send these, and clear every other topic that was ever retained."""
        stale = set(self._retained)
        for message in messages:
            stale.discard(message.topic)
            self.send(message)
        for topic in stale:
            self.send(Publish(topic, b"", 1, True))

    def disown(self, assets: set[str]) -> None:
        """Their retained topics are another shard's from now on, and not this one's to clear."""
        self._retained = {topic for topic in self._retained if assets.isdisjoint(topic.split("/"))}
        self._retained_changed = True

    def send(self, message: Publish, urgent: bool = False) -> None:
        super().send(message, urgent)
        if message.retain and message.payload and message.topic not in self._retained:
            self._retained.add(message.topic)
            self._retained_changed = True

    def say_status(self, word: bytes) -> None:
        super().send(Publish(self.topics.status, word, 1, True), urgent=True)

    def save(self) -> None:
        if self._retained_changed:
            self._retained_changed = False
            self._store.database.remember("retained", sorted(self._retained))

    def pump(self) -> None:
        while self.link and self.has_events and (room := self.link.room) > 0:
            events = self._store.unsent(self._last_event, room)
            self.has_events = len(events) == room
            for event in events:
                self._last_event = event.number
                message = Publish(self.topics.events(event.asset), event.record.encode(), 1)
                self.link.publish(message, partial(self._event_receipt, event.number, message))
        super().pump()

    def _retry(self) -> None:
        super()._retry()
        self._last_event, self.has_events = 0, True

    def _event_receipt(self, number: int, message: Publish, refusal: str | None) -> None:
        self._receipt(message, refusal)
        if refusal is None:
            self._store.mark_sent(number)

    def _receipt(self, message: Publish, refusal: str | None) -> None:
        super()._receipt(message, refusal)
        if refusal is None and not message.payload and message.topic not in self._waiting:
            self._retained.discard(message.topic)
            self._retained_changed = True
