"""Plays one unit's history into an asset, and asks for its remaining life along the way."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from monitor.config.load import plan_plant
from monitor.config.plan import AssetPlan
from monitor.contract.errors import InputError, OperationError
from monitor.contract.fitting import FitOptions, History
from monitor.contract.observation import Floats, Times
from monitor.contract.time import HOUR, LATEST, NEVER, YEAR, parse_time
from monitor.contract.units import conversion, quantity
from monitor.engine.asset import Asset
from monitor.offline.backtest.predictions import Prediction

_NAME = "backtest"
_START = parse_time("2000-01-01")
_LONGEST = 5000 * YEAR


def hours_per_age(age_unit: str) -> float | None:
    """None for a count."""
    return conversion(age_unit, "h")[0] if quantity(age_unit) == "time" else None


def plan_asset(keys: Mapping[str, Any], options: FitOptions) -> AssetPlan:
    """An asset with one estimator, of the signal `value` on the clock `age`."""
    signals = {"value": {"unit": options.unit}, "age": {"unit": options.age_unit}}
    estimator = {**keys, "signal": "value", "clock": "age"}
    try:
        plant = plan_plant(
            {"assets": {_NAME: {"signals": signals, "estimators": {_NAME: estimator}}}}
        )
    except InputError as error:
        problem = str(error).replace(f"config: assets.{_NAME}.estimators.{_NAME}.", "")
        raise InputError(
            f"backtest {keys['kind']}: {problem}\n"
            "(--set KEY=VALUE gives a key, --unit the signal's unit and --age-unit the clock's)"
        ) from None
    return plant.assets[_NAME]


def predict(
    plan: AssetPlan, history: History, percents: Sequence[float], age_unit: str
) -> Iterator[Prediction]:
    """At each rising percent of life, the estimator has had the readings up to then and no more."""
    assert history.life is not None
    asset = Asset(replace(plan, name=history.unit))
    runner = asset.pipeline.runners[_NAME]
    ages, hours = history.ages, hours_per_age(age_unit)
    times, life, fed = _times(ages, hours), history.life - ages.item(0), 0
    for percent in percents:
        end = int(ages.searchsorted(ages[0] + life * percent / 100, "right"))
        if end > fed:
            rows, fed = slice(fed, end), end
            columns = {"value": history.values, "age": ages}
            asset.feed({name: (times[rows], one[rows]) for name, one in columns.items()}, LATEST)
        estimate = asset.pipeline.answer(_NAME).estimate
        if fault := runner.state.fault:
            raise OperationError(f'{runner.plan.section.kind} failed on "{history.unit}": {fault}')
        age = ages.item(0) if runner.state.time == NEVER else runner.state.age / (hours or 1)
        rul = estimate.rul
        lives = [rul.percentile(p) / (hours or 1) if rul else math.nan for p in (5, 50, 95)]
        status = estimate.status if rul else "learning"
        yield Prediction(history.unit, percent, age, life, history.life - age, status, *lives)


def _times(ages: Floats, hours: float | None) -> Times:
    """Data times for the engine to order readings by. Counts come an hour apart."""
    rows = np.arange(len(ages))
    elapsed = rows * float(HOUR) if hours is None else (ages - ages[0]) * hours * HOUR
    elapsed *= _LONGEST / max(elapsed[-1], _LONGEST)
    # Two ages within a microsecond are still two readings.
    times: Times = np.maximum.accumulate(elapsed.round().astype(np.int64) - rows) + rows
    return _START + times
