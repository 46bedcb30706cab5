"""Feeds messages to a link a few at a time. A retained topic waits with its newest payload only."""

import asyncio
import itertools
import time
from collections import OrderedDict
from functools import partial

from monitor.contract.output import Publish
from monitor.service.logs import occasionally
from monitor.service.mqtt.link import Link

RETRY_SECONDS = 10.0
_MOST_WAITING = 500_000


class Sender:
    """Without a link, messages are dropped: whoever owns it restates everything on connecting."""

    def __init__(self) -> None:
        self.link: Link | None = None
        self._waiting: OrderedDict[str | int, Publish] = OrderedDict()
        self._numbers = itertools.count()
        self._refused: dict[str, Publish] = {}
        self._refusals: dict[str, str] = {}
        self._retry_at = 0.0

    def attach(self, link: Link | None) -> None:
        self.link = link
        self._waiting.clear()
        self._refused.clear()
        self._refusals.clear()

    @property
    def problem(self) -> str | None:
        return next(iter(list(self._refusals.values())), None)

    @property
    def is_settled(self) -> bool:
        return self.link is None or (not self._waiting and self.link.is_settled)

    def send(self, message: Publish, urgent: bool = False) -> None:
        if self.link is not None and len(self._waiting) < _MOST_WAITING:
            key = message.topic if message.retain else next(self._numbers)
            self._waiting[key] = message
            self._refused.pop(message.topic, None)
            if urgent:
                self._waiting.move_to_end(key, last=False)

    def pump(self) -> None:
        if self._refusals and time.monotonic() >= self._retry_at:
            self._retry_at = time.monotonic() + RETRY_SECONDS
            self._retry()
        while self.link and self._waiting and self.link.room > 0:
            message = self._waiting.popitem(last=False)[1]
            self.link.publish(message, partial(self._receipt, message))

    async def settle(self, seconds: float = 3.0) -> None:
        """Wait, for a while at most, until the broker has everything."""
        deadline = time.monotonic() + seconds
        while not self.is_settled and time.monotonic() < deadline:
            self.pump()
            await asyncio.sleep(0.005)

    def _retry(self) -> None:
        for message in list(self._refused.values()):
            self._waiting.setdefault(message.topic, message)

    def _receipt(self, message: Publish, refusal: str | None) -> None:
        if refusal is None:
            self._refusals.pop(message.topic, None)
            self._refused.pop(message.topic, None)
            return
        if message.retain:
            self._refused[message.topic] = message
        self._note_refusal(message.topic, refusal)

    def _note_refusal(self, topic: str, refusal: str) -> None:
        if not self._refusals:
            self._retry_at = time.monotonic() + RETRY_SECONDS
        cause = f"the broker denied a publish to {topic}: {refusal}; check its ACL"
        self._refusals[topic] = cause
        occasionally.error("publish denied", cause=cause)
