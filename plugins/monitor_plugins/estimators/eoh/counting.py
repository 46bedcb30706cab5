"""Turn columns of readings into hours, starts and events."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from monitor.api import HOUR, Batch, Event, Floats, Progress, Times
from monitor_plugins.estimators.eoh.announcements import REPEAT_AFTER, Announcements, named_class
from monitor_plugins.estimators.eoh.settings import EohSettings
from monitor_plugins.estimators.starts import BELIEVABLE_CELSIUS, Run
from monitor_plugins.estimators.usage import Gaps, Usage

COUNTS = ("starts", "starts_hot", "starts_warm", "starts_cold", "trips")
_MOST_START_EVENTS_A_READING = 10


@dataclass(slots=True)
class EohState:
    operating: int = 0
    """Microseconds, so that the sum is exact however the readings are batched."""
    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(COUNTS, 0))
    event_hours: float = 0.0
    """What starts and trips cost, each at the life factor of its day."""
    eoh: float = 0.0
    """The highest that hours plus event hours have been: a clock may not run backwards."""
    first_time: int | None = None
    speed_time: int | None = None
    celsius: float | None = None
    last_class: str | None = None
    carried_over: bool = False
    run: Run = field(default_factory=Run)
    announcements: Announcements = field(default_factory=Announcements)
    gaps: Gaps = field(default_factory=Gaps)
    usage: Usage = field(default_factory=Usage)
    """Of equivalent hours and of event hours alone, by hours that were counted."""


class Count:
    """One batch being counted. Only a change of band, an event or a gap costs a Python step."""

    def __init__(self, settings: EohSettings, state: EohState, batch: Batch) -> None:
        self.settings, self.state, self.batch = settings, state, batch
        self.events: list[Event] = []

    def progress(self, edges: Floats) -> Progress:
        state, batch = self.state, self.batch
        if state.first_time is None:
            state.first_time = int(batch.times[0])
        speeds = batch.values["speed"]
        missing = np.isnan(speeds)
        read = (~missing).nonzero()[0] if missing.any() else None
        if read is not None:
            speeds = speeds[read]
        hours, unobserved, counted = self._hours(speeds, read)
        changes = state.run.changes(edges, speeds)
        steps = self._steps(changes if read is None else [(int(read[r]), b) for r, b in changes])
        eoh = uncapped = hours + steps[-1]
        if eoh[0] < state.eoh or "starts" in batch.values:
            eoh = np.maximum.accumulate(np.maximum(eoh, state.eoh))
        state.eoh = float(eoh[-1])
        if len(speeds):
            rows = slice(None) if read is None else read
            state.usage.record(counted, (uncapped[rows], steps[-1][rows]))
        if "temperature" in batch.values:
            state.celsius = self._last_celsius(len(batch) - 1)
        tracks = dict(zip(COUNTS, steps, strict=False))
        tracks.update(operating_hours=hours, eoh=eoh, unobserved_hours=unobserved)
        self.events.sort(key=lambda event: (event.time, event.type))
        return Progress(self.events, tracks)

    def _hours(self, speeds: Floats, read: Times | None) -> tuple[Floats, Floats, Floats]:
        """Operating and unobserved hours at every row; counted hours at each speed reading."""
        state, batch = self.state, self.batch
        times, overdue = batch.times, batch.overdue["speed"]
        if read is not None:
            times, overdue = times[read], overdue[read]
        unobserved = np.full(len(batch), state.gaps.unobserved / HOUR)
        if not len(times):
            return np.full(len(batch), state.operating / HOUR), unobserved, speeds
        spans = np.empty_like(times)
        spans[0] = 0 if state.speed_time is None else times[0] - state.speed_time
        np.subtract(times[1:], times[:-1], out=spans[1:])
        counted = times - ((state.first_time or 0) + state.gaps.uncounted)
        too_long = spans > self.settings.max_gap
        if len(gaps := (overdue | too_long).nonzero()[0]):
            silent = np.zeros_like(batch.times)
            silent[gaps if read is None else read[gaps]] = spans[gaps]
            unobserved = (state.gaps.unobserved + silent.cumsum()) / HOUR
            for row in gaps.tolist():
                self.events += state.gaps.add(int(times[row]), int(spans[row]), not too_long[row])
            counted -= (spans * too_long).cumsum()
            spans[too_long] = 0
        spans[1:] *= speeds[:-1] > self.settings.running_above
        spans[0] = state.operating + (spans[0] if state.run.running else 0)
        if read is not None:
            every_row = np.zeros_like(batch.times)
            every_row[0] = state.operating
            spans[0] -= state.operating
            every_row[read] += spans
            spans = every_row
        operating = spans.cumsum()
        state.operating, state.speed_time = int(operating[-1]), int(times[-1])
        return operating / HOUR, unobserved, counted / HOUR

    def _steps(self, changes: list[tuple[int, int]]) -> Floats:
        """Each of COUNTS, then the event hours, at every row."""
        state, length = self.state, len(self.batch)
        steps = np.empty((len(COUNTS) + 1, length))
        filled, totals = 0, self._totals()
        # At one instant the event comes first, so that its word classes the run-up.
        happenings = [(row, 0, previous) for row, previous in self._event_rows()]
        for row, is_speed, detail in sorted(happenings + [(r, 1, band) for r, band in changes]):
            if is_speed:
                self._change_band(row, detail)
            else:
                self._read_event(row, detail)
            if (latest := self._totals()) != totals:
                steps.T[filled:row] = totals
                filled, totals = row, latest
        steps.T[filled:] = totals
        if "starts" in self.batch.values and len(self._start_rows):
            state.announcements.time = int(self.batch.times[self._start_rows[-1]])
        return steps

    def _totals(self) -> list[float]:
        return [*(self.state.counts[name] for name in COUNTS), self.state.event_hours]

    @cached_property
    def _start_rows(self) -> Times:
        return (~np.isnan(self.batch.values["starts"])).nonzero()[0]

    def _event_rows(self) -> list[tuple[int, int]]:
        """Readings of the start signal that may say something, with the time of the one before."""
        if "starts" not in self.batch.values or not len(rows := self._start_rows):
            return []
        heard = self.state.announcements
        values = np.append(
            np.nan if heard.value is None else heard.value, self.batch.values["starts"][rows]
        )
        times = np.append(heard.time, self.batch.times[rows])
        fresh = (values[1:] != values[:-1]) | (times[1:] - times[:-1] > REPEAT_AFTER)
        return list(zip(rows[fresh].tolist(), times[:-1][fresh].tolist(), strict=True))

    def _change_band(self, row: int, band: int) -> None:
        state, time = self.state, int(self.batch.times[row])
        found = state.run.enter(band, time, self._celsius(row), self.settings.min_stop)
        hint = state.announcements.hint
        if found:
            state.announcements.hint = None
            if not (self.settings.starts and state.announcements.run_up(time)):
                self._start(time, hint or found)

    def _read_event(self, row: int, previous_time: int) -> None:
        state, heard = self.state, self.state.announcements
        time, value = int(self.batch.times[row]), float(self.batch.values["starts"][row])
        heard.time = previous_time
        if heard.value is None and time == state.first_time and self._opens_running(row):
            heard.is_trip(value)  # what stood before we listened is history, as a counter is
            heard.highest = max(value, 0.0)
        elif heard.is_trip(value):
            state.counts["trips"] += 1
            state.event_hours += self.settings.life_factor.trip
            self.events.append(Event("trip", time))
        else:
            self._announce(row, time, value)
        heard.value = value

    def _opens_running(self, row: int) -> bool:
        return bool(self.batch.values["speed"][row] > self.settings.running_above)

    def _announce(self, row: int, time: int, value: float) -> None:
        state, heard = self.state, self.state.announcements
        unheard = state.run.band < 0 or bool(self.batch.overdue["speed"][row])
        count = heard.events_in(value, time, unheard and np.isnan(self.batch.values["speed"][row]))
        named = named_class(value)
        if named and (heard.follows_run_up(time) or heard.expects_run_up(time)):
            self._reclass(named)
            heard.hint = None
            count = count if heard.follows_run_up(time) else 0
        if not count or not (fresh := count - heard.claim(count, value, time)):
            return
        found = named or state.run.class_at(time, self._celsius(row))
        self._start(time, found, fresh)
        heard.announced_at = None if state.run.running else time
        heard.tripped = False

    def _start(self, time: int, found: str, count: int = 1) -> None:
        state, cost = self.state, getattr(self.settings.life_factor, found)
        state.counts["starts"] += count
        state.counts[f"starts_{found}"] += count
        state.event_hours += count * cost
        state.last_class = found
        event = Event("start", time, {"class": found, "equivalent_hours": cost})
        self.events += [event] * min(count, _MOST_START_EVENTS_A_READING)

    def _reclass(self, named: str) -> None:
        state, factors = self.state, self.settings.life_factor
        if state.last_class and state.counts[f"starts_{state.last_class}"]:
            state.counts[f"starts_{state.last_class}"] -= 1
            state.counts[f"starts_{named}"] += 1
            state.event_hours += getattr(factors, named) - getattr(factors, state.last_class)
            state.last_class = named

    def _celsius(self, row: int) -> float | None:
        """The metal temperature at a row, unless its signal has gone silent."""
        if "temperature" not in self.batch.values:
            return None
        unread = np.isnan(self.batch.values["temperature"][row])
        return (
            None if unread and self.batch.overdue["temperature"][row] else self._last_celsius(row)
        )

    def _last_celsius(self, row: int) -> float | None:
        column, (lowest, highest) = self.batch.values["temperature"], BELIEVABLE_CELSIUS
        if lowest <= column[row] <= highest:
            return float(column[row])
        earlier = self._believable_rows[: self._believable_rows.searchsorted(row)]
        return float(column[earlier[-1]]) if len(earlier) else self.state.celsius

    @cached_property
    def _believable_rows(self) -> Times:
        column, (lowest, highest) = self.batch.values["temperature"], BELIEVABLE_CELSIUS
        return ((column >= lowest) & (column <= highest)).nonzero()[0]
