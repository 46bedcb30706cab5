"""Publishes the simulated plant as a gateway would: its history first, then live."""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from monitor.contract.time import SECOND, parse_time
from monitor.demo import story
from monitor.demo.story import Unit

_PREFIX = "turbine-monitor"
_PLAYBACK_SECONDS = 16.0
_PLAYBACK_STEPS = 32
_LIVE_SECONDS = 2.0
_NOT_LIVE = ("strain",)

Message = tuple[str, Any]


def story_origin(now: float) -> int:
    """The Unix time of the story's hour 0. Whole days keep daily windows the same on every run."""
    return (int(now) // 86_400 - story.HISTORY_DAYS) * 86_400


def messages(name: str, unit: Unit, origin: int, after: float, until: float) -> Iterator[Message]:
    """One unit's topics and payloads between two hours of the story, in time order."""
    for hour, fields in unit.commands:
        if after < hour <= until:
            yield from _readings(name, unit, origin, after, hour)
            yield f"{_PREFIX}/{name}/commands", {**fields, "time": origin + round(hour * 3600)}
            after = hour
    yield from _readings(name, unit, origin, after, until)


def _readings(name: str, unit: Unit, origin: int, after: float, until: float) -> Iterator[Message]:
    rows: dict[float, dict[str, float]] = {}
    for tag, (hours, values) in unit.signals.items():
        span = slice(*np.searchsorted(hours, [after, until], "right"))
        for hour, value in zip(hours[span].tolist(), values[span].round(3).tolist(), strict=True):
            rows.setdefault(hour, {"time": origin + round(hour * 3600)})[tag] = value
    if rows:
        yield f"demo/{name}", [rows[hour] for hour in sorted(rows)]


def _wait_for(condition: Callable[[], bool]) -> None:
    while not condition():
        time.sleep(0.02)


class Gateway:
    def __init__(self, port: int, units: Mapping[str, Unit]) -> None:
        self._port, self._units = port, units
        self._origin = story_origin(time.time())
        self._sent_until = -1.0
        self._daemon_is_online = False
        self._taken_until = dict.fromkeys(units, 0.0)
        """The Unix time of each unit's newest result."""
        self._chance = np.random.default_rng(0)
        self._client = Client(CallbackAPIVersion.VERSION2, "simulated-plant")
        self._client.on_connect = lambda client, *_: client.subscribe(
            [(f"{_PREFIX}/status", 0), (f"{_PREFIX}/+/results/hours", 0)]
        )
        self._client.on_message = lambda _client, _data, message: self._hear(message)

    def run(self, on_online: Callable[[], None], on_live: Callable[[], None]) -> None:
        """For as long as the process lives."""
        self._client.connect("127.0.0.1", self._port)
        self._client.loop_start()
        # The broker keeps nothing for a daemon that has not subscribed yet.
        _wait_for(lambda: self._daemon_is_online)
        on_online()
        self._play_history()
        on_live()
        began = time.monotonic()
        while True:
            time.sleep(_LIVE_SECONDS)
            self._send_present(time.monotonic() - began)

    def _hear(self, message: MQTTMessage) -> None:
        if message.topic == f"{_PREFIX}/status":
            self._daemon_is_online = message.payload == b"online"
            return
        try:
            stamp = parse_time(json.loads(message.payload)["time"])
        except (ValueError, LookupError, TypeError):
            return  # Anyone trying the demo may publish here.
        self._taken_until[message.topic.split("/")[1]] = stamp / SECOND

    def _play_history(self) -> None:
        """Returns once the daemon has taken it all."""
        present = (time.time() - self._origin) / 3600
        for step in range(1, _PLAYBACK_STEPS + 1):
            self._send_until(present * step / _PLAYBACK_STEPS)
            time.sleep(_PLAYBACK_SECONDS / _PLAYBACK_STEPS)
        now = self._send_present(0.0)
        _wait_for(lambda: min(self._taken_until.values()) >= now)

    def _send_until(self, hour: float) -> None:
        for name, unit in self._units.items():
            for topic, payload in messages(name, unit, self._origin, self._sent_until, hour):
                self._client.publish(topic, json.dumps(payload), qos=1)
        self._sent_until = max(hour, self._sent_until)

    def _send_present(self, seconds_live: float) -> int:
        now = int(time.time())
        hour = (now - self._origin) / 3600
        self._send_until(hour)
        for name, unit in self._units.items():
            row: dict[str, float] = {"time": now}
            for tag, series in unit.signals.items():
                if tag not in _NOT_LIVE:
                    value = float(np.interp(hour, *series)) * self._chance.normal(1, 0.0005)
                    excess = story.oil_excess_c(seconds_live) if tag == "oil" else 0.0
                    row[tag] = round(value + excess, 3)
            self._client.publish(f"demo/{name}", json.dumps(row), qos=1)
        return now
