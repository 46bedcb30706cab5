"""Takes messages in, commits them in groups, and only then acknowledges them."""

import asyncio
import time
from collections import deque
from collections.abc import Callable

from monitor.service.board import Vitals
from monitor.service.clock import ArrivalClock
from monitor.service.dispatch import Dispatcher
from monitor.service.logs import log, occasionally
from monitor.service.mqtt.client import Message
from monitor.service.mqtt.link import Link
from monitor.store.store import Store

_LARGEST_GROUP = 1500
_LARGEST_GROUP_READINGS = 50_000
_SMALL_WINDOW = 10
"""With this many unacknowledged, an idle broker may be waiting for us."""
_IDLE_SECONDS = 0.002
_LONGEST_WAIT_SECONDS = 0.05
_MOST_HELD_BYTES = 64 * 2**20
_BYTES_A_MESSAGE = 2000


class Intake:
    def __init__(
        self, store: Store, clock: ArrivalClock, vitals: Vitals, committed: Callable[[], None]
    ) -> None:
        self._store, self._clock, self._vitals, self._committed = store, clock, vitals, committed
        self._loop = asyncio.get_running_loop()
        self.dispatcher: Dispatcher | None = None
        """None while the assets are being opened. Messages are then held."""
        self._link: Link | None = None
        self._unacknowledged: list[int] = []
        self._uncommitted = 0
        self._group_began = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self._held: deque[tuple[Message, int]] = deque()
        self._held_bytes = 0
        self._needs_redelivery = False
        self.busy_since: float | None = None
        """Since when input has not run dry: there is a backlog."""

    def attach(self, link: Link | None) -> None:
        """The broker will redeliver whatever the last link left unacknowledged."""
        self._link, self.busy_since, self._needs_redelivery = link, None, False
        self._unacknowledged.clear()
        self._held = deque(held for held in self._held if not held[0].qos)
        self._held_bytes = sum(len(one.payload) + _BYTES_A_MESSAGE for one, _ in self._held)

    def abandon(self) -> None:
        """Take and acknowledge nothing more."""
        self.dispatcher = None
        self.attach(None)

    def message(self, message: Message) -> None:
        if self.dispatcher is None or self._store.database.failure or self._held:
            self._hold(message)
        else:
            self._take(self.dispatcher, message, self._clock.now())

    def _take(self, dispatcher: Dispatcher, message: Message, arrival: int) -> None:
        dispatcher.take(message, arrival)
        self._uncommitted += 1
        if message.qos:
            self._unacknowledged.append(message.mid)

    def _hold(self, message: Message) -> None:
        if self._held_bytes < _MOST_HELD_BYTES and not self._needs_redelivery:
            self._held.append((message, self._clock.now()))
            self._held_bytes += len(message.payload) + _BYTES_A_MESSAGE
        elif message.qos:
            self._needs_redelivery = True
        else:
            self._vitals.counts["messages_missed"] += 1
            occasionally.error("dropping QoS 0 messages, which cannot be stored for now")

    def _release_held(self) -> None:
        if self.dispatcher is None or not self._held:
            return
        while self._held and self.dispatcher:
            self._take(self.dispatcher, *self._held.popleft())
        self._held_bytes = 0
        if self.commit() and self._needs_redelivery and self._link:
            self._link.close()

    def read(self, dry: bool) -> None:
        """After each burst of reading: commit now, or soon."""
        now = time.monotonic()
        self.busy_since = None if dry else self.busy_since or now
        if not self._uncommitted or self._store.database.failure:
            return
        self._group_began = self._group_began or now
        wait = self._group_began + _LONGEST_WAIT_SECONDS - now
        if dry and self._uncommitted >= _SMALL_WINDOW:
            wait = min(wait, _IDLE_SECONDS)
        full = len(self._store.journal.times) >= _LARGEST_GROUP_READINGS
        if wait <= 0 or full or self._uncommitted >= _LARGEST_GROUP:
            self.commit()
            return
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(wait, self.commit)

    def commit(self) -> bool:
        """Whether everything taken so far is on disk."""
        if self._timer:
            self._timer.cancel()
        self._timer, self._group_began = None, 0.0
        was_writable, self._vitals.store_writable = (
            self._vitals.store_writable,
            self._store.commit(),
        )
        if not self._vitals.store_writable:
            occasionally.error("nothing is acknowledged", cause=self._store.database.failure)
            return False
        if not was_writable:
            log.info("the store can be written again")
        if self._uncommitted:
            self._vitals.counts.update(messages=self._uncommitted, commits=1)
            self._uncommitted = 0
        if self._link and self._unacknowledged:
            self._link.acknowledge(self._unacknowledged)
            self._unacknowledged.clear()
        self._committed()
        self._release_held()
        return self._store.database.failure is None
