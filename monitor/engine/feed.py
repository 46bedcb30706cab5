"""From readings to observations: units, gates, the clock and the window.

Estimators that read the same signals in the same way share one feed.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.config.plan import EstimatorPlan
from monitor.contract.observation import Batch, Times
from monitor.contract.time import HOUR, NEVER
from monitor.engine.clock import Clock
from monitor.engine.series import Series, first_in_each_cell, union
from monitor.engine.signals import Stretch
from monitor.engine.window import Window

KEPT_EVERY = HOUR
"""Of observations that are not windowed, the first in each such span is kept for good."""


class Delivery(NamedTuple):
    """A block's observations. Inputs are keyed "0", "1", …; ages are the clock's own."""

    batch: Batch
    due: Times
    """The instant at which each became known: for a window, the first one after its end."""


@dataclass(slots=True)
class FeedState:
    clock: Clock = field(default_factory=Clock)
    window: Window = field(default_factory=Window)
    last_kept: int = NEVER


def feed_key(plan: EstimatorPlan) -> str:
    """Names a feed by all that shapes its observations, also in the store."""
    units = plan.estimator.setup.units
    inputs = [
        [one.signal, units[one.signal], one.scale, one.offset] for one in plan.inputs.values()
    ]
    gates = sorted([name, gate.above, gate.below] for name, gate in plan.section.when.items())
    return json.dumps([inputs, gates, plan.section.window, plan.clock.name, _is_kept(plan)])


def kept_before(window: int | None, time: int) -> int:
    """A feed that has come as far as `time` has delivered every observation before this."""
    return time // window * window if window else time + 1


def _is_kept(plan: EstimatorPlan) -> bool:
    # Damage cannot be refitted from an hourly sample, so such a sample is not worth its room.
    return bool(plan.section.window) or not plan.estimator.accumulates


class Feed:
    def __init__(self, plan: EstimatorPlan, state: FeedState) -> None:
        self.plan = plan
        self.state = state
        self.is_kept = _is_kept(plan)
        self._inputs = {str(number): one for number, one in enumerate(plan.inputs.values())}
        self._ages = Series()
        self._before = state.clock.time, state.clock.age

    def clock_at(self, time: int) -> Clock:
        """The clock at an instant of the latest block, knowing nothing of what came after."""
        if time >= self.state.clock.time:
            return self.state.clock
        row = self._ages.times.searchsorted(time, "right") - 1
        last = (
            self._before if row < 0 else (self._ages.times.item(row), self._ages.values.item(row))
        )
        return self.state.clock.as_at(*last)

    def advance(
        self, stretches: Mapping[str, Stretch], instants: Times, counter: Series
    ) -> Delivery | None:
        self._before = self.state.clock.time, self.state.clock.age
        self._ages = self.state.clock.advance(counter)
        batch = self._gather(stretches)
        if not (width := self.plan.section.window):
            return None if batch is None else Delivery(batch, batch.times)
        if not (closed := self.state.window.advance(batch, width, instants.item(-1))):
            return None
        means, ends = closed
        return Delivery(means, instants[instants.searchsorted(ends)])

    def _gather(self, stretches: Mapping[str, Stretch]) -> Batch | None:
        times = union(stretches[one.signal].series.times for one in self._inputs.values())
        if not len(times):
            return None
        values, overdue = {}, {}
        for key, one in self._inputs.items():
            column = stretches[one.signal].read_at(times)
            unchanged = one.scale == 1 and one.offset == 0
            values[key] = column if unchanged else column * one.scale + one.offset
            overdue[key] = stretches[one.signal].overdue_at(times)
        # A gate or a counter that has never been read is NaN, which passes no test.
        tests = []
        if self.plan.clock.is_calendar:
            ages = np.zeros(len(times))
        else:
            ages = self._ages.held_at(times, self._before[1])
            tests.append(ages == ages)
        for name, gate in self.plan.section.when.items():
            level = stretches[name].held_at(times)
            if gate.above is not None:
                tests.append(level > gate.above)
            if gate.below is not None:
                tests.append(level < gate.below)
        batch = Batch(times, ages, values, overdue)
        if tests and not (passed := np.logical_and.reduce(tests)).all():
            return batch[passed] if passed.any() else None
        return batch

    def to_keep(self, batch: Batch) -> Batch | None:
        """The observations that the store keeps for the asset's life."""
        if self.plan.section.window:
            return batch
        kept = first_in_each_cell(batch.times, KEPT_EVERY, self.state.last_kept)
        if not len(kept):
            return None
        self.state.last_kept = kept.item(-1)
        return batch[batch.times.searchsorted(kept)]
