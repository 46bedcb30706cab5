"""Commands that change an estimator. They are journalled, and obeyed again after a rewind."""

import math
from dataclasses import dataclass
from typing import Any

from monitor.config.problems import Problems
from monitor.contract.errors import InputError, suggestion
from monitor.contract.state import from_plain, to_plain
from monitor.contract.time import NEVER
from monitor.engine.commands import Correct, Inspect, PartCommand
from monitor.engine.inspections import Entry
from monitor.engine.pipeline import Pipeline
from monitor.engine.runner import Runner


@dataclass(slots=True)
class Order:
    number: int
    """Its place among the asset's orders, from 1."""
    at: int
    """It takes effect after the readings of this data time."""
    time: int
    """When it happened, which may be long before `at`."""
    command: str
    estimator: str
    id: str
    by: str | None = None
    fields: dict[str, Any] | None = None
    """An inspection's findings, or the counters to correct."""
    age: float | None = None
    supersedes: str | None = None
    kind: str = ""
    """The estimator's kind at the time."""


def checked_order(pipeline: Pipeline, command: PartCommand, order: Order) -> Order:
    """The order with the command's own fields filled in. Raises InputError if it cannot work."""
    if (runner := pipeline.runners.get(command.estimator)) is None:
        hint = suggestion(command.estimator, pipeline.runners)
        raise InputError(f'estimator: no estimator "{command.estimator}"{hint}')
    order.kind = runner.plan.section.kind
    if isinstance(command, Inspect):
        order.age, order.supersedes = command.age, command.supersedes
        order.fields = _findings(runner, command)
        age = runner.clock_age(order.time, pipeline.feed_of(command.estimator).state.clock)
        unknown = math.isnan(age) or (not age and not runner.state.logbook.standing())
        if unknown and order.age is None and not order.supersedes:
            raise InputError("age: missing, and the estimator's clock has not started; give it")
    elif isinstance(command, Correct):
        order.fields = _counters(runner, command)
    return order


def _findings(runner: Runner, command: Inspect) -> dict[str, Any] | None:
    model, own = runner.estimator.inspection_model, command.model_extra or {}
    if model is None:
        raise InputError(f'estimator: "{runner.plan.section.kind}" takes no inspections')
    known = [entry.id for entry in runner.state.logbook.entries]
    if command.supersedes and command.supersedes not in known:
        hint = suggestion(command.supersedes, known)
        raise InputError(f'supersedes: no inspection has the id "{command.supersedes}"{hint}')
    if command.void and not command.supersedes:
        raise InputError("void: also give supersedes, the id of the inspection to void")
    if command.void or (command.supersedes and not own and command.age is None):
        return None
    if command.supersedes and not own:
        earlier = runner.state.logbook.find(command.supersedes)
        return earlier.findings if earlier else None
    problems = Problems("")
    findings = problems.validate(model, own, (), Inspect.model_fields)
    problems.raise_any()
    assert findings is not None
    return findings.model_dump(mode="json", exclude_unset=True)


def _counters(runner: Runner, command: Correct) -> dict[str, Any]:
    counters = dict(command.model_extra or {})
    if not counters:
        raise InputError("give the counters to set, such as operating_hours=155315")
    for name, value in counters.items():
        if type(value) not in (int, float) or not 0 <= value < 1e300:
            raise InputError(f"{name}: give a number that is not negative")
    if runner.own is None:
        raise InputError(f"estimator: it has failed: {runner.state.fault}")
    trial: Any = from_plain(runner.estimator.state_model, to_plain(runner.own))
    try:
        runner.estimator.correct(trial, counters)
    except Exception as error:
        raise InputError(str(error)) from None
    return counters


def obey(pipeline: Pipeline, order: Order) -> None:
    runner = pipeline.runners.get(order.estimator)
    if runner is None or runner.plan.section.kind != order.kind:
        return
    if order.at < runner.state.resumes_after or runner.state.logbook.find(order.id):
        return
    clock = pipeline.feed_of(order.estimator).state.clock
    if order.command == "inspect":
        _inspect(runner, order, runner.clock_age(order.time, clock))
    elif order.command == "replace":
        started = pipeline.state.time != NEVER
        runner.renew(order.time if started else NEVER, clock.age_at(order.time))
        pipeline.clock_was_set(order.estimator, follow=False)
    else:
        try:
            runner.estimator.correct(runner.own, order.fields or {})
        except Exception as error:
            runner.fail(error)
        runner.revision += 1
        pipeline.clock_was_set(order.estimator, follow=True)
    runner.revision += 1


def _inspect(runner: Runner, order: Order, clock_age: float) -> None:
    logbook = runner.state.logbook
    if runner.estimator.inspection_model is None or order.time < runner.state.born:
        return
    clock_age = 0.0 if math.isnan(clock_age) else clock_age
    entry = Entry(order.id, order.time, 0.0, order.fields, order.supersedes, order.by)
    if order.age is not None:
        entry.age, entry.lead = order.age, max(order.age - clock_age, 0.0)
    elif earlier := logbook.find(order.supersedes):
        entry.time, entry.age, entry.lead = earlier.time, earlier.age, earlier.lead
    else:
        entry.lead = logbook.lead()
        entry.age, entry.age_given = clock_age + entry.lead, False
    logbook.entries.append(entry)
