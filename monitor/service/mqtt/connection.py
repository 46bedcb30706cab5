"""Keeps a link to the broker up, and says in plain words why it is not."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import Protocol

from paho.mqtt.client import WebsocketConnectionError
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from monitor.config.sections import MqttSection
from monitor.contract.errors import InputError
from monitor.contract.output import Publish
from monitor.contract.time import SECOND
from monitor.service.logs import log, occasionally
from monitor.service.mqtt.client import Message, QuickClient
from monitor.service.mqtt.link import Link
from monitor.service.mqtt.settings import address, broker_name, explain, make_client

_WINDOW = 4096
"""How many messages the broker may send ahead of our acknowledgements."""
_ANSWER_SECONDS = 10.0
_PATIENCE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 4.0
_SHORT_LIFE_SECONDS = 15.0
_UNSUPPORTED_VERSION, _TAKEN_OVER = 132, 142
_LOGIN_REFUSED = (134, 135)


class Party(Protocol):
    """Whoever the connection serves."""

    def will(self) -> Publish | None: ...

    def filters(self) -> tuple[Mapping[str, bool], Sequence[str]]:
        """Those to subscribe to, each with whether to see its retain flag, and those to leave."""

    def accepted(self, link: Link) -> None: ...

    def subscribed(self, link: Link) -> None: ...

    def message(self, message: Message) -> None: ...

    def read(self, dry: bool) -> None: ...

    def lost(self) -> None: ...


class Connection:
    def __init__(
        self,
        section: MqttSection,
        client_id: str,
        party: Party,
        persistent: bool,
        obstacle: Callable[[], str | None] = lambda: None,
    ) -> None:
        """Raises InputError for credentials that cannot be read. It first connects once
        `obstacle` gives no reason to wait."""
        make_client(section, client_id)
        self._section, self._client_id = section, client_id
        self._party, self._persistent = party, persistent
        self._broker = broker_name(section)
        self.link: Link | None = None
        self.problem: str | None = f"not yet connected to the broker {self._broker}"
        self._short_lives, self._obstacle = 0, obstacle

    async def run(self) -> None:
        unconnected = self.problem
        while obstacle := self._obstacle():
            self.problem = obstacle
            occasionally.error("not connecting", cause=obstacle)
            await asyncio.sleep(1.0)
        self.problem, pause = unconnected, 0.0
        while True:
            began = time.monotonic()
            await self.run_once()
            occasionally.warning("no broker", about=self.problem or "", cause=self.problem)
            lasted = time.monotonic() - began > _SHORT_LIFE_SECONDS
            pause = 0.1 if lasted else min(2 * pause + 0.1, _LONGEST_PAUSE_SECONDS)
            await asyncio.sleep(pause)

    async def run_once(self) -> None:
        """Connect, and serve the party until the connection ends."""
        cause = await self._attempt(MQTTProtocolVersion.MQTTv5)
        if cause is None:
            cause = await self._attempt(MQTTProtocolVersion.MQTTv311)
        self.problem = f"the broker {self._broker}: {cause}"

    async def _attempt(self, protocol: MQTTProtocolVersion) -> str | None:
        """Returns why it ended, or None if the broker may not speak MQTT 5."""
        try:
            client = await self._open(protocol)
        except (OSError, UnicodeError, InputError, WebsocketConnectionError) as error:
            return f"cannot connect: {explain(error)}"
        if client.socket() is None:
            return "it closed the connection at once; does it want a client certificate?"
        link = self.link = Link(client, self._party.message, self._party.read)
        # Queued messages follow the CONNACK at once, and their acknowledgements need the link.
        self._party.accepted(link)
        pulse = asyncio.create_task(self._keep_alive(link))
        try:
            return await self._serve(link)
        finally:
            pulse.cancel()
            link.close()
            self.link = None
            self._party.lost()

    async def _open(self, protocol: MQTTProtocolVersion) -> QuickClient:
        section = self._section
        client = make_client(section, self._client_id, protocol, self._persistent)
        client.connect_timeout = _ANSWER_SECONDS
        client.max_inflight_messages = 0
        if will := self._party.will():
            client.will_set(*will)
        keepalive = min(max(section.keepalive // SECOND, 1), 65535)
        if protocol != MQTTProtocolVersion.MQTTv5:
            await _in_thread(lambda: client.connect(*address(section), keepalive))
            return client
        terms = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        terms.ReceiveMaximum = _WINDOW
        if self._persistent:
            terms.SessionExpiryInterval = min(section.session_expiry // SECOND, 2**32 - 1)
        host, port, clean = *address(section), not self._persistent
        await _in_thread(
            lambda: client.connect(host, port, keepalive, clean_start=clean, properties=terms)
        )
        return client

    async def _serve(self, link: Link) -> str | None:
        if not await link.wait(link.accepted, _ANSWER_SECONDS):
            if link.is_open:
                return None if link.is_v5 else "it does not answer"
            hint = "check the URL's scheme and port, and whether it wants a client certificate"
            return None if link.is_v5 else f"it closed the connection unanswered; {hint}"
        if (code := link.accepted.result()).is_failure:
            if code.value == _UNSUPPORTED_VERSION and link.is_v5:
                return None
            hint = "; check the username and password" if code.value in _LOGIN_REFUSED else ""
            return f"it refused the connection: {code}{hint}"
        began = time.monotonic()
        self._subscribing = asyncio.create_task(self.subscribe())
        # A resumed session has its subscriptions, and the answers may wait behind a long backlog.
        await link.wait(self._subscribing, _PATIENCE_SECONDS if link.session_present else None)
        if link.is_open:
            self.problem = self.problem if self._subscribing.done() else None
            self._party.subscribed(link)
            if self._short_lives < 3:
                log.info("connected", broker=self._broker, client_id=self._client_id)
            await link.wait(link.closed, None)
        self._short_lives = (self._short_lives + 1) * (
            time.monotonic() - began < _SHORT_LIFE_SECONDS
        )
        return self._why_lost(link)

    async def subscribe(self) -> None:
        """Bring the broker's subscriptions into line with the party's filters."""
        if (link := self.link) and link.accepted.done():
            refused = await link.subscribe(*self._party.filters())
            self.problem = None if link.is_open else self.problem
            if refused:
                self.problem = f"the broker refused the subscription to {', '.join(refused[:5])}"
                log.error("subscription refused", cause=self.problem)

    def _why_lost(self, link: Link) -> str:
        if link.closed.cancelled():
            return "connecting afresh"
        code = link.closed.result()
        rival = f'another process with the client id "{self._client_id}"'
        if code.value == _TAKEN_OVER:
            return f"the session was taken over by {rival}"
        if self._short_lives >= 3:
            return f"the connection keeps dropping; is there {rival}?"
        return f"the connection was lost ({code})"

    @staticmethod
    async def _keep_alive(link: Link) -> None:
        while not await link.wait(link.closed, 1.0):
            link.keep_alive()


async def _in_thread(blocking: Callable[[], object]) -> None:
    """A daemon thread, unlike asyncio's own, cannot hold up the exit."""
    future: Future[object] = Future()

    def work() -> None:
        with contextlib.suppress(RuntimeError):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(blocking())
                except Exception as error:
                    future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    await asyncio.wrap_future(future)
