"""A history of any length as a few dozen cells: fine near the present, coarse long ago."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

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

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "Cells":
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


# A cell may be as wide as half its distance from the present, within these shares of the span.
_FINEST, _COARSEST, _TAPER = 1 / 512, 1 / 16, 1 / 2


def pooled(cells: Cells) -> Cells:
    """Merge neighbours into the widest allowed intervals of a binary grid.

    The grid is fixed and the allowance only grows, so a cell never has to be split again.
    """
    if not len(cells):
        return cells
    span = cells.span or 1.0
    offsets = cells.starts - cells.starts[0]
    powers = np.floor(np.log2([span * _FINEST, span * _COARSEST]))
    widths = 2 ** np.arange(powers[0], powers[1] + 1)[:, None]
    distances = span - (np.floor(offsets / widths) + 1) * widths
    width = widths[(widths[1:] <= _TAPER * distances[1:]).sum(axis=0), 0]
    return _grouped(cells, np.floor(offsets / width) * width)


def merged(cells: Cells, most: int) -> Cells:
    """At most so many cells, narrower towards the present."""
    if len(cells) <= most:
        return cells
    distances = (cells.ends[-1] - cells.ends) / cells.span
    return _grouped(cells, np.minimum(np.ceil(distances**0.6 * (most - 1)), most - 1))


def _grouped(cells: Cells, labels: Floats) -> Cells:
    """One cell for each run of equal labels."""
    firsts = np.flatnonzero(np.concatenate([[True], labels[1:] != labels[:-1]]))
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
