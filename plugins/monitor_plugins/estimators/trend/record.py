"""The estimator's state: a summary of the readings that no setting or model has shaped."""

from dataclasses import dataclass, field

import numpy as np

from monitor.api import MINUTE, Floats, Times
from monitor_plugins.estimators.trend.pooling import Cells, pooled
from monitor_plugins.estimators.trend.spikes import REACH, believed, noise_variance

# Readings are pooled in runs of a fixed length, so batches cannot change even the rounding.
_RUN = 256
_DENSE_STEP = 3 * MINUTE
_LARGEST = 1e100
_SHORTEST_STUCK = 12


@dataclass(frozen=True, slots=True)
class Repeats:
    """Runs of equal readings. A coarse sensor has them too, so a run is judged by earlier ones."""

    last: float | None = None
    run: int = 0
    longest: int = 0
    """Of those that have ended."""

    def after(self, values: Floats) -> "Repeats":
        if not len(values):
            return self
        before = np.append(values[0] if self.last is None else self.last, values[:-1])
        runs = np.diff([-self.run, *np.flatnonzero(values != before).tolist(), len(values)])
        return Repeats(values.item(-1), runs.item(-1), int(runs[:-1].max(initial=self.longest)))

    @property
    def stuck(self) -> bool:
        return self.run >= max(_SHORTEST_STUCK, 5 * self.longest)


@dataclass(slots=True)
class Record:
    """Older readings as cells, and the newest as they came."""

    cells: Cells = field(default_factory=Cells)
    repeats: Repeats = field(default_factory=Repeats)
    """Among the readings in the cells."""
    times: Times = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    ages: Floats = field(default_factory=lambda: np.empty(0))
    values: Floats = field(default_factory=lambda: np.empty(0))
    already_pooled: int = 0
    """How many of those readings are in the cells too, and stay only to judge spikes."""
    first_time: int | None = None

    def add(self, times: Times, ages: Floats, values: Floats) -> None:
        if self.first_time is None and len(times):
            self.first_time = int(times[0])
        self.times = np.concatenate([self.times, times])
        self.ages = np.concatenate([self.ages, ages])
        self.values = np.concatenate([self.values, values])
        if len(self.times) >= self.already_pooled + _RUN + REACH:
            self._pool()

    def _pool(self) -> None:
        first = 0
        while (end := first + self.already_pooled + _RUN + REACH) <= len(self.times):
            kept = slice(-_RUN - REACH, -REACH)
            self.cells = pooled(self.cells + self._believed(slice(first, end), kept))
            self.repeats = self.repeats.after(self.values[first:end][kept])
            first, self.already_pooled = end - 2 * REACH, REACH
        self.times = self.times[first:].copy()
        self.ages = self.ages[first:].copy()
        self.values = self.values[first:].copy()

    def _believed(self, rows: slice, kept: slice) -> Cells:
        """Those of the rows that are `kept` and are no spikes."""
        times, ages = self.times[rows], self.ages[rows]
        values = np.clip(self.values[rows], -_LARGEST, _LARGEST)
        dense = len(times) > 2 * REACH and times[-1] - times[-REACH - 1] < REACH * _DENSE_STEP
        good = believed(ages, values, bool(dense))[kept]
        return Cells.of_readings(ages[kept][good], values[kept][good])

    def history(self) -> Cells:
        """Every reading but the spikes."""
        return pooled(self.cells + self._believed(slice(None), slice(self.already_pooled, None)))

    def present_repeats(self) -> Repeats:
        return self.repeats.after(self.values[self.already_pooled :])

    def noise_variance(self) -> float:
        return noise_variance(self.ages, np.clip(self.values, -_LARGEST, _LARGEST))
