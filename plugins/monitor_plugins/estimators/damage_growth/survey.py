"""A fleet's inspections, from a table of raw readings or of their summaries."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from monitor.api import Floats, InputError, Table
from monitor_plugins.estimators.damage_growth.hardness import Readings

_SUMMARY = ("n", "aged_mean", "aged_sd", "reference_mean", "reference_sd")
_AGED = {"aged": True, "hot": True, "reference": False, "ref": False, "cool": False, "cold": False}
_MOST_READINGS = 200


class Visit(NamedTuple):
    age: float
    readings: Readings


def is_summary(table: Table) -> bool:
    return not table.has("location")


def visits(table: Table) -> list[Visit]:
    """In order of age. Raises InputError, naming the line and the column."""
    if is_summary(table) and not any(table.has(column) for column in _SUMMARY[1:]):
        raise InputError(
            f"{table.source}: damage_growth reads the columns unit,age,location,value "
            f"or age,{','.join(_SUMMARY)}; these are {','.join(table.cells)}"
        )
    found = _from_summaries(table) if is_summary(table) else _from_readings(table)
    return sorted(found, key=lambda visit: visit.age)


def _column(table: Table, name: str, zero_allowed: bool = False) -> Floats:
    numbers = table.numbers(name)
    sound = np.isfinite(numbers) & ((numbers >= 0) if zero_allowed else (numbers > 0))
    if not sound.all():
        row = int(sound.argmin())
        wanted = "that is not negative" if zero_allowed else "above zero"
        cell = table.text(name)[row]
        raise InputError(f'{table.place(row)}: {name} is "{cell}"; it must be a number {wanted}')
    return numbers


def _from_summaries(table: Table) -> list[Visit]:
    ages, counts = _column(table, "age", zero_allowed=True), _column(table, "n")
    places = [
        (_column(table, f"{place}_mean"), _column(table, f"{place}_sd", zero_allowed=True))
        for place in Readings._fields
    ]
    found = []
    for row, count in enumerate(counts.tolist()):
        if count < 2 or count % 1:
            raise InputError(f"{table.place(row)}: n must be a whole number of readings, from 2")
        scores = _normal_scores(min(int(count), _MOST_READINGS))
        readings = Readings(*(means[row] + sds[row] * scores for means, sds in places))
        for name, place in zip(Readings._fields, readings, strict=True):
            if place.min() <= 0:
                raise InputError(f"{table.place(row)}: {name}_sd is too large for {name}_mean")
        found.append(Visit(float(ages[row]), readings))
    return found


def _normal_scores(count: int) -> Floats:
    """Stand-ins for readings that were not published: mean 0 and standard deviation 1, exactly."""
    scores: Floats = ndtri((np.arange(count) + 0.5) / count)
    return scores / float(scores.std(ddof=1))


def _from_readings(table: Table) -> list[Visit]:
    ages, values = _column(table, "age", zero_allowed=True), _column(table, "value")
    rows_of: dict[tuple[str, float], tuple[list[int], list[int]]] = {}
    for row, (unit, place) in enumerate(
        zip(table.text("unit"), table.text("location"), strict=True)
    ):
        if place.lower() not in _AGED:
            raise InputError(f'{table.place(row)}: location is "{place}"; write aged or reference')
        aged, reference = rows_of.setdefault((unit, float(ages[row])), ([], []))
        (aged if _AGED[place.lower()] else reference).append(row)
    found = []
    for (unit, age), (aged, reference) in rows_of.items():
        if not (aged and reference):
            raise InputError(
                f'{table.place((aged or reference)[0])}: unit "{unit}" has no '
                f"{'reference' if aged else 'aged'} readings at age {age:g}"
            )
        found.append(Visit(age, Readings(_thinned(values[aged]), _thinned(values[reference]))))
    return found


def _thinned(readings: Floats) -> Floats:
    """Pairs grow with the square of the readings, so a scan is cut down to its quantiles."""
    if len(readings) <= _MOST_READINGS:
        return readings
    return np.quantile(readings, (np.arange(_MOST_READINGS) + 0.5) / _MOST_READINGS)
