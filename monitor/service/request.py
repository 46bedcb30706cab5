"""Sends one command to a running daemon, over a connection of its own, and awaits the reply."""

import asyncio
import contextlib
import json
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

from monitor.config.sections import MqttSection
from monitor.contract.errors import OperationError
from monitor.contract.output import Publish
from monitor.engine.records import Record
from monitor.service.logs import configure_logs
from monitor.service.mqtt.client import Message
from monitor.service.mqtt.connection import Connection
from monitor.service.mqtt.link import Link
from monitor.service.topics import Topics


def request(section: MqttSection, asset: str, fields: Mapping[str, Any], seconds: float) -> Record:
    configure_logs("critical")

    async def exchange() -> Record:
        return await _Request(section, asset, fields).run(seconds)

    return asyncio.run(exchange())


class _Request:
    def __init__(self, section: MqttSection, asset: str, fields: Mapping[str, Any]) -> None:
        topics = Topics(section.prefix)
        self._events, self._id = topics.events(asset), fields["id"]
        self._command = Publish(topics.commands(asset), json.dumps(fields).encode(), 1)
        self._reply: asyncio.Future[Record] = asyncio.get_running_loop().create_future()
        self._is_published = False
        # The daemon's own client id would throw the daemon off the broker.
        client_id = f"{section.client_id}-send-{uuid.uuid4().hex[:6]}"
        self._connection = Connection(section, client_id, self, persistent=False)

    async def run(self, seconds: float) -> Record:
        attempt = asyncio.create_task(self._connection.run_once())
        waits: set[asyncio.Future[Any]] = {attempt, self._reply}
        await asyncio.wait(waits, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
        if link := self._connection.link:
            link.close(politely=True)
        attempt.cancel()
        if self._reply.done():
            return self._reply.result()
        if not self._is_published:
            raise OperationError(f"not sent: {self._connection.problem}")
        raise OperationError(
            "no reply: is the daemon running? The broker may hold the command until it is; "
            f"to send it again without acting twice, add id={self._id}"
        )

    def will(self) -> None:
        return None

    def filters(self) -> tuple[Mapping[str, bool], Sequence[str]]:
        return {self._events: False}, ()

    def accepted(self, link: Link) -> None:
        """The command waits until its reply can be heard."""

    def subscribed(self, link: Link) -> None:
        self._is_published = True
        link.publish(self._command, self._receipt)

    def _receipt(self, refusal: str | None) -> None:
        if refusal:
            cause = f"the broker denied a publish to {self._command.topic}: {refusal}"
            self._reply.set_exception(OperationError(f"{cause}; use a login that may command"))

    def message(self, message: Message) -> None:
        with contextlib.suppress(ValueError, LookupError, TypeError, asyncio.InvalidStateError):
            event = json.loads(message.payload)
            if (event["type"], event["id"]) == ("command", self._id) and "ok" in event:
                self._reply.set_result(event)

    def read(self, dry: bool) -> None:
        """There is nothing to commit."""

    def lost(self) -> None:
        """`run` reports it."""
