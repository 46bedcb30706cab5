"""Baraldi's three approaches on simulated creeping blades, and on measured cracks.

The blades are stepped as the paper steps them, with none of the estimators' own code.
"""

import csv
import math
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.table import Row
from monitor.api import (
    HOUR,
    Batch,
    Context,
    Estimate,
    Estimator,
    FitOptions,
    Floats,
    Model,
    Setup,
    Table,
    load_plugin,
)

CRACKS = Path(__file__).parents[3] / "shared" / "data" / "virkler-cracks" / "histories.csv"
THRESHOLD = 1.5
NOISE = 0.02
STEP_DAYS = 5
STEPS_PER_READING = 6
BEST_ATTAINABLE = {510: 133, 900: 92, 1350: 68, 1800: 51, 2130: 40}
FLEET_LINE = {900: 190, 1350: 147, 1800: 104, 2130: 77}
OWN_LINE = {900: 124, 1350: 82, 1800: 61, 2130: 53}


class Blade(NamedTuple):
    hours: Floats
    readings: Floats
    life_hours: float


def creep_steps(
    generator: np.random.Generator, a: Floats | float, n: Floats | float, shape: tuple[int, ...]
) -> Floats:
    """The strain that each five-day step adds, in percent."""
    kelvin = generator.normal(1100, 11, shape)
    omega = generator.normal(3000, 30, shape) * math.pi / 30
    stress = 1068 * omega**2 / 1e6 + generator.gamma(10, 2, shape)
    return a * np.exp(-290_000 / (8.314 * kelvin)) * stress**n * STEP_DAYS


def blade(generator: np.random.Generator, pace: float = 1.0) -> Blade:
    """One blade, read every 30 days from new until a little after it fails."""
    a, n = pace * generator.normal(7.2e-3, 3.6e-4), generator.normal(6, 0.012)
    strain = np.append(0, creep_steps(generator, a, n, (int(1000 / pace),)).cumsum())
    hours = np.arange(len(strain)) * STEP_DAYS * 24.0
    rows = np.arange(0, np.searchsorted(strain, 1.1 * THRESHOLD), STEPS_PER_READING)
    readings = strain[rows] + generator.normal(0, NOISE, len(rows))
    return Blade(hours[rows], readings, float(np.interp(THRESHOLD, strain, hours)))


def build(kind: str, setup: Setup | None = None, **keys: Any) -> Estimator[Any, Any]:
    made = load_plugin("estimators", kind)
    settings = made.settings_model.model_validate({"signal": "signal", **keys})
    estimator: Estimator[Any, Any] = made(settings, setup or Setup())
    return estimator


def batch(ages: Floats, **columns: Floats) -> Batch:
    overdue = {key: np.zeros(len(ages), dtype=np.bool_) for key in columns}
    return Batch((ages * HOUR).round().astype(np.int64), ages, columns, overdue)


def estimates(
    estimator: Estimator[Any, Any], ages: Floats, values: Floats, at: Sequence[float], seed: int = 0
) -> Iterator[Estimate]:
    """The result at each of these ages, from the readings up to it."""
    state, first = estimator.start(np.random.default_rng(seed)), 0
    for end in np.searchsorted(ages, at, side="right").tolist():
        if end > first:
            estimator.observe_many(state, batch(ages[first:end], signal=values[first:end]))
        first, age = end, float(ages[end - 1])
        yield estimator.result(state, Context(round(age * HOUR), age, seed))


def table(paths: Sequence[tuple[Floats, Floats]]) -> Table:
    names = [str(number) for number, (ages, _) in enumerate(paths) for _ in ages]
    ages, values = (np.concatenate(column) for column in zip(*paths, strict=True))
    cells = {"unit": names, "age": list(map(str, ages)), "value": list(map(str, values))}
    return Table("fleet.csv", cells, {"age": ages, "value": values}, range(2, len(names) + 2))


def fleet_model(paths: Sequence[tuple[Floats, Floats]], options: FitOptions) -> Model:
    fit = load_plugin("fitters", "fleet_ensemble")(table(paths), options)
    return Model(
        kind="fleet_ensemble",
        age_unit=options.age_unit,
        unit=options.unit,
        parameters=fit.parameters,
    )


def accuracy_row(
    kind: str,
    estimators: Sequence[Estimator[Any, Any]],
    count: int,
    reference: dict[int, int],
    margin: int,
    holds: tuple[int, int],
    spikes: float = 0.0,
) -> Row:
    generator, at = np.random.default_rng(1), [24.0 * day for day in reference]
    misses: list[list[float]] = [[] for _ in at]
    held, learning, faults = [], 0, np.random.default_rng(3)
    for number in range(count):
        hours, readings, life = blade(generator)
        readings += (faults.random(len(hours)) < spikes) * faults.normal(0, 1, len(hours))
        answers = estimates(estimators[number % len(estimators)], hours, readings, at, number)
        for age, own, estimate in zip(at, misses, answers, strict=True):
            if life <= age:
                continue
            rul = estimate.rul
            held.append(rul is not None and rul.percentile(5) <= life - age <= rul.percentile(95))
            # `learning` has no error to score, but counts as an interval that failed.
            if estimate.status == "learning":
                learning += 1
            else:
                own.append(((rul.percentile(50) if rul else 0) - (life - age)) / 24)
    errors = [math.sqrt(np.mean(np.square(own))) for own in misses]
    worst = max(error / best for error, best in zip(errors, reference.values(), strict=True))
    share = 100 * float(np.mean(held))
    return (
        f"`{kind}`, {count} blades{f' with {spikes:.0%} spikes' if spikes else ''}, "
        f"at day {', '.join(map(str, reference))}",
        f"RMSE within {margin}% of {', '.join(map(str, reference.values()))} days; "
        f"holds {holds[0]} to {holds[1]}%",
        f"{', '.join(f'{error:.0f}' for error in errors)} days; holds {share:.1f}%; "
        f"`learning` {learning} of {len(held)} times",
        worst <= 1 + margin / 100 and holds[0] <= share <= holds[1],
    )


