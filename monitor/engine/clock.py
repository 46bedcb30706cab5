"""An age axis other than the calendar: it never runs backwards, and it knows its recent pace."""

import math
from dataclasses import dataclass, field

import numpy as np

from monitor.contract.observation import Floats, Times
from monitor.contract.time import DAY, HOUR, NEVER
from monitor.engine.series import NO_TIMES, NO_VALUES, Series, first_in_each_cell, thinned

_USAGE_SPAN = 90 * DAY
_MOST_MARKS = 400


@dataclass(slots=True)
class Clock:
    age: float = math.nan
    time: int = NEVER
    reading: float = math.nan
    """The counter's last value."""
    carried: float = 0.0
    """What it had counted before it was reset."""
    dip: tuple[float, float] | None = None
    """`reading` and `carried` before a fall that may yet prove a glitch."""
    mark_times: Times = field(default_factory=lambda: NO_TIMES)
    mark_ages: Floats = field(default_factory=lambda: NO_VALUES)

    def advance(self, counter: Series) -> Series:
        """The age at each of the counter's readings."""
        times, readings = counter
        if not len(times):
            return counter
        if self.dip or readings.item(0) < self.reading or (readings[1:] < readings[:-1]).any():
            ages = np.array([self._step(reading) for reading in readings.tolist()])
        else:
            ages = np.fmax(readings + self.carried, self.age)
        for time in first_in_each_cell(times, DAY, self.time).tolist():
            self._mark(time, ages[times.searchsorted(time)])
        self.time, self.age, self.reading = times.item(-1), ages.item(-1), readings.item(-1)
        return Series(times, ages)

    def _step(self, reading: float) -> float:
        if reading < self.reading:
            self.dip = self.dip or (self.reading, self.carried)
            self.carried += self.reading - reading
        elif self.dip and reading >= self.dip[0]:
            # Back in one leap, it was never reset. Back by counting, it was.
            if reading - self.reading > (self.carried - self.dip[1]) / 2:
                self.carried = self.dip[1]
            self.dip = None
        self.reading = reading
        self.age = float(np.fmax(reading + self.carried, self.age))
        return self.age

    def _mark(self, time: int, age: float) -> None:
        times, ages = np.append(self.mark_times, time), np.append(self.mark_ages, age)
        if len(times) > _MOST_MARKS:
            keep = thinned(times, _MOST_MARKS * 3 // 4)
            times, ages = times[keep], ages[keep]
        self.mark_times, self.mark_ages = times, ages

    def set_reading(self, reading: float, follow: bool) -> None:
        """The counter was set by hand. The age follows it, or else goes on from where it was."""
        jump = reading - self.reading
        if math.isnan(jump):
            self.age = reading + self.carried
        elif follow:
            self.age += jump
            self.mark_ages = self.mark_ages + jump
        else:
            self.carried -= jump
        self.reading, self.dip = reading, None

    def as_at(self, time: int, age: float) -> "Clock":
        """The clock as it stood at one of its earlier readings."""
        marks = self.mark_times.searchsorted(time, "right")
        return Clock(
            age, time, mark_times=self.mark_times[:marks], mark_ages=self.mark_ages[:marks]
        )

    def age_at(self, time: int) -> float:
        if time >= self.time:
            return self.age
        times, ages = np.append(self.mark_times, self.time), np.append(self.mark_ages, self.age)
        return float(np.interp(time, times, ages))

    def usage(self) -> float | None:
        """Age gained per calendar hour of late; None with under an hour to go by."""
        if not len(self.mark_times):
            return None
        since = max(self.time - _USAGE_SPAN, self.mark_times.item(0))
        if self.time - since < HOUR:
            return None
        return (self.age - self.age_at(since)) / ((self.time - since) / HOUR)
