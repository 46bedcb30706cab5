"""Gives each reading its one outcome, and holds the accepted ones until they are filed."""

import math
import sys
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from monitor.config.plan import SignalPlan
from monitor.contract.observation import Floats, Times
from monitor.contract.outcome import OUTCOMES, Reject
from monitor.contract.time import MINUTE, NEVER, YEAR, format_duration, format_time
from monitor.engine.series import Series

FUTURE_MARGIN = 5 * MINUTE
CLOCK_SET = YEAR
"""A device whose clock was never set counts from 1970; its times must not start a history."""

_REJECTS_KEPT = 5
_BOOLEANS = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0}


def to_number(raw: object, words: Mapping[str, float]) -> float:
    """The number that a raw value stands for; NaN if there is none."""
    if isinstance(raw, str):
        text = raw.strip().lower()
        if text in words or text in _BOOLEANS:
            return words[text] if text in words else _BOOLEANS[text]
        raw = None if "_" in text else text
    try:
        return float(raw)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan


@dataclass(slots=True)
class Journal:
    """Readings accepted since the last commit. A correction has its signal's number negated."""

    signals: "array[int]" = field(default_factory=lambda: array("i"))
    times: "array[int]" = field(default_factory=lambda: array("q"))
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def clear(self) -> None:
        del self.signals[:], self.times[:], self.values[:]


@dataclass(slots=True)
class Front:
    """How far an asset's data has come. Its inlets share one."""

    rewind: int
    newest: int = NEVER
    taken: int = NEVER
    """The pipeline has had every reading up to here, but for those from `late_from` on."""
    late_from: int | None = None
    floor: int = CLOCK_SET
    """The store has no snapshot to rewind to for readings before this."""


@dataclass(slots=True)
class Tally:
    """What became of a signal's readings."""

    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(OUTCOMES, 0))
    rejects: list[dict[str, Any]] = field(default_factory=list)
    gaps: int = 0
    """How often messages that may have held its readings were lost on the way."""


class Inlet:
    """One signal's door."""

    __slots__ = (
        "_filed_value", "_front", "_high", "_journal", "_low", "_number",
        "heard", "newest", "off_clock", "plan", "tally", "times", "value", "values",
    )  # fmt: skip

    def __init__(self, plan: SignalPlan, front: Front, tally: Tally) -> None:
        self.plan = plan
        self.tally = tally
        self.times, self.values = array("q"), array("d")
        self.newest, self.value = NEVER, math.nan
        self.heard = NEVER
        """The arrival time of its last usable reading."""
        self.off_clock = 0
        """How many readings in a row were too early or too late."""
        self._front = front
        self._low, self._high = plan.section.range or (-sys.float_info.max, sys.float_info.max)
        self._journal, self._number = Journal(), 1
        self._filed_value: Callable[[str, int], float | None] = lambda signal, time: None

    def attach(
        self, journal: Journal, number: int, filed_value: Callable[[str, int], float | None]
    ) -> None:
        self._journal, self._number, self._filed_value = journal, number, filed_value

    def offer(self, time: int, raw: object, arrival: int) -> None:
        """Take a reading as it arrives, in any order."""
        front = self._front
        value = raw if type(raw) is float else to_number(raw, self.plan.words)
        if not (
            self._low <= value <= self._high
            and front.floor <= time <= arrival + FUTURE_MARGIN
            and time >= front.newest - front.rewind
        ):
            return self.reject(time, raw, self._objection(time, value, arrival))
        if time > self.newest:
            self.newest, self.value = time, value
            self.times.append(time)
            self.values.append(value)
            self.tally.counts["accepted"] += 1
            number = self._number
        elif not (number := self._insert(time, value)):
            return None
        self.heard, self.off_clock = arrival, 0
        if time > front.newest:
            front.newest = time
        elif time <= front.taken and (front.late_from is None or time < front.late_from):
            front.late_from = time
        journal = self._journal
        journal.signals.append(number)
        journal.times.append(time)
        journal.values.append(value)
        return None

    def _insert(self, time: int, value: float) -> int:
        """Returns the number to journal it under, or 0 for a duplicate."""
        row = bisect_left(self.times, time)
        at_hand = row < len(self.times) and self.times[row] == time
        held = self.values[row] if at_hand else self._filed_value(self.plan.name, time)
        if held == value:
            self.tally.counts["duplicate"] += 1
            return 0
        if at_hand:
            self.values[row] = value
        else:
            self.times.insert(row, time)
            self.values.insert(row, value)
        if time == self.newest:
            self.value = value
        self.tally.counts["accepted" if held is None else "corrected"] += 1
        return self._number if held is None else -self._number

    def _objection(self, time: int, value: float, arrival: int) -> Reject:
        if not math.isfinite(value):
            return Reject("not_a_number", "the value is not a finite number")
        if not self._low <= value <= self._high:
            return Reject("out_of_range", f"outside the range {self._low:g} to {self._high:g}")
        if time > arrival + FUTURE_MARGIN:
            return Reject("future", f"{format_duration(time - arrival)} ahead of this host's clock")
        if time < CLOCK_SET:
            return Reject("too_late", "dated 1970 or before: the sender's clock is not set")
        behind = format_duration(self._front.newest - time)
        return Reject("too_late", f"{behind} behind the asset's newest reading, past the rewind")

    def reject(self, time: int | None, raw: object, why: Reject) -> None:
        self.tally.counts[why.outcome] += 1
        self.off_clock += why.outcome in ("future", "too_late")
        shown = raw if isinstance(raw, str) else repr(raw)
        self.tally.rejects.append(
            {
                "time": None if time is None else format_time(time),
                "value": None if raw is None else shown[:80].encode(errors="replace").decode(),
                "outcome": why.outcome,
                "reason": why.reason[:400],
            }
        )
        del self.tally.rejects[:-_REJECTS_KEPT]

    def screen(self, times: Times, values: Floats, arrival: int) -> Series:
        """Take readings that are sorted by time, later arrivals last, and return those to use."""
        front = self._front
        earliest = max(front.floor, front.taken + 1)
        usable = (values >= self._low) & (values <= self._high)
        usable &= (times >= earliest) & (times <= arrival + FUTURE_MARGIN)
        if not usable.all():
            for time, value in zip(times[~usable].tolist(), values[~usable].tolist(), strict=True):
                self.reject(time, value, self._objection(time, value, arrival))
            times, values = times[usable], values[usable]
        if (repeats := times[1:] == times[:-1]).any():
            corrected = int((repeats & (values[1:] != values[:-1])).sum())
            self.tally.counts["corrected"] += corrected
            self.tally.counts["duplicate"] += int(repeats.sum()) - corrected
            last = np.append(~repeats, True)
            times, values = times[last], values[last]
        if len(times):
            self.tally.counts["accepted"] += len(times)
            self.newest, self.value = times.item(-1), values.item(-1)
            front.newest = max(front.newest, self.newest)
        return Series(times, values)

    def unfiled(self, after: int, until: int) -> Series:
        rows = slice(bisect_right(self.times, after), bisect_right(self.times, until))
        return Series(np.frombuffer(self.times[rows], np.int64), np.frombuffer(self.values[rows]))

    def forget(self, until: int) -> None:
        """Drop the readings that are both filed and taken."""
        end = bisect_right(self.times, until)
        del self.times[:end], self.values[:end]
