"""Leaves each unit out, fits on the rest, and collects the predictions."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from monitor.contract.errors import InputError
from monitor.contract.fitting import FitOptions, History, Table, histories
from monitor.contract.model import Model
from monitor.contract.plugins import load_plugin, plugin_names
from monitor.contract.time import HOUR, YEAR
from monitor.offline.backtest.playback import hours_per_age, plan_asset, predict
from monitor.offline.backtest.predictions import Backtest, Prediction
from monitor.offline.fit import fit_model

_PERCENTS = range(5, 100, 5)
_HORIZON_LIVES = 10


@dataclass(frozen=True, slots=True)
class BacktestOptions:
    data: FitOptions
    keys: Mapping[str, Any] = field(default_factory=dict)
    """The estimator's keys, as in a config file."""
    percents: tuple[float, ...] = ()
    """Where in each life to ask, besides every 5%."""
    fleet_model: bool = True
    folds: int = 50
    """With more failed units than this, they are left out in so many groups."""


class _NoModel(InputError):
    """The other units give no fleet model."""


def settings_of(kind: str) -> Mapping[str, Any]:
    """A kind's own keys. Raises InputError unless it can be backtested."""
    fields: Mapping[str, Any] = load_plugin("estimators", kind).settings_model.model_fields
    if "signal" not in fields or not fields.keys() & {"threshold", "model"}:
        raise InputError(
            f'backtest needs a kind that follows one signal to a limit, and "{kind}" does not'
        )
    return fields


def backtest(
    kind: str,
    table: Table,
    options: BacktestOptions,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Backtest:
    """Raises InputError for data or keys that the kind cannot use."""
    fields, fleet = settings_of(kind), histories(table, options.data)
    failed, notes = _failed(table, fleet)
    fits = "model" in fields and kind in plugin_names("fitters") and options.fleet_model
    if "model" in options.keys:
        fits = False
        notes.append("The given model was used: the scores flatter it if it knows these units.")
    try:
        predictions = _predict_all(kind, table, fleet, failed, options, fits, progress)
    except _NoModel as error:
        if fields["model"].is_required():
            raise
        fits = False
        notes.append(f"No fleet model was used: {error}")
        predictions = _predict_all(kind, table, fleet, failed, options, fits, progress)
    return Backtest(kind, options.data.age_unit, fleet, predictions, fits, notes)


def _failed(table: Table, fleet: Sequence[History]) -> tuple[list[History], list[str]]:
    """The units that can be scored, and notes on the rest."""
    for history in fleet:
        if history.ages[0] < 0:
            raise InputError(f'{table.source}: unit "{history.unit}" has an age below zero')
    failed = [one for one in fleet if one.life is not None and one.life > one.ages[0]]
    censored = sum(one.life is None for one in fleet)
    if not failed:
        way = "rises" if fleet[0].rising else "falls"
        raise InputError(
            f"{table.source}: no unit {way} to a failure after its first reading, so there is "
            "nothing to score; check --threshold and --direction, or give --ends-in-failure"
        )
    notes = []
    if censored:
        notes.append(
            f"{censored} of {len(fleet)} units did not fail and are not scored. Those that did "
            "are the short-lived ones, so a sound estimator may look late on them."
        )
    if at_once := len(fleet) - censored - len(failed):
        notes.append(f"{at_once} of {len(fleet)} units fail at their first reading: not scored.")
    return failed, notes


def _predict_all(
    kind: str,
    table: Table,
    fleet: Sequence[History],
    failed: Sequence[History],
    options: BacktestOptions,
    fits: bool,
    progress: Callable[[int, int], object],
) -> list[Prediction]:
    data = replace(options.data, direction="rising" if fleet[0].rising else "falling")
    percents = sorted({*_PERCENTS, *options.percents})
    folds = min(options.folds, len(failed))
    by_unit: dict[str, list[Prediction]] = {}
    for held in (failed[fold::folds] for fold in range(folds)):
        names = {history.unit for history in held}
        others = [history for history in fleet if history.unit not in names]
        model = _fit_without(kind, table, names, data) if fits else None
        plan = plan_asset(_keys(kind, options.keys, data, model, others), data)
        for history in held:
            by_unit[history.unit] = list(predict(plan, history, percents, data.age_unit))
            progress(len(by_unit), len(failed))
    return [prediction for history in failed for prediction in by_unit[history.unit]]


def _fit_without(kind: str, table: Table, units: Collection[str], data: FitOptions) -> Model:
    rows = [row for row, unit in enumerate(table.text("unit")) if unit not in units]
    rest = Table(
        f'{table.source} without unit "{min(units)}"',
        {name: [cells[row] for row in rows] for name, cells in table.cells.items()},
        {name: numbers[rows] for name, numbers in table.parsed.items()},
        [table.lines[row] for row in rows],
    )
    try:
        return fit_model(kind, rest, data)[0]
    except InputError as error:
        raise _NoModel(str(error)) from None


def _keys(
    kind: str,
    given: Mapping[str, Any],
    data: FitOptions,
    model: Model | None,
    others: Sequence[History],
) -> dict[str, Any]:
    """The estimator's table. Nothing in it comes from the units that are left out."""
    fields = settings_of(kind)
    keys: dict[str, Any] = {"kind": kind, **({"model": model} if model else {})}
    if "direction" in fields:
        keys["direction"] = data.direction
    if "threshold" in fields and "threshold" not in given:
        if data.threshold is not None:
            keys["threshold"] = data.threshold
        elif fields["threshold"].is_required() or not (model or "model" in given):
            if not others:
                raise InputError(f"backtest {kind}: with one unit, also give --threshold")
            keys["threshold"] = float(np.median([history.values[-1] for history in others]))
    reach = _HORIZON_LIVES * max((history.ages.item(-1) for history in others), default=0.0)
    hours = hours_per_age(data.age_unit)
    if reach > (50 * YEAR / HOUR / hours if hours else 1e9):
        keys["rul_horizon"] = reach
    return {**keys, **given}
