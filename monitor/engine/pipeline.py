"""The part of an asset that can be rewound: signals, feeds, estimators and alarm conditions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.config.plan import PERCENTILES, AlarmPlan, AssetPlan, EstimatorPlan
from monitor.contract.time import NEVER
from monitor.engine.condition import Condition
from monitor.engine.feed import Feed, FeedState, feed_key
from monitor.engine.ids import stable_seed
from monitor.engine.runner import Answer, Runner, RunnerState
from monitor.engine.signals import SignalState


@dataclass(slots=True)
class PipelineState:
    time: int = NEVER
    """Every reading up to here has been taken."""
    first_time: int = NEVER
    commands: int = 0
    """How many of the asset's commands had been journalled."""
    signals: dict[str, SignalState] = field(default_factory=dict)
    feeds: dict[str, FeedState] = field(default_factory=dict)
    conditions: dict[str, Condition] = field(default_factory=dict)


def new_runner_state(asset: str, plan: EstimatorPlan, first_time: int) -> RunnerState:
    """An estimator with no inputs ages from the asset's first reading."""
    origin = first_time if not plan.inputs and first_time != NEVER else None
    return RunnerState(stable_seed(asset, plan.name), origin=origin)


class Pipeline:
    def __init__(
        self,
        plan: AssetPlan,
        state: PipelineState | None = None,
        runners: Mapping[str, Runner] | None = None,
    ) -> None:
        """Whatever the plan has and the state lacks starts afresh."""
        self.plan = plan
        self.state = state = state or PipelineState()
        self.runners = {
            name: (runners or {}).get(name) or self._new_runner(estimator)
            for name, estimator in plan.estimators.items()
        }
        self.feed_keys = {name: feed_key(one) for name, one in plan.estimators.items()}
        state.signals = {name: state.signals.get(name) or SignalState() for name in plan.signals}
        state.feeds = {key: state.feeds.get(key) or FeedState() for key in self.feed_keys.values()}
        state.conditions = {name: state.conditions.get(name) or Condition() for name in plan.alarms}
        self.feeds: dict[str, Feed] = {}
        for name, key in self.feed_keys.items():
            if key not in self.feeds:
                self.feeds[key] = feed = Feed(plan.estimators[name], state.feeds[key])
                if feed.plan.clock.estimator and math.isnan(feed.state.clock.reading):
                    self._read_clock(feed, follow=True)
        self.rules_on_results: dict[str, list[AlarmPlan]] = {name: [] for name in self.runners}
        for rule in plan.alarms.values():
            if rule.watches in ("rul", "value") and not self.is_tracked(rule):
                self.rules_on_results[rule.source].append(rule)

    def _new_runner(self, plan: EstimatorPlan) -> Runner:
        return Runner(plan, new_runner_state(self.plan.name, plan, self.state.first_time))

    def feed_of(self, estimator: str) -> Feed:
        return self.feeds[self.feed_keys[estimator]]

    def is_tracked(self, rule: AlarmPlan) -> bool:
        return rule.watches == "value" and rule.key in self.runners[rule.source].estimator.tracked

    def answer(self, estimator: str) -> Answer:
        """The present result."""
        runner = self.runners[estimator]
        sources = {name: self.answer(name) for name in runner.plan.sources}
        return runner.answer(self.state.time, self.feed_of(estimator).state.clock, sources)

    def watched_value(self, rule: AlarmPlan) -> float:
        """What a rule sees at present; NaN if that is not known."""
        if rule.watches == "signal":
            return self.state.signals[rule.source].value
        return watched_in(self.answer(rule.source), rule)

    def clock_was_set(self, estimator: str, follow: bool) -> None:
        """Pass on a jump in an estimator's hours. Only ages with no fit behind them may follow."""
        for feed in self.feeds.values():
            if feed.plan.clock.estimator == estimator:
                self._read_clock(feed, follow and not feed.plan.inputs)

    def reread_clocks(self) -> None:
        """After estimators were edited or swapped, let ages go on from where they were."""
        for name, runner in self.runners.items():
            if runner.estimator.clocks and not runner.state.fault:
                self.clock_was_set(name, follow=False)

    def _read_clock(self, feed: Feed, follow: bool) -> None:
        assert feed.plan.clock.estimator
        reading = self.answer(feed.plan.clock.estimator).estimate.values.get(feed.plan.clock.value)
        if isinstance(reading, int | float):
            feed.state.clock.set_reading(float(reading), follow)


def watched_in(answer: Answer, rule: AlarmPlan) -> float:
    if rule.watches == "rul":
        rul = answer.estimate.rul
        return math.nan if rul is None else rul.percentile(PERCENTILES[rule.key])
    value = answer.estimate.values.get(rule.key)
    return math.nan if value is None or isinstance(value, str) else float(value)
