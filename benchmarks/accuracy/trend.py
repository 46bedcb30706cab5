"""`trend` on simulated shafts, and on public fleets with one unit left out."""

import csv
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.accuracy import ramps
from benchmarks.table import Row
from monitor.api import (
    HOUR,
    Batch,
    Context,
    Estimate,
    FitOptions,
    Floats,
    Model,
    Setup,
    Table,
    histories,
)
from monitor_plugins.estimators.trend import Trend
from monitor_plugins.estimators.trend.fit import fit_trend

Readings = tuple[Floats, Floats]

DATA = Path(__file__).parents[3] / "shared" / "data"
FLEET_JUDGED_AT = (0.3, 0.5, 0.7, 0.9)
FLEETS = {
    "virkler-cracks": (FitOptions(49.8), 2.7),
    "turbofan-pressure": (FitOptions(ends_in_failure=True), 11),
    "laser-current": (FitOptions(10), None),
    "battery-capacity": (FitOptions(1.4), None),
}
"""How each fleet fails, and the target for mean error in percent of life."""
# No threshold is published: this is about four times the bearing's healthy level.
BEARING_LIMIT_G = 0.3


def trend(setup: Setup | None = None, **keys: Any) -> Trend:
    return Trend(Trend.settings_model.model_validate({"signal": "y", **keys}), setup or Setup())


def follow(
    estimator: Trend, hours: Floats, values: Floats, at: Iterable[float] = (np.inf,)
) -> Iterator[tuple[float, Estimate]]:
    """The last reading's age and the result, at each of these ages."""
    state, first = estimator.start(np.random.default_rng(0)), 0
    times = (hours * HOUR).round().astype(np.int64)
    for end in np.searchsorted(hours, list(at), side="right").tolist():
        estimator.observe_many(state, Batch(times, hours, {"signal": values}, {})[first:end])
        first, age = end, float(hours[end - 1])
        yield age, estimator.result(state, Context(int(times[end - 1]), age))


def table(paths: Sequence[Readings], source: str = "fleet.csv") -> Table:
    names = [str(number) for number, (ages, _) in enumerate(paths) for _ in ages]
    ages, values = (np.concatenate(column) for column in zip(*paths, strict=True))
    cells = {"unit": names, "age": names, "value": names}
    return Table(source, cells, {"age": ages, "value": values}, range(2, len(names) + 2))


def fitted(paths: Sequence[Readings], options: FitOptions) -> Model:
    parameters = fit_trend(table(paths), options).parameters
    return Model(kind="trend", age_unit=options.age_unit, unit=options.unit, parameters=parameters)


class Score(NamedTuple):
    """In percent, but for the last. Forecasts that are still `learning` are counted apart."""

    holds: float
    late: float
    median_error: float
    mean_error: float
    learning: float
    p05_over_truth: float

    def __str__(self) -> str:
        learning = f"; learning {self.learning:.0f}%" if self.learning else ""
        mean = f", mean {self.mean_error:.2f}%" if np.isfinite(self.mean_error) else ""
        return (
            f"holds {self.holds:.1f}%; late {self.late:.1f}%; median error {self.median_error:.2f}%"
            f"{mean}; median p05 {self.p05_over_truth:.3f} of the truth{learning}"
        )


def score(runs: Iterable[tuple[Trend, Readings, float]], shares: Sequence[float]) -> Score:
    """Each run is an estimator, a unit's readings and its life."""
    judged, learning = [], []
    for estimator, readings, life in runs:
        for age, estimate in follow(estimator, *readings, life * np.array(shares)):
            learning.append(estimate.status == "learning")
            if not learning[-1]:
                lives = estimate.rul.quantiles[[4, 49, 94]] if estimate.rul else np.zeros(3)
                judged.append(np.append(life - age, lives) / life)
    truth, low, median, high = np.array(judged).T
    errors = np.abs(median - truth)
    shown = (low <= truth) & (truth <= high), low > truth, np.median(errors), errors, learning
    return Score._make([*(100 * float(np.mean(one)) for one in shown), np.median(low / truth)])


def ramp_score(count: int, bend: float, fleet: int = 0, seed: int = 0) -> Score:
    """With `fleet`, a model is first fitted to so many other shafts."""
    keys: dict[str, Any] = {"threshold": ramps.LIMIT_UM}
    if fleet:
        others = [(24 * one.days, one.values) for one in ramps.ramps(fleet, bend, seed + 1)]
        keys["model"] = fitted(others, FitOptions(ramps.LIMIT_UM))
    estimator, shafts = trend(**keys), ramps.ramps(count, bend, seed)
    runs = ((estimator, (24 * one.days, one.values), 24 * one.life) for one in shafts)
    return score(runs, ramps.JUDGED_AT)


def false_alarms(count: int) -> float:
    """The percentage of healthy shafts whose p05 is under 90 days."""
    estimator = trend(threshold=ramps.LIMIT_UM)
    results = (next(follow(estimator, 24 * s.days, s.values))[1] for s in ramps.healthy(count))
    return 100 * float(np.mean([not r.rul or r.rul.percentile(5) < 24 * 90 for r in results]))


