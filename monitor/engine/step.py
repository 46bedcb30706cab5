"""Takes a block of readings through a pipeline. How history is cut into blocks does not matter."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.config.plan import AlarmPlan
from monitor.contract.estimate import Event, Progress
from monitor.contract.observation import Batch, Times
from monitor.contract.time import NEVER
from monitor.engine.condition import Edge
from monitor.engine.feed import Delivery
from monitor.engine.observations import Observations
from monitor.engine.pipeline import Pipeline, watched_in
from monitor.engine.runner import Answer, Runner
from monitor.engine.series import NO_TIMES, Block, Series, first_in_each_cell, merge, union
from monitor.engine.stops import Reporter, judging_stops

_NOTHING = Series()


class Happening(NamedTuple):
    """An estimator's event, and the instant at which it became known."""

    due: int
    estimator: str
    seed: int
    event: Event


class Answered(NamedTuple):
    due: int
    estimator: str
    answer: Answer


@dataclass(slots=True)
class Effects:
    happenings: list[Happening] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    kept: list[tuple[str, Observations]] = field(default_factory=list)
    """Observations for the store, by feed."""
    judged: list[Answered] = field(default_factory=list)
    reported: list[Answered] = field(default_factory=list)


def advance(
    pipeline: Pipeline, block: Block, effects: Effects, reporter: Reporter | None = None
) -> None:
    """Take readings that all come after the pipeline's time."""
    instants = union(series.times for series in block.values())
    if len(instants):
        _Step(pipeline, block, instants, effects, reporter).run()


def judge_present(pipeline: Pipeline, effects: Effects) -> None:
    """Judge every rule on what it sees now, as after a command or a config edit."""
    now = pipeline.state.time
    for name, rule in pipeline.plan.alarms.items():
        if rule.watches != "onset":
            seen = Series(np.array([now]), np.array([pipeline.watched_value(rule)]))
            effects.edges += pipeline.state.conditions[name].judge(rule, seen, now)


