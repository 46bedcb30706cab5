"""A pipeline as plain data, with the shape of the config that it grew under."""

from dataclasses import dataclass
from typing import Any

from monitor.config.plan import AssetPlan, EstimatorPlan
from monitor.contract.state import from_plain, to_plain
from monitor.engine.feed import feed_key
from monitor.engine.ids import stable_id
from monitor.engine.pipeline import Pipeline, PipelineState
from monitor.engine.runner import Runner, RunnerState


@dataclass(slots=True)
class EstimatorShape:
    kind: str
    settings: dict[str, str]
    """A digest of each key that is set and shapes the state."""
    inputs: dict[str, str]
    """The signal behind each input, in the feed's order."""
    clock: str
    window: int | None
    feed: str


@dataclass(slots=True)
class Shape:
    estimators: dict[str, EstimatorShape]
    units: dict[str, str | None]
    judging: str
    """A digest of the keys that shape no state: limits, rules and claims to an old name."""


@dataclass(slots=True)
class SavedEstimator:
    state: RunnerState
    own: Any


@dataclass(slots=True)
class Snapshot:
    shape: Shape
    pipeline: PipelineState
    estimators: dict[str, SavedEstimator]


def shape_of(plan: AssetPlan) -> Shape:
    estimators, judging = {}, []
    for name, one in plan.estimators.items():
        keys = one.estimator.settings.model_dump(mode="json", exclude_defaults=True, warnings=False)
        # An edit of `initial` has no effect, which the user must be told.
        free = [keys.pop(key, None) for key in sorted(one.estimator.result_keys - {"initial"})]
        judging.append([*free, one.estimator.setup.horizon, one.section.renamed_from])
        keys |= {key: getattr(one.section, key) for key in ("installed", "restart_on")}
        estimators[name] = EstimatorShape(
            one.section.kind,
            {key: stable_id(value) for key, value in keys.items() if value is not None},
            {key: wired.signal for key, wired in one.inputs.items()},
            one.clock.name,
            one.section.window,
            feed_key(one),
        )
    rules = {name: rule.section.model_dump() for name, rule in plan.alarms.items()}
    units = {name: signal.section.unit for name, signal in plan.signals.items()}
    return Shape(estimators, units, stable_id(sorted(map(stable_id, judging)), rules))


def take_snapshot(pipeline: Pipeline, shape: Shape) -> dict[str, Any]:
    estimators = {name: _saved(runner) for name, runner in pipeline.runners.items()}
    return {**to_plain(Snapshot(shape, pipeline.state, {})), "estimators": estimators}


def _saved(runner: Runner) -> dict[str, Any]:
    try:
        own = runner.unread or to_plain(runner.own)
    except Exception as error:
        runner.fail(error)
        own = None
    return {"state": to_plain(runner.state), "own": own}


def read_snapshot(plain: dict[str, Any]) -> Snapshot:
    return from_plain(Snapshot, plain)


def restore(plan: AssetPlan, snapshot: Snapshot) -> Pipeline:
    """The pipeline of a snapshot that has the plan's shape."""
    saved = snapshot.estimators
    runners = {name: restore_runner(one, saved[name]) for name, one in plan.estimators.items()}
    return Pipeline(plan, snapshot.pipeline, runners)


def restore_runner(plan: EstimatorPlan, saved: SavedEstimator) -> Runner:
    try:
        return Runner(plan, saved.state, from_plain(plan.estimator.state_model, saved.own))
    except Exception as error:
        runner = Runner(plan, saved.state)
        runner.unread = saved.own
        runner.fail(f"its stored state does not fit the installed plugin: {error}")
        return runner
