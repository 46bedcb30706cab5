"""One connection to the broker, from CONNECT to its end: a paho client on the asyncio loop."""

import asyncio
import contextlib
import socket
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

from paho.mqtt.client import Client, ConnectFlags
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from monitor.contract.output import Publish
from monitor.service.mqtt.client import Message, QuickClient

_READ_SECONDS = 0.02
_MOST_IN_FLIGHT = 100
_FILTERS_A_PACKET = 8
"""AWS IoT Core takes no more."""

Receipt = Callable[[str | None], None]
"""Called with None once the broker has a message, or with why it refused."""


class Link:
    """What is unacknowledged in either direction dies with it, since packet ids begin anew."""

    def __init__(
        self,
        client: QuickClient,
        on_message: Callable[[Message], None],
        on_read: Callable[[bool], None],
    ) -> None:
        """Takes a client whose socket is open. `on_read` is told whether input has run dry."""
        self._client, self._on_message, self._on_read = client, on_message, on_read
        self._loop = asyncio.get_running_loop()
        self._socket = cast(Any, client.socket())
        self._descriptor: int = self._socket.fileno()
        self.is_v5 = client.protocol == MQTTProtocolVersion.MQTTv5
        self.accepted: asyncio.Future[ReasonCode] = self._loop.create_future()
        self.closed: asyncio.Future[ReasonCode] = self._loop.create_future()
        self.session_present = False
        self._most_in_flight, self._largest_packet = 20, 2**28
        self._receipts: dict[int, Receipt] = {}
        self._requests: dict[int, asyncio.Future[Sequence[ReasonCode]]] = {}
        self._packets = 0
        self._flush_is_due = False
        self._set_option(socket.TCP_NODELAY, 1)
        client.on_connect, client.on_disconnect = self._connected, self._disconnected
        client.on_subscribe = client.on_unsubscribe = self._answered
        client.on_message = lambda _client, _data, message: self._message(Message.of(message))
        client.on_quick_message, client.on_publish = self._message, self._published
        client.on_socket_close = lambda *_: self._unwatch()
        # With this callback set, paho queues its packets and leaves the writing to `flush`.
        client.on_socket_register_write = lambda *_: None
        self._loop.add_reader(self._descriptor, self._read)
        self.flush()

    def _set_option(self, option: int, value: int) -> None:
        # A WebSocket wrapper has no setsockopt, so go by the descriptor.
        with (
            contextlib.suppress(OSError),
            socket.socket(fileno=socket.dup(self._descriptor)) as raw,
        ):
            raw.setsockopt(socket.IPPROTO_TCP, option, value)

    def _unwatch(self) -> None:
        self._loop.remove_reader(self._descriptor)
        self._loop.remove_writer(self._descriptor)

    @property
    def is_open(self) -> bool:
        return not self.closed.done()

    def _read(self) -> None:
        read, deadline, dry = self._client.loop_read, time.monotonic() + _READ_SECONDS, False
        while self.is_open and not dry and time.monotonic() < deadline:
            for _ in range(16):
                before = self._packets
                read()
                if dry := self._packets == before:
                    break
        # TLS may hold decrypted bytes of which the selector knows nothing.
        if self.is_open and hasattr(self._socket, "pending") and self._socket.pending():
            self._loop.call_soon(self._read)
        self._on_read(dry)

    def _message(self, message: Message) -> None:
        self._packets += 1
        self._on_message(message)

    def _connected(
        self, _c: Client, _d: None, flags: ConnectFlags, code: ReasonCode, terms: Properties | None
    ) -> None:
        self.session_present = flags.session_present
        if self.is_v5:
            offered = getattr(terms, "ReceiveMaximum", _MOST_IN_FLIGHT)
            self._most_in_flight = min(offered, _MOST_IN_FLIGHT)
            self._largest_packet = getattr(terms, "MaximumPacketSize", self._largest_packet)
        if not self.accepted.done():
            self.accepted.set_result(code)

    def _disconnected(self, _c: Client, _d: None, _f: object, code: ReasonCode, _p: object) -> None:
        if self.is_open:
            self.closed.set_result(code)

    def _answered(
        self, _c: Client, _d: None, mid: int, codes: list[ReasonCode], _p: object
    ) -> None:
        self._packets += 1
        if request := self._requests.pop(mid, None):
            request.set_result(codes)

    def _published(self, _c: Client, _d: None, mid: int, code: ReasonCode, _p: object) -> None:
        self._packets += 1
        if receipt := self._receipts.pop(mid, None):
            receipt(str(code) if code.is_failure else None)

    async def wait(self, future: "asyncio.Future[Any]", seconds: float | None) -> bool:
        """Whether the future was done before the link closed or the time ran out."""
        either = {future, self.closed}
        await asyncio.wait(either, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
        return future.done()

    async def subscribe(self, filters: Mapping[str, bool], stale: Sequence[str]) -> list[str]:
        """Each filter says whether to see the sender's retain flag. Returns those refused."""
        wanted, asked = list(filters), []
        for start in range(0, len(wanted), _FILTERS_A_PACKET):
            names = wanted[start : start + _FILTERS_A_PACKET]
            terms: Any = [(name, self._options(filters[name])) for name in names]
            asked.append((names, self._request(self._client.subscribe(terms)[1])))
        for start in range(0, len(stale), _FILTERS_A_PACKET):
            names = list(stale[start : start + _FILTERS_A_PACKET])
            asked.append(([], self._request(self._client.unsubscribe(names)[1])))
        self.flush()
        refused = []
        for names, answer in asked:
            if await self.wait(answer, None):
                codes = zip(names, answer.result(), strict=False)
                refused += [name for name, code in codes if code.is_failure]
        return refused

    def _options(self, as_published: bool) -> SubscribeOptions | int:
        if not self.is_v5:
            return 1
        once = SubscribeOptions.RETAIN_SEND_IF_NEW_SUB
        return SubscribeOptions(1, retainAsPublished=as_published, retainHandling=once)

    def _request(self, mid: int | None) -> "asyncio.Future[Sequence[ReasonCode]]":
        future = self._requests[mid or 0] = self._loop.create_future()
        return future

    @property
    def room(self) -> int:
        """How many more messages may be published now."""
        return self._most_in_flight - len(self._receipts) if self.is_open else 0

    @property
    def is_settled(self) -> bool:
        return not self._receipts and not self._client.want_write()

    def publish(self, message: Publish, receipt: Receipt = lambda refusal: None) -> None:
        if len(message.payload) + len(message.topic.encode()) + 16 > self._largest_packet:
            return receipt("Packet too large")
        sent = self._client.publish(message.topic, message.payload, message.qos, message.retain)
        if message.qos:
            self._receipts[sent.mid] = receipt
        if not self._flush_is_due:
            self._flush_is_due = True
            self._loop.call_soon(self.flush)
        return None

    def acknowledge(self, mids: Iterable[int]) -> None:
        for mid in mids:
            self._client.ack(mid, 1)
        # Corked, thousands of four-byte packets leave as a few segments.
        if self.is_open and (cork := getattr(socket, "TCP_CORK", 0)):
            self._set_option(cork, 1)
            self.flush()
            if self.is_open:
                self._set_option(cork, 0)
        else:
            self.flush()

    def flush(self) -> None:
        self._flush_is_due = False
        if self.is_open:
            self._client.loop_write()
        if self.is_open and self._client.want_write():
            self._loop.add_writer(self._descriptor, self.flush)
        elif self.is_open:
            self._loop.remove_writer(self._descriptor)

    def keep_alive(self) -> None:
        self._client.loop_misc()
        self.flush()

    def close(self, politely: bool = False) -> None:
        """Unless politely, the broker publishes the will."""
        if self.is_open and politely:
            self._client.disconnect()
            self.flush()
        if self.is_open:
            self._unwatch()
            self.closed.cancel()
            self._client.on_socket_close = None
            self._socket.close()
