"""Fits a snapshot to an edited config, so that consumed life survives the edit."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from monitor.config.plan import AssetPlan, EstimatorPlan
from monitor.contract.time import NEVER, format_time
from monitor.engine.feed import FeedState, kept_before
from monitor.engine.observations import Observations
from monitor.engine.pipeline import Pipeline, PipelineState, new_runner_state
from monitor.engine.runner import Runner, RunnerState
from monitor.engine.snapshot import (
    EstimatorShape,
    SavedEstimator,
    Shape,
    Snapshot,
    restore_runner,
)

Kept = Callable[[str, int], Observations | None]
"""The stored observations of a feed before a time."""


@dataclass(slots=True)
class Archived:
    """An estimator that has left the config, as it stood then."""

    shape: EstimatorShape
    saved: SavedEstimator
    time: int


@dataclass(slots=True)
class Fitted:
    pipeline: Pipeline
    behind: set[str] = field(default_factory=set)
    """Estimators that would gain from the raw readings before this snapshot."""
    inherited: dict[str, Observations] = field(default_factory=dict)
    """Observations that a new feed takes over from the one that it replaces."""


def predecessors(plan: AssetPlan, old: Shape, revived: Mapping[str, Archived]) -> dict[str, str]:
    """For each estimator that carries on from the snapshot, its name there."""
    names: dict[str, str] = {}
    for name, one in plan.estimators.items():
        for earlier in (one.section.renamed_from or name, name):
            shape = old.estimators.get(earlier)
            if name not in revived and shape and shape.kind == one.section.kind:
                names.setdefault(name, earlier)
    return names


def altered_signals(old: Shape, new: Shape) -> set[str]:
    """Signals whose stored readings are in another unit. Naming a unit at last alters nothing."""
    units = ((name, unit, old.units.get(name)) for name, unit in new.units.items())
    return {name for name, unit, earlier in units if unit and earlier and unit != earlier}


class Edit:
    """Turns one snapshot, which it uses up, into a pipeline of the new plan."""

    def __init__(
        self,
        plan: AssetPlan,
        shape: Shape,
        snapshot: Snapshot,
        revived: Mapping[str, Archived],
        kept: Kept,
        present: PipelineState,
    ) -> None:
        self._present = present
        self._plan, self._new, self._snapshot = plan, shape, snapshot
        self._revived, self._kept = revived, kept
        self._old, self._time = snapshot.shape, snapshot.pipeline.time
        self._names = predecessors(plan, self._old, revived)
        self._altered = altered_signals(self._old, shape)
        self._runners: dict[str, Runner] = {}
        self._behind: set[str] = set()
        self._inherited: dict[str, Observations] = {}

    def apply(self) -> Fitted:
        state = self._snapshot.pipeline
        feeds = {}
        for name, plan in self._plan.estimators.items():
            key = self._new.estimators[name].feed
            feeds[key] = state.feeds.get(key) or self._new_feed(plan)
            self._runners[name] = self._runner(plan)
        state.feeds = feeds
        state.signals = {k: one for k, one in state.signals.items() if k not in self._altered}
        pipeline = Pipeline(self._plan, state, self._runners)
        pipeline.reread_clocks()
        return Fitted(pipeline, self._behind, self._inherited)

    def _same_clock(self, plan: EstimatorPlan, old: EstimatorShape) -> bool:
        clock = plan.clock
        if clock.estimator:
            earlier = self._plan.estimators[clock.estimator].section.renamed_from
            return old.clock in (clock.name, f"{earlier}.{clock.value}")
        if clock.signal and old.clock in self._old.units:
            return self._same_signal(old.clock, clock.signal)
        return old.clock == clock.name

    def _same_signal(self, old: str, new: str) -> bool:
        if old == new:
            return new not in self._altered
        renamed = old not in self._new.units and new not in self._old.units
        return renamed and self._old.units.get(old) == self._new.units[new]

    def _new_feed(self, plan: EstimatorPlan) -> FeedState:
        """It goes on from the clock of any feed that ran on the same one."""
        earlier = self._old.estimators.get(self._names.get(plan.name, ""))
        for shape in [*filter(None, [earlier]), *self._old.estimators.values()]:
            if self._same_clock(plan, shape):
                return FeedState(copy.deepcopy(self._snapshot.pipeline.feeds[shape.feed].clock))
        return FeedState()

    def _runner(self, plan: EstimatorPlan) -> Runner:
        name, new = plan.name, self._new.estimators[plan.name]
        if archived := self._revived.get(name):
            old, saved = archived.shape, copy.deepcopy(archived.saved)
            saved.state.resumes_after = archived.time
            if archived.time != NEVER:
                saved.state.note = f"Back from the archive of {format_time(archived.time)}."
            self._behind.add(name)
        elif earlier := self._names.get(name):
            old, saved = self._old.estimators[earlier], self._snapshot.estimators[earlier]
        else:
            state = new_runner_state(self._plan.name, plan, self._snapshot.pipeline.first_time)
            return self._refit(plan, state, None, "Added later")
        state, had_failed = saved.state, saved.state.fault is not None
        state.fault = None
        if had_failed:
            self._behind.add(name)
        if old == new and not (had_failed and not plan.estimator.accumulates):
            return restore_runner(plan, saved)
        if not plan.estimator.accumulates:
            cause = "Restarted after a fault" if old == new else "Refitted after a config edit"
            return self._refit(plan, state, old, cause)
        if self._present.time == NEVER and not self._present.commands:
            return Runner(plan, state)
        return self._carry(plan, saved, old)

    def _carry(self, plan: EstimatorPlan, saved: SavedEstimator, old: EstimatorShape) -> Runner:
        runner, new = restore_runner(plan, saved), self._new.estimators[plan.name]
        if not self._same_clock(plan, old):
            runner.state.origin = runner.state.clock_origin = None
        try:
            runner.own = plan.estimator.carry_over(runner.own)
        except Exception as error:
            runner.fail(error)
        runner.state.note = "The config was edited; the life consumed until then was carried on."
        if old.settings.get("initial") != new.settings.get("initial"):
            runner.state.note += " A new `initial` does not alter it: send the `correct` command."
        return runner

    def _refit(
        self, plan: EstimatorPlan, state: RunnerState, old: EstimatorShape | None, cause: str
    ) -> Runner:
        self._behind.add(plan.name)
        if old and not self._same_clock(plan, old):
            state.clock_origin = 0.0 if state.born == NEVER else None
        state.time, state.age, state.memory, state.resumes_after = state.born, 0.0, None, NEVER
        finder = self._runners.get(plan.section.restart_on or "")
        state.onset = finder.state.found_onset if finder else NEVER
        runner = Runner(plan, state)
        if not plan.inputs:
            return runner
        history = self._history(plan, old)
        if history is not None and len(history := history[runner.sees(history.times)]):
            for event in runner.observe(history.batch()).events:
                state.found_onset = state.found_onset if event.onset is None else event.onset
            if state.onset > state.born:
                runner.start_over()
                state.memory = None
                if len(since := history[history.times >= state.onset]):
                    runner.observe(since.batch())
            begun = history.times.item(0)
        else:
            signal = self._present.signals.get(next(iter(plan.inputs.values())).signal)
            heard = signal and signal.first_time != NEVER
            begun = max(self._time, signal.first_time) if signal and heard else self._present.time
        if begun != NEVER:
            state.note = f"{cause}, from the data kept since {format_time(begun)}."
        return runner

    def _history(self, plan: EstimatorPlan, old: EstimatorShape | None) -> Observations | None:
        """The feed's own observations, after those of the feed that this estimator read before."""
        new = self._new.estimators[plan.name]
        own = self._kept(new.feed, kept_before(new.window, self._time))
        if old is None or new.feed in self._snapshot.pipeline.feeds:
            return own
        earlier = self._kept(old.feed, kept_before(new.window, self._time))
        if earlier is None or not (plan.clock.is_calendar or self._same_clock(plan, old)):
            return own
        rows = {key: row for row, key in enumerate(old.inputs, 1)}
        columns = np.full((1 + len(new.inputs), len(earlier)), math.nan)
        columns[0] = earlier.columns[0]
        for row, (key, signal) in enumerate(new.inputs.items(), 1):
            if key in rows and self._same_signal(old.inputs[key], signal):
                columns[row] = earlier.columns[rows[key]]
        usable = ~np.isnan(columns[1]) & (earlier.times > (own.times[-1] if own else NEVER))
        if not usable.any():
            return own
        self._inherited[new.feed] = taken = Observations(earlier.times, columns)[usable]
        return Observations.joined([own, taken]) if own else taken
