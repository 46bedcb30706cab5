"""The embedded broker."""

import asyncio
import logging
import socket

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

_SETTINGS = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}
_VERSION_5 = b"\x00\x04MQTT\x05"
_BYTES_TO_VERSION = 12
_CONNACK_UNACCEPTABLE_VERSION = b"\x20\x02\x00\x01"


class _Rewound:
    """A stream whose first bytes have been looked at, with the methods that amqtt calls."""

    def __init__(self, head: bytes, reader: asyncio.StreamReader) -> None:
        self._head, self._rest = head, StreamReaderAdapter(reader)
        self.feed_eof = self._rest.feed_eof

    async def read(self, n: int = -1) -> bytes:
        head, self._head = (self._head, b"") if n < 0 else (self._head[:n], self._head[n:])
        rest: bytes = await self._rest.read(max(n - len(head), -1))
        return head + rest


def serve_mqtt(listener: socket.socket) -> None:
    """For as long as the process lives. It keeps nothing on disk."""
    # It reports ordinary things as errors, such as a client that goes away.
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    asyncio.run(_serve(listener))


async def _serve(listener: socket.socket) -> None:
    asyncio.get_running_loop().set_exception_handler(lambda *_: None)
    broker = Broker(_SETTINGS)
    await broker.start()

    async def connected(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            head = await reader.readexactly(_BYTES_TO_VERSION)
            # amqtt would misread an MQTT 5 CONNECT and wait for ever, where it should refuse.
            if _VERSION_5 in head:
                writer.write(_CONNACK_UNACCEPTABLE_VERSION)
            else:
                streams = _Rewound(head, reader), StreamWriterAdapter(writer)
                await broker.external_connected(*streams, "default")
        finally:
            writer.close()

    server = await asyncio.start_server(connected, sock=listener)
    await server.serve_forever()
