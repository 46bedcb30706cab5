"""Keep wild readings out: one of them, believed, would cost more life than years of starts.

A jump is judged by what follows it, so both screens look a little ahead.
"""

import bisect
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.api import HOUR, MINUTE, Floats, Times

UNKNOWN_RPM = -100.0

_JUMP_KELVIN = 12.0
_KELVIN_PER_HOUR = 150.0
_LONGEST_DROPOUT = 15 * MINUTE
_LONGEST_WAIT = 12 * HOUR

_JUMP_RPM = 200.0
_SPEED_WAIT = 5 * MINUTE
_SHORTEST_REAL_SWING = 20 * MINUTE
_OVERSPEED = 1.2
_OVERSPEED_WAIT = 65 * MINUTE


class Wild(NamedTuple):
    found_at: int
    value: float
    readings: int = 1


class Knots(NamedTuple):
    """Temperatures that are believed, and the time of the row at which each came to be."""

    times: Times
    celsius: Floats
    known_at: Times


NO_KNOTS = Knots(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64))


def _is_abrupt(kelvin: float, span: int) -> bool:
    return abs(kelvin) > _JUMP_KELVIN + _KELVIN_PER_HOUR * span / HOUR


def _first_after(rows: Times, deadline: int) -> int | None:
    return None if rows[-1] <= deadline else int(rows[rows.searchsorted(deadline, "right")])


@dataclass(slots=True)
class Thermometer:
    """An excursion that leaves and comes back faster than a turbine can is bridged by a line."""

    times: list[int] = field(default_factory=list)
    """The last reading believed, then those that wait for a verdict."""
    celsius: list[float] = field(default_factory=list)
    begun: bool = False
    """Until then the first reading waits too."""

    def likely(self) -> tuple[list[int], list[float]]:
        """The waiting readings, unless they are a lone abrupt jump."""
        times, celsius = self.times, self.celsius
        lone = len(times) == 2 and _is_abrupt(celsius[1] - celsius[0], times[1] - times[0])
        part = slice(int(self.begun), 1 if lone else None)
        return times[part], celsius[part]

    def screen(
        self, read_at: Times, read: Floats, rows: Times, rpm: Floats, running_above: float
    ) -> tuple[Knots, list[Wild]]:
        """Take the readings among some rows, whose speeds tell whether the unit is running."""
        times = np.concatenate((self.times, read_at)) if self.times else read_at
        celsius = np.concatenate((self.celsius, read))
        known_at, wild, first = times.copy(), list[Wild](), int(self.begun)
        if not self.begun:
            if (begun_at := self._begin(times, rows)) is None:
                self.times, self.celsius = times.tolist(), celsius.tolist()
                return NO_KNOTS, wild
            self.begun, known_at[0] = True, begun_at
            running = rpm[rows.searchsorted(begun_at)] > running_above
            if running and begun_at in times[2:3] and _opens_wild(times, celsius):
                wild.append(Wild(begun_at, float(celsius[0])))
                celsius[0] = celsius[1]
        jumps = (np.abs(celsius[1:] - celsius[:-1]) > _JUMP_KELVIN).nonzero()[0]
        end = len(times)
        if len(jumps):
            end = _judge(Knots(times, celsius, known_at), (jumps + 1).tolist(), rows, wild)
        if len(jumps) or not first:
            np.maximum.accumulate(known_at, out=known_at)
        self.times, self.celsius = times[end - 1 :].tolist(), celsius[end - 1 :].tolist()
        return Knots(times[first:end], celsius[first:end], known_at[first:end]), wild

    @staticmethod
    def _begin(times: Times, rows: Times) -> int | None:
        if len(times) > 2 and times[2] - times[0] <= _LONGEST_WAIT:
            return int(times[2])
        return _first_after(rows, int(times[0]) + _LONGEST_WAIT) if len(times) else None


def _opens_wild(times: Times, celsius: Floats) -> bool:
    steps, spans = np.diff(celsius[:3]).tolist(), np.diff(times[:3]).tolist()
    return _is_abrupt(steps[0], spans[0]) and not _is_abrupt(steps[1], spans[1])


