"""Simulated turbine shafts: daily displacement that wanders around a path towards its limit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.api import Floats

LIMIT_UM = 82.5
JUDGED_AT = (0.3, 0.5, 0.7, 0.85)
"""The shares of life at which a forecast is scored."""
ACCELERATING = 2.5
"""The `bend` of a path whose slope grows about twelvefold over its life."""


@dataclass(frozen=True)
class Shaft:
    days: Floats
    """The days on which it ran."""
    values: Floats
    life: float
    """The first day on which path + wander reaches the limit; infinite if it never does."""


def _shaft(generator: np.random.Generator, path: Floats) -> Shaft:
    wander_sd, memory = generator.uniform(1, 3), np.exp(-1 / generator.uniform(20, 90))
    wander = generator.normal(0, wander_sd, len(path))
    for day in range(1, len(path)):
        wander[day] = memory * wander[day - 1] + np.sqrt(1 - memory**2) * wander[day]
    values = path + wander + generator.normal(0, generator.uniform(0.5, 1.5), len(path))
    running = np.ones(len(path), dtype=np.bool_)
    for day in np.flatnonzero(generator.random(len(path)) < 1 / 150):
        running[day + 1 : day + 1 + generator.integers(3, 25)] = False
    over = path + wander >= LIMIT_UM
    life = float(np.argmax(over)) if over.any() else np.inf
    return Shaft(np.flatnonzero(running).astype(np.float64), values[running], life)


def ramps(count: int, bend: float = 0.0, seed: int = 0) -> Iterator[Shaft]:
    """Shafts that reach the limit in 600 to 1,400 days, their slope growing e^bend-fold."""
    generator = np.random.default_rng(seed)
    for _ in range(count):
        first, days = generator.uniform(45, 60), generator.uniform(600, 1400)
        share = np.arange(1.6 * days) / days
        if bend:
            share = np.expm1(bend * share) / np.expm1(bend)
        yield _shaft(generator, first + (LIMIT_UM - first) * share)


def healthy(count: int, days: int = 400, seed: int = 0) -> Iterator[Shaft]:
    """Shafts that only wander."""
    generator = np.random.default_rng(seed)
    for _ in range(count):
        yield _shaft(generator, np.full(days, generator.uniform(45, 60)))
