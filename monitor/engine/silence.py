"""Which signals have gone silent, and whose clocks are off. Judged on arrival time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from monitor.contract.time import DAY, MINUTE, NEVER, format_duration
from monitor.engine.intake import Inlet
from monitor.engine.signals import SignalState

_UNLEARNED_LIMIT = DAY
_TOLERATED_OFFSET = MINUTE
_SIGHTINGS = 8


@dataclass(slots=True)
class _Hearing:
    heard: int = NEVER
    lapse: int = 0
    """How long its last silence lasted."""
    patience: int = 0
    """A gateway that sends in bursts is silent for longer than its readings' times suggest."""
    offset: int = 0
    offset_seen: int = 0


class Silence:
    def __init__(self, inlets: Mapping[str, Inlet], lost: dict[str, str], started: int) -> None:
        """`lost` is the stored reason for each signal that raised `data_lost`; it is kept up."""
        self._inlets = {name: inlet for name, inlet in inlets.items() if inlet.plan.section.topic}
        self._hearings = {name: _Hearing() for name in self._inlets}
        self._started = started
        self.lost = lost
        self.stale = set(lost)
        for name in lost.keys() - self._inlets.keys():
            del lost[name]

    def judge(self, signals: Mapping[str, SignalState], now: int, listening: int | None) -> None:
        """`listening` is since when the broker has been connected. Without one, no signal is
        to blame: it turns stale but raises no alarm."""
        for name, inlet in self._inlets.items():
            hearing = self._hearings[name]
            if inlet.heard != hearing.heard:
                self._heard(name, inlet, hearing)
            limit = inlet.plan.section.stale_after or self._limit(inlet, signals[name], hearing)
            since = max(inlet.heard, self._started)
            if now - since > limit:
                self.stale.add(name)
                if listening is not None and now - listening > limit and name not in self.lost:
                    self.lost[name] = f"nothing usable for over {format_duration(int(limit))}"

    @staticmethod
    def _limit(inlet: Inlet, signal: SignalState, hearing: _Hearing) -> float:
        if inlet.plan.words:
            # Words mark events, such as starts, which keep no rhythm.
            return math.inf
        learned = signal.rhythm.limit
        return max(_UNLEARNED_LIMIT if math.isinf(learned) else learned, hearing.patience)

    def _heard(self, name: str, inlet: Inlet, hearing: _Hearing) -> None:
        elapsed = inlet.heard - hearing.heard
        if name in self.lost and hearing.heard != NEVER:
            hearing.patience = min(2 * min(hearing.lapse, elapsed), _UNLEARNED_LIMIT)
            hearing.lapse = elapsed
        offset = inlet.heard - inlet.newest
        steady = abs(offset) > _TOLERATED_OFFSET and abs(offset - hearing.offset) < elapsed / 2
        hearing.offset_seen = hearing.offset_seen + 1 if steady else 0
        hearing.heard, hearing.offset = inlet.heard, offset
        self.lost.pop(name, None)
        self.stale.discard(name)

    def silence(self, name: str, reason: str) -> None:
        """Its sender is known to be dead."""
        self._hearings[name].heard = self._inlets[name].heard
        self.lost[name] = reason
        self.stale.add(name)

    def problem(self) -> str | None:
        return "; ".join(f"{name}: {why}" for name, why in sorted(self.lost.items())) or None

    def clock_problem(self, name: str) -> str | None:
        if (hearing := self._hearings.get(name)) is None:
            return None
        if self._inlets[name].off_clock >= _SIGHTINGS // 2:
            return "its times keep being rejected as future or too_late"
        if hearing.offset_seen < _SIGHTINGS:
            return None
        side = "behind" if hearing.offset > 0 else "ahead of"
        return f"its times run {format_duration(abs(hearing.offset))} {side} this host's clock"
