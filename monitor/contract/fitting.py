"""The interface behind `fit KIND`.

A fitter is a function `(Table, FitOptions) -> Fit` in the entry point group
`turbine_monitor.fitters`. It raises InputError for data that it cannot use.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from monitor.contract.errors import InputError
from monitor.contract.observation import Floats


@dataclass(frozen=True, slots=True)
class Table:
    """A user's file, already decoded. Column names are in lower case with `_` for spaces."""

    source: str
    cells: Mapping[str, Sequence[str]]
    """Each column as trimmed text."""
    parsed: Mapping[str, Floats]
    """Each column as numbers; NaN where a cell is not one."""
    lines: Sequence[int]
    """The line of the file that each row came from."""

    def has(self, *columns: str) -> bool:
        return all(column in self.cells for column in columns)

    def text(self, column: str) -> Sequence[str]:
        self._require(column)
        return self.cells[column]

    def numbers(self, column: str) -> Floats:
        self._require(column)
        return self.parsed[column]

    def place(self, row: int) -> str:
        """The start of an error message about a row."""
        return f"{self.source}: line {self.lines[row]}"

    def _require(self, column: str) -> None:
        if column not in self.cells:
            found = ", ".join(self.cells)
            raise InputError(f'{self.source}: no column "{column}"; its columns are {found}')


@dataclass(frozen=True, slots=True)
class FitOptions:
    """The flags of `fit`."""

    threshold: float | None = None
    direction: Literal["rising", "falling"] | None = None
    """None leaves it to the data."""
    ends_in_failure: bool = False
    age_unit: str = "h"
    unit: str | None = None
    extra: Mapping[str, str] = field(default_factory=dict)
    """The kind's own options, from `--set KEY=VALUE`."""


@dataclass(frozen=True, slots=True)
class Fit:
    """What a fitter learned. All of it is JSON data without NaN or infinity."""

    parameters: dict[str, Any]
    """Becomes `Model.parameters`."""
    summary: dict[str, Any]
    """Printed for the user."""
    fitted_on: dict[str, Any] = field(default_factory=dict)
    """Counts and ranges of the data. The core adds the file's name and digest."""


@dataclass(frozen=True, slots=True)
class History:
    """One unit's readings in order of age, up to its failure."""

    unit: str
    ages: Floats
    values: Floats
    life: float | None
    """The age at which it failed; None if it is censored."""
    rising: bool
    """The direction of the whole fleet."""


def histories(table: Table, options: FitOptions) -> list[History]:
    """Split `unit,age,value` rows by unit, leaving out rows without numbers.

    A unit fails where it first passes the threshold, interpolated between readings, or at its
    last row with `ends_in_failure`.
    """
    units = np.array(table.text("unit"), dtype=object)
    ages, values = table.numbers("age"), table.numbers("value")
    usable = np.isfinite(ages) & np.isfinite(values) & (units != "")
    if not usable.any():
        raise InputError(f"{table.source}: the history is empty: no row has a unit, age and value")
    if options.threshold is None and not options.ends_in_failure:
        raise InputError("say what a failure is: give --threshold X or --ends-in-failure")
    rows_of: dict[str, list[int]] = {}
    for row in np.flatnonzero(usable).tolist():
        rows_of.setdefault(units[row], []).append(row)
    paths = {}
    for unit, rows in rows_of.items():
        # Of several rows with one age the last wins, as a correction does.
        unit_ages, last = np.unique(ages[rows[::-1]], return_index=True)
        paths[unit] = unit_ages, values[rows[::-1]][last]
    first = float(np.median([path[0] for _, path in paths.values()]))
    end = float(np.median([path[-1] for _, path in paths.values()]))
    target = end if options.threshold is None else options.threshold
    rising = options.direction == "rising" if options.direction else target >= first
    return [_history(unit, *path, rising, options) for unit, path in paths.items()]


def _history(unit: str, ages: Floats, values: Floats, rising: bool, options: FitOptions) -> History:
    if options.ends_in_failure or options.threshold is None:
        return History(unit, ages, values, float(ages[-1]), rising)
    excess = (values - options.threshold) * (1 if rising else -1)
    if not (excess >= 0).any():
        return History(unit, ages, values, None, rising)
    row = int(np.argmax(excess >= 0))
    life = float(ages[row])
    if row and not math.isclose(excess[row], 0):
        life = float(np.interp(0, excess[row - 1 : row + 1], ages[row - 1 : row + 1]))
    return History(unit, ages[: row + 1], values[: row + 1], life, rising)
