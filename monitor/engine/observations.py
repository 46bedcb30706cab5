"""Observations held on to: for refitting from an onset, and for the store."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.contract.observation import Batch, Floats, Times
from monitor.engine.series import thinned

_MOST_REMEMBERED = 2048


@dataclass(frozen=True, slots=True)
class Observations:
    times: Times
    columns: Floats
    """A row of clock readings, then a row for each input."""

    @classmethod
    def of(cls, batch: Batch) -> "Observations":
        return cls(batch.times, np.array([batch.ages, *batch.values.values()]))

    @classmethod
    def joined(cls, parts: Sequence["Observations"]) -> "Observations":
        times = np.concatenate([part.times for part in parts])
        return cls(times, np.concatenate([part.columns for part in parts], axis=1))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "Observations":
        return Observations(self.times[rows], self.columns[:, rows])

    def batch(self) -> Batch:
        values = {str(number): column for number, column in enumerate(self.columns[1:])}
        overdue = dict.fromkeys(values, np.zeros(len(self), np.bool_))
        return Batch(self.times, self.columns[0], values, overdue)


def remember(memory: Observations | None, batch: Batch) -> Observations:
    """The memory with the batch added, its older part thinned whenever it fills."""
    fresh = Observations.of(batch)
    memory = fresh[:0] if memory is None else memory
    while len(fresh):
        room = _MOST_REMEMBERED - len(memory)
        memory, fresh = Observations.joined([memory, fresh[:room]]), fresh[room:]
        if len(memory) == _MOST_REMEMBERED:
            memory = memory[thinned(memory.times, _MOST_REMEMBERED * 3 // 4)]
    return memory
