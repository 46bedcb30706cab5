"""What an estimator is given."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Times = NDArray[np.int64]


class Observation(NamedTuple):
    """One instant, or one window's mean, that passed the gates."""

    time: int
    """Data time, in microseconds since 1970. It rises strictly."""
    age: float
    """The estimator's clock, in `Setup.clock_unit`. It never falls, but may stand still."""
    value: float
    """The first input's value; NaN if only other inputs were read at this instant."""
    values: Mapping[str, float]
    """The inputs read at this instant, by key."""


@dataclass(frozen=True, slots=True)
class Batch:
    """One or more consecutive observations as columns. Treat the arrays as read-only."""

    times: Times
    ages: Floats
    values: Mapping[str, Floats]
    """By input key; NaN where that input was not read at that instant."""
    overdue: Mapping[str, NDArray[np.bool_]]
    """By input key: the input's reading before this instant is older than its `stale_after`."""

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Batch":
        return Batch(
            self.times[rows],
            self.ages[rows],
            {key: column[rows] for key, column in self.values.items()},
            {key: column[rows] for key, column in self.overdue.items()},
        )

    def __iter__(self) -> Iterator[Observation]:
        keys = list(self.values)
        columns = [column.tolist() for column in self.values.values()]
        for time, age, *row in zip(self.times.tolist(), self.ages.tolist(), *columns, strict=True):
            read = {k: v for k, v in zip(keys, row, strict=True) if not math.isnan(v)}
            yield Observation(time, age, row[0], read)
