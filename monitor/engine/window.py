"""One mean observation for each window of data time."""

from dataclasses import dataclass, field

import numpy as np

from monitor.contract.observation import Batch, Floats, Times
from monitor.engine.series import NO_VALUES


@dataclass(slots=True)
class Window:
    """The open window. Windows are aligned to 1970 in UTC."""

    index: int = 0
    sums: Floats = field(default_factory=lambda: NO_VALUES)
    """Rows, time and age, then each input's sum, count and overdue count; empty if none is open."""

    def advance(self, batch: Batch | None, width: int, now: int) -> tuple[Batch, Times] | None:
        """Add the rows. Returns the means of the windows that ended by `now`, and their ends."""
        indices, sums = np.array([self.index]), self.sums[:, None]
        if batch is not None:
            indices, sums = self._add(batch, width)
        elif not len(self.sums):
            return None
        self.index = indices.item(-1)
        still_open = self.index == now // width
        self.sums = sums[:, -1].copy() if still_open else NO_VALUES
        closed = len(indices) - still_open
        if not closed:
            return None
        indices, (rows, offsets, ages, *columns) = indices[:closed], sums[:, :closed]
        values, overdue = {}, {}
        for number in range(len(columns) // 3):
            total, count, late = columns[3 * number : 3 * number + 3]
            values[str(number)] = total / np.where(count > 0, count, np.nan)
            overdue[str(number)] = late > 0
        times = indices * width + (offsets // rows).astype(np.int64)
        return Batch(times, ages / rows, values, overdue), (indices + 1) * width

    def _add(self, batch: Batch, width: int) -> tuple[Times, Floats]:
        terms = np.empty((3 + 3 * len(batch.values), len(batch) + 1))
        indices, offsets = np.divmod(batch.times, width)
        terms[0, 1:], terms[1, 1:], terms[2, 1:] = 1, offsets, batch.ages
        for number, (key, column) in enumerate(batch.values.items(), 1):
            read = column == column
            terms[3 * number, 1:] = np.where(read, column, 0)
            terms[3 * number + 1, 1:], terms[3 * number + 2, 1:] = read, batch.overdue[key]
        # The open window's sums go first and all are added in order, so that a mean is the same
        # to the last bit however the readings were cut into blocks.
        terms[:, 0] = self.sums if len(self.sums) else 0
        first = self.index if len(self.sums) else indices.item(0)
        if first == indices.item(-1):
            return indices[-1:], terms.cumsum(axis=1)[:, -1:]
        distinct, groups = np.unique(np.concatenate(((first,), indices)), return_inverse=True)
        return distinct, np.array([np.bincount(groups, row) for row in terms], np.float64)
