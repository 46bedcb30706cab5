"""From two signals, each read at its own times, to steps of straight temperature and steady speed.

A step cannot be taken until the temperature at its end is known, so speeds wait here for that.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.api import DAY, MINUTE, Floats, Times
from monitor_plugins.estimators.creep_fatigue.screening import NO_KNOTS, Knots

# Stress peaks some time after a bend in temperature, so a long step is cut at these offsets.
_OFFSETS = (MINUTE * 1.6 ** np.arange(18)).astype(np.int64)
_CUT_FROM = _OFFSETS * 3 // 2
# Waiting speeds are thinned to one for each such span of time or change of speed.
_THIN_TIME = 10 * MINUTE
_THIN_RPM = 25.0
_MOST_PUT_OFF = 256
_LONGEST_PUT_OFF = 60 * MINUTE


class Steps(NamedTuple):
    """Times and temperatures begin with the point already reached, so they have one more."""

    times: Times
    celsius: Floats
    rpm: Floats
    knots: Knots

    def known_at(self, point: int) -> int:
        """The time of the row that let a point be reached."""
        return int(self.knots.known_at[self.knots.times.searchsorted(self.times[point])])


@dataclass(slots=True)
class Timeline:
    time: int | None = None
    """The point reached."""
    celsius: float = 0.0
    rows: Times = field(default_factory=lambda: np.empty(0, np.int64))
    """Later rows."""
    rpm: Floats = field(default_factory=lambda: np.empty(0))
    """The speed in the step that ends at each."""
    last_is_spare: bool = False
    knot_times: Times = field(default_factory=lambda: np.empty(0, np.int64))
    """Temperatures that are believed and not yet reached."""
    knot_celsius: Floats = field(default_factory=lambda: np.empty(0))

    def wait(self, rows: Times, rpm: Floats, speed_only: np.ndarray | None, before: int) -> None:
        """Add rows that follow the one at `before`."""
        if speed_only is None and not self.last_is_spare:
            self.rows, self.rpm = np.concatenate((self.rows, rows)), np.concatenate((self.rpm, rpm))
            return
        first = len(self.rows)
        spare = np.zeros(first + len(rows), np.bool_)
        spare[:first][-1:] = self.last_is_spare
        if speed_only is not None:
            cells = np.concatenate(((before,), rows)) // _THIN_TIME
            spare[first:] = speed_only & (cells[1:] == cells[:-1])
        rows, rpm = np.concatenate((self.rows, rows)), np.concatenate((self.rpm, rpm))
        levels = np.rint(rpm / _THIN_RPM)
        self.last_is_spare, spare[-1] = bool(spare[-1]), False
        spare[:-1] &= levels[1:] == levels[:-1]
        self.rows, self.rpm = rows[~spare], rpm[~spare]

    def hold_through_silence(self, knots: Knots, rows: Times, last_read: Times) -> Knots:
        """Add knots so that a silent temperature holds, and takes its last day or two to change."""
        days = (rows - last_read - 1) // DAY - 1
        silent = (days > 0).nonzero()[0]
        times, firsts = np.unique(last_read[silent] + days[silent] * DAY, return_index=True)
        if self.time is not None:
            new = times > self.knot_times.max(initial=self.time)
            times, firsts = times[new], firsts[new]
        places = knots.times.searchsorted(times)
        held = np.concatenate(((self.latest_celsius,), knots.celsius))[places]
        return Knots(
            np.insert(knots.times, places, times),
            np.insert(knots.celsius, places, held),
            np.insert(knots.known_at, places, rows[silent[firsts]]),
        )

    @property
    def latest_celsius(self) -> float:
        return self.knot_celsius.item(-1) if len(self.knot_celsius) else self.celsius

    @property
    def has_room(self) -> bool:
        """So little waits that it is cheaper to take it later, with more."""
        few = self.time is not None and 0 < len(self.rows) < _MOST_PUT_OFF
        return few and self.rows.item(-1) - (self.time or 0) < _LONGEST_PUT_OFF

    def put_off(self, knots: Knots) -> None:
        self.knot_times = np.concatenate((self.knot_times, knots.times))
        self.knot_celsius = np.concatenate((self.knot_celsius, knots.celsius))

    def advance(self, knots: Knots) -> Steps | None:
        """The steps up to the last of these temperatures."""
        if len(earlier := self.knot_times):
            self.put_off(knots)
            known_at = np.concatenate((earlier, knots.known_at))
            knots = Knots(self.knot_times, self.knot_celsius, known_at)
            self.knot_times, self.knot_celsius = NO_KNOTS.times, NO_KNOTS.celsius
        if self.time is None and len(knots.times):
            self.time, self.celsius = knots.times.item(0), knots.celsius.item(0)
            self._take(self.time)
            knots = Knots(knots.times[1:], knots.celsius[1:], knots.known_at[1:])
        if self.time is None or not len(knots.times):
            return None
        knot_times = np.concatenate(((self.time,), knots.times))
        knot_celsius = np.concatenate(((self.celsius,), knots.celsius))
        self.time, self.celsius = knot_times.item(-1), knot_celsius.item(-1)
        waiting, waiting_rpm = self.rows, self.rpm
        rows, rpm = self._take(self.time)
        times = knot_times
        if rows.tobytes() != knots.times.tobytes():
            times = np.sort(np.concatenate((knot_times, rows)), kind="stable")
            times = times[np.concatenate(((True,), times[1:] != times[:-1]))]
            rpm = waiting_rpm[waiting.searchsorted(times[1:])]
        if times.item(-1) - times.item(0) > _CUT_FROM.item(0):
            times, rpm = _cut_long_steps(times, rpm)
        if times is knot_times:
            return Steps(times, knot_celsius, rpm, knots)
        celsius = np.interp(times - times[0], knot_times - times[0], knot_celsius)
        return Steps(times, celsius, rpm, knots)

    def _take(self, until: int) -> tuple[Times, Floats]:
        count = self.rows.searchsorted(until, "right")
        taken = self.rows[:count], self.rpm[:count]
        self.rows, self.rpm = self.rows[count:].copy(), self.rpm[count:].copy()
        return taken


def _cut_long_steps(times: Times, rpm: Floats) -> tuple[Times, Floats]:
    spans = times[1:] - times[:-1]
    if spans.max() <= _CUT_FROM[0]:
        return times, rpm
    pieces = _CUT_FROM.searchsorted(spans) + 1
    step = np.arange(len(spans)).repeat(pieces)
    piece = np.arange(len(step)) - (pieces.cumsum() - pieces)[step]
    starts = times[step] + np.concatenate(((0,), _OFFSETS))[piece]
    return np.concatenate((starts, times[-1:])), rpm[step]
