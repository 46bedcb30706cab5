"""How fast life has been used of late, and how far the future may differ from that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from monitor.api import DAY, HOUR, Event, Floats, Rul, Times

NORMAL_SCORES = np.array([NormalDist().inv_cdf(level) for level in Rul.LEVELS])

# Ages are in the clock's unit; the comments read them as hours.
_FIRST_SPACING = 3.0
_LAST_SPACING = 192.0
_MOST_MARKS = 48  # a little over a year at the last spacing
_BLOCKS = 8
_SHORT_HISTORY = 336.0
_SHORT_HISTORY_LOG_SD = 0.6
_YEARLY_DRIFT_LOG_SD = 0.1
_YEAR = 8766.0
_MOST_DRIFT_YEARS = 9.0
_LARGEST_CLOCK_STEP = 500.0  # more at once, or in an hour, is a correction

_GAP_WORTH_AN_EVENT = HOUR
_QUIET_AFTER_AN_EVENT = 7 * DAY


class Pace(NamedTuple):
    """Use per unit of age, over the recent past."""

    span: float
    mean: float
    latest: float
    """In the last eighth of the span."""
    block_variance: float
    """Among the eighths, which are long enough to hold whole runs and stops."""

    @property
    def doubt(self) -> float:
        """1 with no history, falling towards 0 over some weeks."""
        return _SHORT_HISTORY / (_SHORT_HISTORY + self.span)

    def log_sd(self, ahead: float) -> float:
        """The spread of the mean pace over the next `ahead` of age, as a log standard deviation."""
        variance = _SHORT_HISTORY_LOG_SD**2 * self.doubt
        variance += _YEARLY_DRIFT_LOG_SD**2 * min(ahead / _YEAR, _MOST_DRIFT_YEARS)
        if self.mean > 0:
            blocks_ahead = max(ahead * _BLOCKS / self.span, 0.25)
            # Student's t over so few blocks has 7/5 of a normal's variance.
            sampling = 1.4 * self.block_variance * (1 / _BLOCKS + 1 / blocks_ahead)
            variance += math.log1p(sampling / self.mean / self.mean)
        return math.sqrt(variance)


@dataclass(slots=True)
class Usage:
    """Running totals, marked at ages that thin out as the history grows."""

    marks: list[list[float]] = field(default_factory=list)
    """Each is an age, then the totals at that age."""
    spacing: float = _FIRST_SPACING

    def is_due(self, age: float) -> bool:
        return not self.marks or age >= self.marks[-1][0] + self.spacing

    def record(self, ages: Floats, totals: Sequence[Floats]) -> None:
        """Take rising ages, and each total at those ages."""
        while self.is_due(ages[-1]):
            row = ages.searchsorted(self.marks[-1][0] + self.spacing) if self.marks else 0
            self.mark(float(ages[row]), [float(total[row]) for total in totals])
            if ages[-1] == self.marks[-1][0]:
                return

    def mark(self, age: float, totals: Sequence[float]) -> None:
        """Take the totals at an age that is `spacing` or more after the last mark."""
        self.marks.append([age, *totals])
        if len(self.marks) > _MOST_MARKS:
            if self.spacing < _LAST_SPACING:
                self.marks, self.spacing = self.marks[::2], 2 * self.spacing
            else:
                del self.marks[0]

    def shift(self, age: float, totals: Sequence[float]) -> None:
        """Follow a jump in the age or the totals that was not use, such as a correction."""
        jumps = (age, *totals)
        self.marks = [[a + b for a, b in zip(mark, jumps, strict=True)] for mark in self.marks]

    def paces(self, age: float, totals: Sequence[float]) -> list[Pace]:
        """The pace of each total, given their present values."""
        span = age - self.marks[0][0] if self.marks else 0.0
        if span <= 0:
            return [Pace(0.0, 0.0, 0.0, 0.0)] * len(totals)
        ages, *columns = np.array([*self.marks, [age, *totals]]).T
        edges = ages[0] + np.arange(_BLOCKS + 1) * (span / _BLOCKS)
        paces = []
        for column in columns:
            at_edges = np.interp(edges, ages, column)
            rates = (at_edges[1:] - at_edges[:-1]) * (_BLOCKS / span)
            mean = max(float(column[-1] - column[0]) / span, 0.0)
            variance = float((rates - mean) @ (rates - mean)) / (_BLOCKS - 1)
            paces.append(Pace(span, mean, max(float(rates[-1]), 0.0), variance))
        return paces


@dataclass(slots=True)
class ClockPace:
    """How fast a clock other than the calendar has run of late."""

    time: int | None = None
    age: float = 0.0
    total: float = 0.0
    usage: Usage = field(default_factory=Usage)

    def record(self, times: Times, ages: Floats) -> None:
        time, age = (times[0], ages[0]) if self.time is None else (self.time, self.age)
        hours, rises = np.diff(times, prepend=time) / HOUR, np.diff(ages, prepend=age)
        used = (rises >= 0) & (rises <= _LARGEST_CLOCK_STEP * (1 + hours))
        totals = self.total + (rises * used).cumsum()
        self.usage.record(times / HOUR, (totals,))
        self.time, self.age, self.total = int(times[-1]), float(ages[-1]), float(totals[-1])

    def per_hour(self) -> float:
        return self.usage.paces((self.time or 0) / HOUR, (self.total,))[0].mean


@dataclass(slots=True)
class Gaps:
    """Time for which a signal was silent."""

    unobserved: int = 0
    uncounted: int = 0
    """The part that was in gaps past `max_gap`."""
    reported_at: int | None = None

    def add(self, time: int, span: int, counted: bool) -> list[Event]:
        """Take a gap that ended at `time`. A signal that is often silent gets one event a week."""
        self.unobserved += span
        self.uncounted += 0 if counted else span
        quiet = self.reported_at is not None and time - self.reported_at < _QUIET_AFTER_AN_EVENT
        if counted and (quiet or span < _GAP_WORTH_AN_EVENT):
            return []
        self.reported_at = time
        counted_as = "last known state" if counted else "nothing"
        return [Event("gap", time, {"hours": span / HOUR, "counted_as": counted_as})]

    def notes(self) -> list[str]:
        notes = []
        if (bridged := self.unobserved - self.uncounted) >= _GAP_WORTH_AN_EVENT:
            notes.append(f"{bridged / HOUR:,.0f} h without data count in the last known state.")
        if self.uncounted:
            notes.append(
                f"{self.uncounted / HOUR:,.0f} h in gaps past max_gap count as no use; "
                "if the unit ran then, add that with the correct command."
            )
        return notes
