"""A simulated fleet, its messages, and a publisher fast enough not to be what is measured."""

import json
import socket
import struct
import threading
import time
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

Message = tuple[str, bytes]

LEVELS = {"speed": 3000.0, "metal": 538.0, "shaft": 50.0}
SPARES = {f"spare{number}": 20.0 for number in range(7)}
_UNITS = {"speed": "rpm", "metal": "degC"}
_ESTIMATORS = """
[templates.unit.estimators]
hours = { kind = "eoh", speed = "speed", running_above = 2700, initial = "new" }
shaft = { kind = "trend", signal = "shaft", threshold = 82.5, window = "10m" }
[templates.unit.estimators.rotor]
kind = "creep_fatigue"
temperature = "metal"
speed = "speed"
bore_radius = 0.05
outer_radius = 0.3
initial = "new"
[templates.unit.alarms]
hours_life = { watch = "hours.rul.p05", below = "90d" }
shaft_life = { watch = "shaft.rul.p05", below = "1h" }
rotor_life = { watch = "rotor.rul.p05", below = "90d" }
shaft_high = { watch = "shaft", above = 200 }
"""
_TWO_MORE = """
[templates.unit.estimators.casing]
kind = "blr"
signal = "spare0"
threshold = 100
window = "10m"
[templates.unit.estimators.bearing]
kind = "change_point"
signal = "spare1"
window = "10m"
"""


def fleet_config(assets: int, batched: bool = False, large: bool = False) -> str:
    """Three signals and three estimators an asset, or with `large` ten and five."""
    lines = ["[templates.unit.signals]"]
    for name in LEVELS | SPARES if large else LEVELS:
        source = f'"plant/{{asset}}", tag = "{name}"' if batched else f'"plant/{{asset}}/{name}"'
        lines.append(f'{name} = {{ topic = {source}, unit = "{_UNITS.get(name, "um")}" }}')
    lines += [_ESTIMATORS, _TWO_MORE if large else "", "[assets]"]
    return "\n".join([*lines, *(f'u{n} = {{ template = "unit" }}' for n in range(assets))])


def _readings(assets: int, seconds: int, large: bool) -> Iterator[tuple[int, str, int, float]]:
    """Every signal once a second, ending about now."""
    chance, levels = np.random.default_rng(0), LEVELS | SPARES if large else LEVELS
    first = int(time.time()) - seconds
    for second in range(first, first + seconds):
        noise = iter(chance.normal(0, 0.5, assets * len(levels)).round(2).tolist())
        for asset in range(assets):
            for name, level in levels.items():
                yield asset, name, second, round(level + next(noise), 2)


def single_readings(assets: int, seconds: int, large: bool = False) -> Iterator[Message]:
    for asset, name, second, value in _readings(assets, seconds, large):
        yield f"plant/u{asset}/{name}", b'{"time":%d,"value":%r}' % (second, value)


def gateway_batches(assets: int, seconds: int) -> Iterator[Message]:
    """Kepware's format, 100 readings a message."""
    batches: list[list[dict[str, object]]] = [[] for _ in range(assets)]
    for asset, name, second, value in _readings(assets, seconds, large=False):
        batches[asset].append({"id": name, "v": value, "q": True, "t": second * 1000})
        if len(batches[asset]) == 100:
            body = {"timestamp": second * 1000, "values": batches[asset]}
            yield f"plant/u{asset}", json.dumps(body, separators=(",", ":")).encode()
            batches[asset] = []


def _packet(kind: int, body: bytes) -> bytes:
    length, digits = len(body), bytearray()
    while length > 127:
        digits.append(length % 128 + 128)
        length //= 128
    return bytes([kind, *digits, length]) + body


class Firehose:
    """An MQTT 3.1.1 publisher at QoS 1 that writes ready-made packets."""

    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.sendall(_packet(0x10, b"\0\4MQTT\4\2\0\0\0\0"))
        self._socket.recv(4, socket.MSG_WAITALL)
        self._sent = self._answered_bytes = 0
        threading.Thread(target=self._count_answers, daemon=True).start()

    def _count_answers(self) -> None:
        while answers := self._socket.recv(65536):
            self._answered_bytes += len(answers)

    @staticmethod
    def pack(messages: Iterable[Message]) -> list[bytes]:
        return [
            _packet(0x32, struct.pack(f"!H{len(t)}sH", len(t), t.encode(), n % 65535 + 1) + payload)
            for n, (t, payload) in enumerate(messages)
        ]

    def send(self, packets: Sequence[bytes]) -> None:
        self._socket.sendall(b"".join(packets))
        self._sent += len(packets)

    def finish(self) -> None:
        """Returns once the broker has them all."""
        while self._answered_bytes < 4 * self._sent:
            time.sleep(0.01)
        self._socket.shutdown(socket.SHUT_RDWR)
