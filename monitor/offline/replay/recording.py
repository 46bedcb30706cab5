"""Reads MQTT messages from JSON Lines, as `mosquitto_sub -F %J` or `-F %j` writes them."""

import re
from array import array
from collections import defaultdict
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json

from monitor.config.plan import Plant, SignalPlan
from monitor.contract.errors import InputError
from monitor.contract.format import Malformed
from monitor.contract.outcome import Reject
from monitor.contract.time import NEVER, parse_time
from monitor.engine.commands import command_fields, command_time
from monitor.engine.intake import CLOCK_SET, FUTURE_MARGIN, Front, Inlet, to_number
from monitor.ingest.router import Router
from monitor.offline.replay.collector import Collector, Command, value_range
from monitor.offline.tables.source import TOO_LONG, Progress, Source
from monitor.offline.tables.tally import listing

_HELD_READINGS = 2**16
_UNTIMED = Reject("malformed", 'the payload has no time, and its line has no "tst"')
_NOT_A_MESSAGE = 'not a JSON object with "topic" and "payload"'


def is_recording(source: Source) -> bool:
    """By its first lines, of which some may be cut off, or the recorder's warnings."""
    with closing(source.blocks()) as blocks:
        text = next((text for text, _ in blocks if text and text.strip()), "")
    if re.match(r'\s*\[\s*\{\s*"', text):
        raise InputError(
            f"{source.name}: this is one JSON list; write a message a line (jq -c .[])"
        )
    objects = [bool(re.match(r'\s*\{\s*"', line)) for line in text.strip().split("\n", 8)[:8]]
    return 2 * sum(objects) >= len(objects)


class Recording:
    """Each file is one recording: a reading is late by the newest before it in that file."""

    def __init__(self, source: Source, collector: Collector, plant: Plant) -> None:
        self._source = source
        self._tally = source.tally
        self._collector = collector
        self._router = Router(collector.signals, plant.mqtt.max_payload)
        self._command_topics = {f"{plant.mqtt.prefix}/{n}/commands": n for n in collector.assets}
        self._fronts = {name: Front(plant.store.rewind) for name in collector.assets}
        self._inlets = {
            signal: Inlet(signal, self._fronts[signal.asset], tally)
            for signal, tally in collector.tallies.items()
        }
        self._held: dict[SignalPlan, tuple[array[int], array[float]]] = defaultdict(
            lambda: (array("q"), array("d"))
        )
        self._held_count = 0
        self._strange_topics: dict[str, None] = {}
        self._matched = False

    def collect(self, progress: Progress) -> None:
        for text, first in self._source.blocks(progress):
            if text is None:
                self._tally.skip(TOO_LONG, first)
                continue
            for number, line in enumerate(text.split("\n"), first):
                if not line or line.isspace():
                    continue
                if reason := self._take_line(line):
                    self._tally.skip(reason, number)
                else:
                    self._tally.used += 1
            self._router.take_notices()
            if self._held_count > _HELD_READINGS:
                self._hand_over()
        self._hand_over()
        if not self._matched:
            found = listing(list(self._strange_topics))
            problem = f"no message holds a signal or a command; its topics are {found}"
            problem = problem if found else f"each line is {_NOT_A_MESSAGE}"
            raise InputError(f"{self._source.name}: {problem}")

    def _take_line(self, line: str) -> str | None:
        """Returns why it was skipped, if it was."""
        try:
            message = from_json(line.rstrip(", "))
            topic, payload = message["topic"], message["payload"]
        except (ValueError, TypeError, KeyError):
            return _NOT_A_MESSAGE
        if not isinstance(topic, str):
            return _NOT_A_MESSAGE
        try:
            arrival = _arrival(message)
        except ValueError:
            return 'with a "tst" that is no time'
        retained, payload = message.get("retain") in (1, "true"), _as_sent(payload)
        if asset := self._command_topics.get(topic):
            self._matched = True
            if retained:
                return "with a retained command"
            self._take_command(asset, payload, arrival)
            return None
        now = self._collector.now
        try:
            readings = self._router.read(topic, payload, retained, arrival or now)
        except Malformed as error:
            self._matched = True
            shown = payload[:80].decode(errors="replace") or None
            for signal in self._router.signals_on(topic):
                self._inlets[signal].reject(None, shown, Reject("malformed", str(error)))
            return "malformed"
        if not readings:
            self._matched |= bool(self._router.signals_on(topic))
            if len(self._strange_topics) <= 60:
                self._strange_topics[topic[:100]] = None
            return "of no signal"
        self._matched, usable = True, False
        for signal, time, raw, why in readings:
            if why := why or (_UNTIMED if arrival is None and time == now else None):
                self._inlets[signal].reject(None if why is _UNTIMED else time, raw, why)
            else:
                usable |= self._take_reading(signal, time, raw, min(arrival or now, now))
        return None if usable else "with no usable reading"

    def _take_reading(self, signal: SignalPlan, time: int, raw: object, arrival: int) -> bool:
        front = self._fronts[signal.asset]
        value = raw if type(raw) is float else to_number(raw, signal.words)
        low, high = value_range(signal)
        earliest = max(CLOCK_SET, front.newest - front.rewind)
        if not (low <= value <= high and earliest <= time <= arrival + FUTURE_MARGIN):
            # The inlet refuses it too, and says why as the daemon would.
            self._inlets[signal].offer(time, raw, arrival)
            return False
        front.newest = max(front.newest, time)
        times, values = self._held[signal]
        times.append(time)
        values.append(value)
        self._held_count += 1
        return True

    def _take_command(self, asset: str, payload: bytes, arrival: int | None) -> None:
        collector = self._collector
        present = self._fronts[asset].newest
        present = collector.newest[asset] if present == NEVER else present
        try:
            fields = command_fields(payload)
        except InputError:
            fields = {}
        arrival = arrival or collector.now
        after = command_time(fields)
        if after is None or after > arrival + FUTURE_MARGIN:
            after = present
        if "supersedes" in fields:
            # What it corrects must be there first, whatever their dates.
            after = max([after, *(earlier.after for earlier in collector.commands[asset])])
        collector.commands[asset].append(Command(after, payload, arrival))

    def _hand_over(self) -> None:
        for signal, (times, values) in self._held.items():
            self._collector.add(signal, np.array(times, np.int64), np.array(values, np.float64))
        self._held.clear()
        self._held_count = 0


def _arrival(message: Mapping[str, Any]) -> int | None:
    if (stamp := message.get("tst")) is None:
        return None
    # Mosquitto 2.0 writes local time with both a Z and its offset.
    return parse_time(stamp.replace("Z+", "+").replace("Z-", "-") if type(stamp) is str else stamp)


def _as_sent(payload: object) -> bytes:
    if isinstance(payload, str):
        return payload.encode()
    return b"" if payload is None else to_json(payload)
