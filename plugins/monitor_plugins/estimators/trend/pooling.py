"""A history of any length as a few dozen cells: fine near the present, coarse long ago."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from monitor.api import Floats


def _nothing() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, slots=True, eq=False)
class Cells:
    """Runs of consecutive readings, in order of age."""

    starts: Floats = field(default_factory=_nothing)
    """The age of each cell's first reading."""
    ends: Floats = field(default_factory=_nothing)
    """The age of its last reading."""
    ages: Floats = field(default_factory=_nothing)
    """The mean age of its readings."""
    values: Floats = field(default_factory=_nothing)
    """Their mean value."""
    counts: Floats = field(default_factory=_nothing)

    @classmethod
    def of_readings(cls, ages: Floats, values: Floats) -> Self:
        return cls(ages, ages, ages, values, np.ones(len(ages)))

    def __len__(self) -> int:
        return len(self.ages)

    def __add__(self, later: "Cells") -> "Cells":
        return Cells(*map(np.concatenate, zip(self.columns(), later.columns(), strict=True)))

    def __getitem__(self, rows: slice) -> "Cells":
        return Cells(*(column[rows] for column in self.columns()))

    def columns(self) -> tuple[Floats, ...]:
        return self.starts, self.ends, self.ages, self.values, self.counts

    @property
    def span(self) -> float:
        return float(self.ends[-1] - self.starts[0]) if len(self) else 0.0

    @property
    def widths(self) -> Floats:
        """The stretch of age that each mean stands for; nothing for a single reading."""
        return (self.ends - self.starts) * self.counts / np.maximum(self.counts - 1, 1)


class Grading(NamedTuple):
    """How wide a cell may be."""

    finest: float
    """As a share of the history's span: any cell may be this wide."""
    coarsest: float
    """None may be wider than this share."""
    taper: float
    """Between those, the share of its distance from the present."""


STORED = Grading(finest=1 / 1024, coarsest=1 / 20, taper=1 / 3)


def pooled(cells: Cells, grading: Grading = STORED) -> Cells:
    """Merge neighbours into the widest allowed intervals of a binary grid.

    The grid is fixed and the allowance only grows, so a cell never has to be split again.
    """
    if not len(cells):
        return cells
    span = cells.span or 1.0
    offsets = cells.starts - cells.starts[0]
    powers = np.floor(np.log2([span * grading.finest, span * grading.coarsest]))
    widths = 2 ** np.arange(powers[0], powers[1] + 1)[:, None]
    distances = span - (np.floor(offsets / widths) + 1) * widths
    width = widths[(widths[1:] <= grading.taper * distances[1:]).sum(axis=0), 0]
    intervals = np.floor(offsets / width) * width
    firsts = np.flatnonzero(np.concatenate([[True], intervals[1:] != intervals[:-1]]))
    lasts = np.append(firsts[1:], len(cells)) - 1
    counts = np.add.reduceat(cells.counts, firsts)

    def mean(column: Floats) -> Floats:
        # Summing departures keeps a constant signal exactly constant.
        base = column[firsts]
        departures = column - np.repeat(base, lasts - firsts + 1)
        return base + np.add.reduceat(departures * cells.counts, firsts) / counts

    return Cells(
        cells.starts[firsts], cells.ends[lasts], mean(cells.ages), mean(cells.values), counts
    )
