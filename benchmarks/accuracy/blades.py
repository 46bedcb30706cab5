"""Baraldi's three approaches on simulated creeping blades.

The blades are stepped as the paper steps them, with none of the estimators' own code.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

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

Row = tuple[str, str, str, bool | None]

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


def _row(
    kind: str,
    estimators: Sequence[Estimator[Any, Any]],
    count: int,
    reference: dict[int, int],
    margin: int,
    holds: tuple[int, int],
) -> Row:
    generator, at = np.random.default_rng(1), [24.0 * day for day in reference]
    misses: list[list[float]] = [[] for _ in at]
    held = []
    for number in range(count):
        hours, readings, life = blade(generator)
        answers = estimates(estimators[number % len(estimators)], hours, readings, at, number)
        for age, own, estimate in zip(at, misses, answers, strict=True):
            if life <= age:
                continue
            rul = estimate.rul
            held.append(rul is not None and rul.percentile(5) <= life - age <= rul.percentile(95))
            # An estimator that gives no life is scored as having said zero.
            own.append(((rul.percentile(50) if rul else 0) - (life - age)) / 24)
    errors = [math.sqrt(np.mean(np.square(own))) for own in misses]
    worst = max(error / best for error, best in zip(errors, reference.values(), strict=True))
    share = 100 * float(np.mean(held))
    return (
        f"`{kind}`, {count} blades, at day {', '.join(map(str, reference))}",
        f"RMSE within {margin}% of {', '.join(map(str, reference.values()))} days; "
        f"holds {holds[0]} to {holds[1]}%",
        f"{', '.join(f'{error:.0f}' for error in errors)} days; holds {share:.1f}%",
        worst <= 1 + margin / 100 and holds[0] <= share <= holds[1],
    )


def rows(quick: bool = False) -> list[Row]:
    count, generator = 200 if quick else 2000, np.random.default_rng(2)
    fleets = []
    for _ in range(count // 20):
        paths = [blade(generator)[:2] for _ in range(13)]
        fleets.append(build("fleet_ensemble", model=fleet_model(paths, FitOptions(THRESHOLD))))
    physics = [build("particle_filter", threshold=THRESHOLD)]
    own_past = [build("unit_ensemble", threshold=THRESHOLD)]
    return [
        _row("particle_filter", physics, count, BEST_ATTAINABLE, 10, (85, 95)),
        _row("fleet_ensemble", fleets, count, FLEET_LINE, 25, (80, 97)),
        _row("unit_ensemble", own_past, count, OWN_LINE, 25, (80, 97)),
    ]


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
