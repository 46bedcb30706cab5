"""From rows of readings to the timeline, with an account of what was wild or missing."""

from dataclasses import dataclass, field, replace

import numpy as np

from monitor.api import DAY, HOUR, Batch, Event, Floats, Times
from monitor_plugins.estimators.creep_fatigue.screening import Knots, Tachometer, Thermometer, Wild
from monitor_plugins.estimators.creep_fatigue.settings import CreepFatigueSettings
from monitor_plugins.estimators.creep_fatigue.timeline import Steps, Timeline
from monitor_plugins.estimators.starts import BELIEVABLE_CELSIUS
from monitor_plugins.estimators.usage import Gaps

_SIGNALS = ("temperature", "speed")
_LOWEST_RPM = -50.0
_QUIET_AFTER_A_WILD_EVENT = HOUR


@dataclass(slots=True)
class Intake:
    time: int | None = None
    read_at: dict[str, int] = field(default_factory=dict)
    """Each signal's last possible reading."""
    thermometer: Thermometer = field(default_factory=Thermometer)
    tachometer: Tachometer = field(default_factory=Tachometer)
    timeline: Timeline = field(default_factory=Timeline)
    blind: list[tuple[int, int]] = field(default_factory=list)
    """Gaps past `max_gap` that the timeline has yet to pass."""
    gaps: Gaps = field(default_factory=Gaps)
    gaps_until: int | None = None
    overdue: list[str] = field(default_factory=list)
    wild: dict[str, int] = field(default_factory=dict)
    wild_reported_at: dict[str, int] = field(default_factory=dict)

    def take(
        self, batch: Batch, settings: CreepFatigueSettings, burst_rpm: float
    ) -> tuple[Knots, list[Event]]:
        """Put the speeds on the timeline. Gives the temperatures that are newly believed."""
        rows, running = batch.times, settings.running_above
        before = rows.item(0) if self.time is None else self.time
        reached = self.timeline.time
        self.blind = [gap for gap in self.blind if reached is None or gap[1] > reached]
        warm, celsius, wild_celsius = _possible(batch, "temperature", *BELIEVABLE_CELSIUS)
        spun, speeds, wild_rpm = _possible(batch, "speed", _LOWEST_RPM, burst_rpm)
        events = self._account_for_gaps(batch, (warm, spun), before, settings.max_gap)
        rpm, more_rpm = self.tachometer.screen(rows, spun, np.abs(speeds), running)
        knots, more_celsius = self.thermometer.screen(rows[warm], celsius, rows, rpm, running)
        events += self._report("temperature", wild_celsius + more_celsius)
        events += self._report("speed", wild_rpm + more_rpm)
        if self.thermometer.times:
            speed_only = None
            if len(warm) < len(rows):
                speed_only = np.ones(len(rows), np.bool_)
                speed_only[warm] = False
            self.timeline.wait(rows, rpm, speed_only, before)
            if rows.item(-1) - self.read_at.get("temperature", before) > 2 * DAY:
                last_read = self._last_read("temperature", rows, warm, np.arange(len(rows)))
                knots = self.timeline.hold_through_silence(knots, rows, last_read)
        self.time = rows.item(-1)
        for name, read in zip(_SIGNALS, (warm, spun), strict=True):
            if len(read):
                self.read_at[name] = rows.item(read[-1])
        return knots, events

    def likely_steps(self) -> Steps | None:
        """The steps to the present, if the temperature stays as last read. Changes nothing."""
        if self.time is None or not len(self.timeline.rows):
            return None
        times, celsius = self.thermometer.likely()
        reached = self.timeline.knot_times[-1:].tolist()
        if (times or reached)[-1:] != [self.time]:
            times, celsius = (
                [*times, self.time],
                [*celsius, (celsius or [self.timeline.latest_celsius])[-1]],
            )
        at = np.array(times, np.int64)
        return replace(self.timeline).advance(Knots(at, np.array(celsius), at))

    def notes(self) -> list[str]:
        notes = self.gaps.notes()
        notes += [
            f"Wild readings of {name} left out: {n:,}." for name, n in sorted(self.wild.items())
        ]
        for name in _SIGNALS if self.time is not None else ():
            if name not in self.read_at:
                notes.append(f"No usable {name} has been read, so no life is being counted.")
            elif name in self.overdue:
                hours = ((self.time or 0) - self.read_at[name]) / HOUR
                notes.append(f"The {name} has been held at its last value for {hours:,.1f} h.")
        return notes

    def _last_read(self, name: str, rows: Times, read: Times, at: Times) -> Times:
        """The time of the reading before each of the rows `at`; with none, the row's own."""
        earlier = read.searchsorted(at)
        times = np.concatenate(((self.read_at.get(name, 0),), rows[read]))[earlier]
        return times if name in self.read_at else np.where(earlier > 0, times, rows[at])

    def _account_for_gaps(
        self, batch: Batch, reads: tuple[Times, Times], before: int, max_gap: int
    ) -> list[Event]:
        """A gap lasts while either signal is overdue."""
        rows, self.overdue = batch.times, []
        late = batch.overdue["temperature"] | batch.overdue["speed"]
        if not np.count_nonzero(late) and rows.item(-1) - before <= max_gap:
            return []
        previous = np.concatenate(((before,), rows[:-1]))
        blind = rows - previous > max_gap
        at = (late | blind).nonzero()[0]
        since, goes_on = previous[at], np.zeros(len(at), np.bool_)
        for name, read in zip(_SIGNALS, reads, strict=True):
            overdue = batch.overdue[name][at]
            last_read = self._last_read(name, rows, read, at)
            since = np.where(overdue, np.minimum(since, last_read), since)
            goes_on |= overdue & np.isnan(batch.values[name][at])
            if batch.overdue[name][-1] and np.isnan(batch.values[name][-1]):
                self.overdue.append(name)
        events, ended = [], ~goes_on | blind[at]
        for row, start in zip(at[ended].tolist(), since[ended].tolist(), strict=True):
            time = rows.item(row)
            if blind[row]:
                start = previous.item(row)
                self.blind.append((start, time))
            start = start if self.gaps_until is None else max(start, self.gaps_until)
            events += self.gaps.add(time, time - start, not blind[row])
            self.gaps_until = time
        return events

    def _report(self, name: str, found: list[Wild]) -> list[Event]:
        events = []
        for time, value, readings in sorted(found):
            self.wild[name] = self.wild.get(name, 0) + readings
            last = self.wild_reported_at.get(name)
            if last is None or time - last >= _QUIET_AFTER_A_WILD_EVENT:
                self.wild_reported_at[name] = time
                events.append(Event("wild_reading", time, {"input": name, "value": value}))
        return events


def _possible(batch: Batch, name: str, low: float, high: float) -> tuple[Times, Floats, list[Wild]]:
    """The rows and values of the readings that a turbine could give, and the others."""
    column = batch.values[name]
    read = ((column >= low) & (column <= high)).nonzero()[0]
    if len(read) == len(column):
        return read, column, []
    others = ((column < low) | (column > high)).nonzero()[0].tolist()
    return read, column[read], [Wild(batch.times.item(row), column.item(row)) for row in others]