def read_fleet(folder: Path) -> list[Readings]:
    units: dict[str, list[tuple[float, float]]] = {}
    with (folder / "histories.csv").open() as file:
        for row in csv.DictReader(file):
            units.setdefault(row["unit"], []).append((float(row["age"]), float(row["value"])))
    return [(columns[0], columns[1]) for columns in (np.array(u).T for u in units.values())]


def fleet_score(paths: Sequence[Readings], options: FitOptions, folds: int | None = None) -> Score:
    """Each unit that failed is judged by a model of the others, or of the other folds."""
    units, folds, runs = histories(table(paths), options), folds or len(paths), []
    for fold in range(folds):
        if judged := [unit for unit in units[fold::folds] if unit.life]:
            model = fitted([path for row, path in enumerate(paths) if row % folds != fold], options)
            estimator = trend(Setup(horizon=1e9), model=model)
            runs += [(estimator, (unit.ages, unit.values), unit.life or 0) for unit in judged]
    return score(runs, FLEET_JUDGED_AT)


def _alone_score(paths: Sequence[Readings], options: FitOptions) -> Score:
    units = [unit for unit in histories(table(paths), options) if unit.life]
    threshold = options.threshold or float(np.mean([unit.values[-1] for unit in units]))
    direction = "rising" if units[0].rising else "falling"
    alone = trend(Setup(horizon=1e9), threshold=threshold, direction=direction)
    return score(((alone, (u.ages, u.values), u.life or 0) for u in units), FLEET_JUDGED_AT)


def _bearing_rows() -> Iterator[Row]:
    values = np.loadtxt(DATA / "bearing-vibration/rms.csv", delimiter=",", skiprows=1, usecols=1)
    hours = np.arange(len(values)) / 6
    life = float(hours[np.argmax(values >= BEARING_LIMIT_G)])
    for first, told in ((0, "whole history"), (530, "from its onset")):
        run = trend(threshold=BEARING_LIMIT_G), (hours[first:] - hours[first], values[first:])
        found = score([(*run, life - hours[first])], np.linspace(0.3, 0.95, 14))
        yield f"`trend`, bearing 1 to {BEARING_LIMIT_G} g, {told}", "report", str(found), None


def _public_rows(quick: bool) -> Iterator[Row]:
    for name, (options, most_error) in FLEETS.items():
        paths = read_fleet(DATA / name)
        found = fleet_score(paths, options, min(len(paths), 7) if quick else None)
        case = f"`trend` with a fleet model, {name}"
        if most_error:
            target = f"mean error at most {most_error}%; holds 85 to 97%"
            yield (
                case,
                target,
                str(found),
                found.mean_error <= most_error and 85 <= found.holds <= 97,
            )
        else:
            yield case, "report", str(found), None
        yield f"`trend` alone, {name}", "report", str(_alone_score(paths, options)), None
    yield from _bearing_rows()


def _cost_rows() -> Iterator[Row]:
    shafts = [(24 * one.days, one.values) for one in ramps.ramps(10)]
    model = fitted(shafts[1:], FitOptions(ramps.LIMIT_UM))
    for told, keys in (("alone", {}), ("with a fleet model", {"model": model})):
        estimator, began = trend(threshold=ramps.LIMIT_UM, **keys), time.process_time()
        results = list(follow(estimator, *shafts[0], np.linspace(2400, 14400, 200)))
        cost_ms = 1000 * (time.process_time() - began) / len(results)
        yield f"`trend` {told}, one result", "at most 20 ms", f"{cost_ms:.1f} ms", cost_ms <= 20


def rows(quick: bool = False) -> list[Row]:
    count = 150 if quick else 1000
    straight, bent = ramp_score(count, 0), ramp_score(count, ramps.ACCELERATING)
    alarms = false_alarms(count)
    found: list[Row] = [
        (
            f"`trend`, {count} straight ramps",
            "holds 85 to 97%; late at most 5%; median error at most 8.5%; p05 at least 0.35",
            str(straight),
            85 <= straight.holds <= 97
            and straight.late <= 5
            and straight.median_error <= 8.5
            and straight.p05_over_truth >= 0.35,
        ),
        (
            f"`trend`, {count} accelerating ramps",
            "holds at least 80%; late at most 15%",
            str(bent),
            bent.holds >= 80 and bent.late <= 15,
        ),
        (
            f"`trend`, {count} healthy shafts after 400 days",
            "p05 under 90 days in at most 2%",
            f"{alarms:.1f}%",
            alarms <= 2,
        ),
    ]
    for told, bend in (("straight", 0), ("accelerating", ramps.ACCELERATING)):
        guided = ramp_score(count // 4, bend, fleet=30)
        found.append((f"`trend` with a model of 30, {told} ramps", "report", str(guided), None))
    if DATA.exists():
        found += _public_rows(quick)
    return [*found, *_cost_rows()]


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