class _Step:
    def __init__(
        self,
        pipeline: Pipeline,
        block: Block,
        instants: Times,
        effects: Effects,
        reporter: Reporter | None,
    ) -> None:
        self._pipeline = pipeline
        self._instants = instants
        self._effects = effects
        self._reporter = reporter
        self._previous = pipeline.state.time
        self._stretches = {
            name: pipeline.state.signals[name].advance(
                block.get(name, _NOTHING), signal.section.stale_after
            )
            for name, signal in pipeline.plan.signals.items()
        }
        self._deliveries: dict[str, Delivery | None] = {}
        self._progress: dict[str, list[tuple[Times, Progress]]] = {}
        self._onsets: dict[str, dict[int, int]] = {}
        self._answers: dict[str, dict[int, Answer]] = {}
        self._judged_at: dict[str, Times] = {}
        self._reported_at: dict[str, Times] = {}
        self._read_at: dict[str, Times] = {}

    def run(self) -> None:
        pipeline, state = self._pipeline, self._pipeline.state
        state.time = self._instants.item(-1)
        if state.first_time == NEVER:
            state.first_time = self._instants.item(0)
            for runner in pipeline.runners.values():
                if not runner.plan.inputs and runner.state.origin is None:
                    runner.state.origin = state.first_time
        # Readers come after their sources, so going backwards tells each source when it is read.
        for runner in reversed(pipeline.runners.values()):
            if runner.plan.sources or not runner.plan.inputs:
                self._plan_timed_stops(runner)
        for runner in pipeline.runners.values():
            self._run(runner)
        for name, rule in pipeline.plan.alarms.items():
            if rule.watches == "onset":
                found = self._onsets.get(rule.source, ())
                self._effects.edges += [Edge(due, name, True, None) for due in found]
            else:
                condition = state.conditions[name]
                self._effects.edges += condition.judge(rule, self._watched(rule), state.time)

    def _plan_timed_stops(self, runner: Runner) -> None:
        """Its result moves with time or with other results, not only with its own observations."""
        name, instants = runner.plan.name, self._instants
        if self._pipeline.rules_on_results[name]:
            grid = runner.plan.evaluate_every
            self._judged_at[name] = first_in_each_cell(instants, grid, self._previous)
        if self._reporter:
            self._reported_at[name] = self._reporter.stops(name, instants, instants)
        if len(stops := self._stops(name)):
            for source in runner.plan.sources:
                self._read_at[source] = union([stops, self._read_at.get(source, NO_TIMES)])

    def _plan_observed_stops(self, runner: Runner, times: Times, due: Times) -> None:
        name = runner.plan.name
        if self._pipeline.rules_on_results[name]:
            self._judged_at[name] = judging_stops(
                runner.plan.evaluate_every, runner.state, due, self._instants, self._previous
            )
        if self._reporter:
            self._reported_at[name] = self._reporter.stops(name, times, due)

    def _stops(self, name: str) -> Times:
        reasons = self._judged_at, self._reported_at, self._read_at
        return union([reason[name] for reason in reasons if name in reason])

    def _delivery(self, runner: Runner) -> Delivery | None:
        key = self._pipeline.feed_keys[runner.plan.name]
        if key not in self._deliveries:
            feed = self._pipeline.feeds[key]
            delivery = feed.advance(self._stretches, self._instants, self._counter(runner))
            self._deliveries[key] = delivery
            if delivery and feed.is_kept and (kept := feed.to_keep(delivery.batch)):
                self._effects.kept.append((key, Observations.of(kept)))
        if (delivery := self._deliveries[key]) and runner.sees_after != NEVER:
            own = runner.sees(delivery.batch.times)
            return Delivery(delivery.batch[own], delivery.due[own]) if own.any() else None
        return delivery

    def _counter(self, runner: Runner) -> Series:
        clock = runner.plan.clock
        if clock.signal:
            times, values = self._stretches[clock.signal].series
            return Series(times, values * clock.scale)
        return self._track(clock.estimator, clock.value) if clock.estimator else _NOTHING

    def _run(self, runner: Runner) -> None:
        name, plan = runner.plan.name, runner.plan
        delivery = self._delivery(runner)
        for needed in (plan.clock.estimator, plan.section.restart_on):
            if needed and self._pipeline.runners[needed].state.fault:
                runner.fail(f'it rests on "{needed}", which has failed')
        due = delivery.due if delivery else NO_TIMES
        if plan.inputs and not plan.sources:
            self._plan_observed_stops(runner, delivery.batch.times if delivery else due, due)
        stops = self._stops(name)
        onsets = self._onsets.get(plan.section.restart_on or "", {})
        done = 0
        if len(stops) or onsets:
            asked = set(stops.tolist())
            judged = set(self._judged_at.get(name, NO_TIMES).tolist())
            reported = set(self._reported_at.get(name, NO_TIMES).tolist())
            pauses = sorted(asked.union(onsets))
            for time, end in zip(pauses, due.searchsorted(pauses, "right").tolist(), strict=True):
                if delivery and end > done:
                    self._observe(runner, delivery.batch[done:end], due[done:end])
                    done = end
                if time in onsets:
                    runner.restart(onsets[time])
                if time in asked:
                    answered = Answered(time, name, self._answer(runner, time))
                    if time in judged:
                        runner.state.unjudged = False
                        self._effects.judged.append(answered)
                    if time in reported:
                        self._effects.reported.append(answered)
        if delivery and done < len(due):
            self._observe(runner, delivery.batch[done:] if done else delivery.batch, due[done:])

    def _observe(self, runner: Runner, batch: Batch, due: Times) -> None:
        name = runner.plan.name
        progress = runner.observe(batch)
        runner.state.last_due = due.item(-1)
        if progress.tracks:
            self._progress.setdefault(name, []).append((due, progress))
        for event in progress.events:
            known = due.item(min(int(batch.times.searchsorted(event.time)), len(due) - 1))
            self._effects.happenings.append(Happening(known, name, runner.state.seed, event))
            if event.onset is not None:
                self._onsets.setdefault(name, {})[known] = runner.state.found_onset = event.onset

    def _answer(self, runner: Runner, time: int) -> Answer:
        name = runner.plan.name
        sources: Mapping[str, Answer] = {s: self._answers[s][time] for s in runner.plan.sources}
        answer = runner.answer(time, self._pipeline.feed_of(name).clock_at(time), sources)
        self._answers.setdefault(name, {})[time] = answer
        return answer

    def _track(self, estimator: str, value: str) -> Series:
        parts = [Series(due, one.tracks[value]) for due, one in self._progress.get(estimator, ())]
        return parts[0] if len(parts) == 1 else merge(parts)

    def _watched(self, rule: AlarmPlan) -> Series:
        if rule.watches == "signal":
            return self._stretches[rule.source].series
        if self._pipeline.is_tracked(rule):
            return self._track(rule.source, rule.key)
        if not len(times := self._judged_at[rule.source]):
            return _NOTHING
        answers = self._answers[rule.source]
        return Series(times, np.array([watched_in(answers[t], rule) for t in times.tolist()]))
