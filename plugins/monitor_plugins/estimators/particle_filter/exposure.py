"""Equivalent age: the age at which a part under the assumed conditions would be as worn.

Live temperature and speed only add to two running sums, so they never touch the particles.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from monitor.api import DAY, Batch, Floats, Law

LONGEST_HOLD = 90 * DAY
"""An overdue condition keeps its last value this long; then the law's assumption stands."""
HARSHEST = 30.0
"""A rate above this multiple of the assumed one is taken for a sensor fault."""


@dataclass(slots=True)
class Exposure:
    age: float = 0.0
    """The clock at the last row, in the law's unit."""
    equivalent: float = 0.0
    variance: float = 0.0
    """Of the equivalent age, from what was not measured."""
    disbelieved: float = 0.0
    """The age spent under conditions harsher than HARSHEST."""
    held: dict[str, float] = field(default_factory=dict)
    read_at: dict[str, int] = field(default_factory=dict)


def expose(exposure: Exposure, law: Law[Any], ages: Floats, batch: Batch) -> tuple[Floats, Floats]:
    """Move on through the batch. Gives the equivalent age and its variance at each row."""
    if any(key in batch.values for key in law.conditions):
        spans = ages - np.concatenate(([exposure.age], ages[:-1]))
        with np.errstate(over="ignore", invalid="ignore"):
            severity, scatter = law.loading({k: _held(exposure, k, batch) for k in law.conditions})
        believed = severity <= HARSHEST
        equivalent = _running(exposure.equivalent, np.where(believed, severity, 1) * spans)
        variance = _running(exposure.variance, np.where(believed, scatter, law.scatter()) * spans)
        exposure.disbelieved = float(_running(exposure.disbelieved, ~believed * spans)[-1])
    else:
        equivalent, variance = ages, ages * law.scatter()
    exposure.age = float(ages[-1])
    exposure.equivalent, exposure.variance = float(equivalent[-1]), float(variance[-1])
    return equivalent, variance


def _running(start: float, steps: Floats) -> Floats:
    # Added one by one from the start, so that rounding is the same however batches are cut.
    steps[0] += start
    return steps.cumsum()


def _held(exposure: Exposure, key: str, batch: Batch) -> Floats:
    """The condition during the span that ends at each row; NaN where it is not known."""
    if key not in batch.values:
        return np.full(len(batch), np.nan)
    values = np.concatenate(([exposure.held.get(key, np.nan)], batch.values[key]))
    times = np.concatenate(([exposure.read_at.get(key, 0)], batch.times))
    last = np.maximum.accumulate(np.arange(len(values)) * ~np.isnan(values))
    if last[-1]:
        exposure.held[key], exposure.read_at[key] = float(values[last[-1]]), int(times[last[-1]])
    lost = batch.overdue[key] & (batch.times - times[last[:-1]] > LONGEST_HOLD)
    return np.where(lost, np.nan, values[last[:-1]])