def _cost_row(estimators: dict[str, Estimator[Any, Any]]) -> Row:
    hours, readings, _ = blade(np.random.default_rng(1))
    daily = np.arange(2500) * 24.0
    values = np.interp(daily, hours, readings) + np.random.default_rng(2).normal(0, NOISE, 2500)
    costs = {}
    for kind, estimator in estimators.items():
        state = estimator.start(np.random.default_rng(0))
        estimator.observe_many(state, batch(daily, signal=values))
        began = time.process_time()
        for _ in range(20):
            estimator.result(state, Context(round(daily[-1] * HOUR), daily[-1]))
        costs[kind] = (time.process_time() - began) / 20 * 1000
    measured = "; ".join(f"`{kind}` {cost:.1f} ms" for kind, cost in costs.items())
    case = "One result after 2,500 daily readings of a blade"
    return case, "at most 20 ms", measured, max(costs.values()) <= 20


def read_cracks(path: Path) -> list[tuple[Floats, Floats]]:
    panels: dict[str, list[tuple[float, float]]] = {}
    with path.open() as file:
        for row in csv.DictReader(file):
            panels.setdefault(row["unit"], []).append((float(row["age"]), float(row["value"])))
    return [tuple(np.array(points).T) for points in panels.values()]


def _crack_rows() -> Iterator[Row]:
    """Cracks accelerate, which shows each approach outside the case that it was made for."""
    cracks, setup = read_cracks(CRACKS), Setup({"signal": "mm"}, "cycles", "cycles", 1e9)
    options = FitOptions(49.8, age_unit="cycles")
    cases: dict[str, Callable[[int], Estimator[Any, Any]]] = {
        "`particle_filter`, `paris` with its default constants": lambda _: build(
            "particle_filter", setup, threshold=49.8, law="paris", noise=0.1
        ),
        "`fleet_ensemble`, one unit left out": lambda n: build(
            "fleet_ensemble", setup, model=fleet_model(cracks[:n] + cracks[n + 1 :], options)
        ),
        "`unit_ensemble`": lambda _: build("unit_ensemble", setup, threshold=49.8),
    }
    for case, estimator_for in cases.items():
        misses = []
        for number, (ages, lengths) in enumerate(cracks):
            life = ages[-1]
            at = [ages[ages <= share * life][-1] for share in (0.3, 0.5, 0.7, 0.9)]
            answers = estimates(estimator_for(number), ages, lengths, at)
            for age, estimate in zip(at, answers, strict=True):
                if estimate.rul:
                    misses.append((estimate.rul.quantiles[[4, 49, 94]] + age - life) / life)
        low, middle, high = np.array(misses).T
        measured = (
            f"mean error {np.abs(middle).mean():.1%} of life; "
            f"holds {np.mean((low <= 0) & (high >= 0)):.0%}; p05 late {np.mean(low > 0):.0%}; "
            f"`learning` {1 - len(misses) / (4 * len(cracks)):.0%}"
        )
        yield f"{case}, `virkler-cracks`, at 30, 50, 70 and 90% of life", "none", measured, None


def fleet_ensembles(count: int) -> list[Estimator[Any, Any]]:
    """Each is fitted to 13 blades of its own, as in the paper."""
    generator = np.random.default_rng(2)
    fleets = [[blade(generator)[:2] for _ in range(13)] for _ in range(count)]
    return [build("fleet_ensemble", model=fleet_model(f, FitOptions(THRESHOLD))) for f in fleets]


def rows(quick: bool = False) -> list[Row]:
    count = 200 if quick else 1000
    physics = [build("particle_filter", threshold=THRESHOLD)]
    own_past = [build("unit_ensemble", threshold=THRESHOLD)]
    cases = [
        ("particle_filter", physics, count, BEST_ATTAINABLE, 10, (85, 95)),
        ("fleet_ensemble", fleet_ensembles(count // 20), count, FLEET_LINE, 25, (80, 97)),
        ("unit_ensemble", own_past, count, OWN_LINE, 25, (80, 97)),
    ]
    found = [accuracy_row(*case) for case in cases]
    if not quick:
        found += [accuracy_row(*case, spikes=0.01) for case in cases]
        found.append(_cost_row({kind: estimators[0] for kind, estimators, *_ in cases}))
        found += _crack_rows() if CRACKS.exists() else []
    return found


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
