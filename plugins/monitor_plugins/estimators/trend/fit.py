"""`fit trend`: a fleet's path and spread of lives from its histories."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from monitor.api import Fit, FitOptions, Floats, History, InputError, Table, histories
from monitor_plugins.estimators.trend.fleet import Fleet, Variances
from monitor_plugins.estimators.trend.pooling import Cells
from monitor_plugins.estimators.trend.spikes import believed
from monitor_plugins.estimators.trend.stored import SIGNS, Direction, StoredFleet
from monitor_plugins.estimators.trend.training import Unit, train

_FEWEST_UNITS = 3
_FEWEST_FAILURES = 2
_FEWEST_READINGS = 3
_LEAST_PROGRESS = 0.25
"""With too few failures, the share of the way to the threshold that units must have gone."""


def _readings(history: History, sign: float) -> Cells:
    """Rising, and without spikes."""
    values = sign * np.clip(history.values, -1e100, 1e100)
    good = believed(history.ages, values)
    # A steep last step is the failure itself, unless it leapt from nowhere near.
    good[-1] |= history.life is not None and values[-1] - values[good][-1] < np.ptp(values[good])
    return Cells.of_readings(history.ages[good], values[good])


def _unit(cells: Cells, level: float | None) -> Unit:
    """The history up to where it first reaches the level; with none, it fails at its end."""
    if level is None:
        return Unit(cells, float(cells.ages[-1]))
    if not (over := cells.values >= level).any():
        return Unit(cells, None)
    row = int(over.argmax())
    pair = slice(max(row - 1, 0), row + 1)
    life = float(np.interp(level, cells.values[pair], cells.ages[pair]))
    return Unit(cells[:row] + Cells.of_readings(np.array([life]), np.array([level])), life)


def _units(paths: Sequence[Cells], level: float | None) -> list[Unit]:
    units = (_unit(cells, level) for cells in paths)
    return [unit for unit in units if len(unit.cells) >= _FEWEST_READINGS]


def _failures(units: Sequence[Unit]) -> list[Unit]:
    return [unit for unit in units if unit.life is not None]


def _reached_level(paths: Sequence[Cells], threshold: float, source: str) -> float:
    """The threshold, or if too few got there, a level that enough did."""
    if len(_failures(_units(paths, threshold))) >= _FEWEST_FAILURES:
        return threshold
    peaks = sorted(float(cells.values.max()) for cells in paths)
    level = min(peaks[-max(_FEWEST_UNITS, len(peaks) // 4)], threshold)
    first = float(np.median([cells.values[0] for cells in paths]))
    enough = len(_failures(_units(paths, level))) >= _FEWEST_FAILURES
    if not (enough and level - first >= _LEAST_PROGRESS * (threshold - first) > 0):
        raise InputError(
            f"{source}: too few units go even a quarter of the way from their first readings to "
            "the threshold; check --threshold and --direction, or use trend without a model"
        )
    return level


def _from_first_reading(unit: Unit) -> Unit:
    cells = Cells.of_readings(unit.cells.ages - unit.cells.ages[0], unit.cells.values)
    return Unit(cells, None if unit.life is None else float(cells.ages[-1]))


def _trained(units: Sequence[Unit], fails_at_level: bool) -> tuple[Fleet, bool]:
    """The model, and whether age since the first reading fits better than the ages given."""
    firsts, lasts = np.array([unit.cells.ages[[0, -1]] for unit in units]).T
    begun: Floats = firsts / np.maximum(lasts, 1e-300)
    fits = {}
    if firsts.min() >= 0 and begun.min() < 0.5:
        fits[False] = train(units, fails_at_level)
    if not fits or begun.max() > 0.1:
        fits[True] = train([_from_first_reading(unit) for unit in units], fails_at_level)
    best = max(fits, key=lambda choice: fits[choice][1])
    return fits[best][0], best


def _summary(stored: StoredFleet) -> dict[str, Any]:
    spread = np.exp(1.645 * stored.life_spread * np.array([-1, 0, 1]))
    lives = (stored.typical_life * spread).tolist()
    first, middle, last = stored.path[0], stored.path[len(stored.path) // 2], stored.path[-1]
    return {
        "direction": stored.direction,
        "new_level": first,
        "failure_level": stored.failure_level,
        "life": dict(zip(("p05", "p50", "p95"), lives, strict=True)),
        "wear_at_half_life": (middle - first) / (last - first),
        "age_from_first_reading": stored.age_from_first_reading,
    }


def fit_trend(table: Table, options: FitOptions) -> Fit:
    if options.extra:
        raise InputError(f'fit trend has no option "{next(iter(options.extra))}"; leave out --set')
    # A spike is no failure, so whole histories are taken, and cut once they are clean.
    given = histories(table, options)
    whole = histories(table, replace(options, ends_in_failure=True))
    direction: Direction = "rising" if given[0].rising else "falling"
    sign = SIGNS[direction]
    paths = [_readings(one, sign) for one in whole if len(one.ages) >= _FEWEST_READINGS]
    level = None
    if options.threshold is not None and not options.ends_in_failure and len(paths) >= 3:
        level = _reached_level(paths, sign * options.threshold, table.source)
    units = _units(paths, level)
    if len(units) < _FEWEST_UNITS:
        raise InputError(
            f"{table.source}: too few units: a fleet model needs {_FEWEST_UNITS} with at least "
            f"{_FEWEST_READINGS} readings each up to failure, and there are {len(units)}"
        )
    firsts, lasts = np.array([unit.cells.values[[0, -1]] for unit in _failures(units)]).T
    error = np.std(lasts - firsts) / np.sqrt(len(lasts)) + 1e-12 * np.abs(lasts).max()
    if np.mean(lasts - firsts) <= error:
        raise InputError(f"{table.source}: the value is not {direction} as these units wear")

    fleet, from_first_reading = _trained(units, fails_at_level=level is not None)
    path = sign * (fleet.new_level + fleet.rise * fleet.path)
    stored = StoredFleet(
        direction=direction,
        threshold=None if level is None else options.threshold,
        path=path.tolist(),
        failure_level=path[-1] if level is None else sign * level,
        typical_life=fleet.typical_life,
        life_spread=fleet.life_spread,
        units=fleet.units,
        spreads=dict(zip(Variances._fields, np.sqrt(fleet.variances).tolist(), strict=True)),
        widening=fleet.widening,
        age_from_first_reading=from_first_reading,
    )
    threshold = None if stored.threshold is None else sign * stored.threshold
    failed = len(_failures(_units(paths, threshold)))
    counts = {"units": len(units), "failed": failed, "censored": len(units) - failed}
    counts["left_out"] = len(whole) - len(units)
    summary = counts | _summary(stored)
    if level != threshold:
        summary["note"] = "too few units reached the threshold: life is the age at failure_level"
    fitted_on = counts | {
        "readings": sum(len(one.ages) for one in whole),
        "ages": [min(one.ages.item(0) for one in whole), max(one.ages.item(-1) for one in whole)],
        "threshold": stored.threshold,
        "ends_in_failure": level is None,
    }
    return Fit(stored.model_dump(mode="json"), summary, fitted_on)