def _judge(knots: Knots, jumps: list[int], rows: Times, wild: list[Wild]) -> int:
    """Bridge the wild readings in place. Gives how many readings have had their verdict."""
    times, celsius, known_at = knots
    verdict_at, mended = int(known_at[0]), 0
    for jump in jumps:
        time, leap = times.item(jump), celsius.item(jump) - celsius.item(jump - 1)
        if jump < mended or abs(leap) <= _JUMP_KELVIN:
            continue
        # A jump waits for the next reading, and an abrupt one also for a dropout to end.
        abrupt = _is_abrupt(leap, time - times.item(jump - 1))
        followed = jump + 1 < len(times) and times.item(jump + 1) - time <= _LONGEST_WAIT
        deadline = times.item(jump + 1) - 1 if followed else time + _LONGEST_WAIT
        deadline = max(deadline, time + _LONGEST_DROPOUT) if abrupt else deadline
        back = _way_back(knots, jump, jumps, max(deadline, times.item(jump + followed)))
        if back is None:
            if (found_at := _first_after(rows, deadline)) is None:
                return jump
            known_at[jump] = verdict_at = max(verdict_at, found_at)
            continue
        known_at[jump] = verdict_at = max(verdict_at, times.item(back))
        wild.append(Wild(verdict_at, celsius.item(jump), back - jump))
        ends, mended = [jump - 1, back], back
        celsius[jump:back] = np.interp(times[jump:back] - time, times[ends] - time, celsius[ends])
    return len(times)


def _way_back(knots: Knots, jump: int, jumps: list[int], deadline: int) -> int | None:
    """The reading that undoes a jump too quickly for both to be real."""
    times, celsius, _ = knots
    before, way_in = celsius.item(jump - 1), times.item(jump) - times.item(jump - 1)
    sign = 1 if celsius.item(jump) > before else -1
    for index in range(bisect.bisect_right(jumps, jump), len(jumps)):
        back = jumps[index]
        if times.item(back) > deadline:
            break
        last, way_out = celsius.item(back - 1), times.item(back) - times.item(back - 1)
        out, home = sign * (last - before), sign * (last - celsius.item(back))
        if back == jump + 1:
            if min(out, home) > 0 and _is_abrupt(min(out, home), min(way_in, way_out)):
                return back
        elif home > 0.75 * out > 0 and _is_abrupt(home, way_out):
            return back
    return None


@dataclass(slots=True)
class Tachometer:
    """Speed holds between readings; a lone reading that no rotor could reach and leave does not."""

    time: int = 0
    rpm: float = UNKNOWN_RPM
    """The last reading."""
    before: float = UNKNOWN_RPM
    """The last one believed before it."""

    def screen(
        self, rows: Times, read: Times, readings: Floats, running_above: float
    ) -> tuple[Floats, list[Wild]]:
        """The speed in the step that ends at each row, given the readings at the rows `read`."""
        rpm = np.concatenate(((self.before, self.rpm), readings))
        every_row = len(read) == len(rows)
        held = rpm[1:-1].copy() if every_row else rpm[1:][read.searchsorted(np.arange(len(rows)))]
        wild = []
        for jump in (np.abs(rpm[1:] - rpm[:-1]) > _JUMP_RPM).nonzero()[0].tolist():
            old, new = rpm.item(jump), rpm.item(jump + 1)
            if old < 0 or abs(new - old) <= _JUMP_RPM:
                continue
            first = read.item(jump - 1) + 1 if jump else 0
            time = rows.item(first - 1) if jump else self.time
            end = read.item(jump) if jump < len(read) else len(rows)
            overspeed = old > running_above and new > _OVERSPEED * old
            if first < end:
                trusted_from = time + (_OVERSPEED_WAIT if overspeed else _SPEED_WAIT)
                held[first : min(end, int(rows.searchsorted(trusted_from)))] = old
            if end == len(rows) or abs(rpm.item(jump + 2) - old) > abs(new - old) / 3:
                continue
            if overspeed or rows.item(end) - time < _SHORTEST_REAL_SWING:
                wild.append(Wild(rows.item(end), new))
                held[end] = rpm[jump + 1] = old
        if len(read):
            self.time, self.rpm, self.before = rows.item(read[-1]), rpm.item(-1), rpm.item(-2)
        return held, wild

    def likely(self, now: int) -> float:
        """The present speed, leaving out a jump that is too fresh to judge."""
        doubted = self.before >= 0 and abs(self.rpm - self.before) > _JUMP_RPM
        return self.before if doubted and now - self.time < _SPEED_WAIT else self.rpm
