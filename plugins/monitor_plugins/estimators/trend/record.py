"""The estimator's state: a summary of the readings that no setting or model has shaped."""

from dataclasses import dataclass, field

import numpy as np

from monitor.api import HOUR, Floats, Times
from monitor_plugins.estimators.trend.pooling import Cells, pooled
from monitor_plugins.estimators.trend.spikes import REACH, despiked

# Readings are pooled in runs of a fixed length, so batches cannot change even the rounding.
_RUN = 128
_DENSE_STEP = HOUR // 20


@dataclass(slots=True)
class Record:
    """Older readings as cells, and the newest as they came."""

    cells: Cells = field(default_factory=Cells)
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
            self.cells = pooled(
                self.cells + self._cleaned(slice(first, end))[-_RUN - REACH : -REACH]
            )
            first, self.already_pooled = end - 2 * REACH, REACH
        self.times = self.times[first:].copy()
        self.ages = self.ages[first:].copy()
        self.values = self.values[first:].copy()

    def _cleaned(self, rows: slice) -> Cells:
        times = self.times[rows]
        dense = len(times) > 2 * REACH and times[-1] - times[-REACH - 1] < REACH * _DENSE_STEP
        return Cells.of_readings(self.ages[rows], despiked(self.values[rows], bool(dense)))

    def newest(self) -> Cells:
        """The readings that are not yet in the cells, without their spikes."""
        return self._cleaned(slice(None))[self.already_pooled :]
