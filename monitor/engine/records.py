"""Results and events as they are published: JSON data with no NaN or infinity."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from monitor.config.plan import PERCENTILES
from monitor.contract.estimate import Rul
from monitor.contract.time import HOUR, LATEST, NEVER, format_time
from monitor.engine.runner import Answer, Runner
from monitor.engine.step import Happening

Record = dict[str, Any]


def json_safe(value: Any) -> Any:
    kind = type(value)
    if kind is float:
        return value if math.isfinite(value) else None
    if kind is str or kind is int or kind is bool or value is None:
        return value
    if isinstance(value, (list, tuple)):
        return [json_safe(item) for item in value]
    if isinstance(value, (dict, Mapping)):
        return {str(key): json_safe(item) for key, item in value.items()}
    return json_safe(value.tolist()) if isinstance(value, (np.generic, np.ndarray)) else str(value)


@lru_cache(maxsize=256)
def stamp(time: int) -> str | None:
    return None if time <= NEVER + 1 else format_time(time)


def result_record(asset: str, runner: Runner, answer: Answer, stale: bool = False) -> Record:
    estimate = answer.estimate
    record = {
        "type": "result",
        "asset": asset,
        "estimator": runner.plan.name,
        "kind": runner.plan.section.kind,
        "time": stamp(answer.time),
        "status": estimate.status,
        "stale": stale or runner.state.fault is not None,
        "rul": estimate.rul and _rul(runner, answer, estimate.rul),
        "values": json_safe(estimate.values),
    }
    notes = [*estimate.notes, *filter(None, [runner.state.note])]
    optional = {"notes": notes, "details": estimate.details, "fault": runner.state.fault}
    return record | {key: json_safe(value) for key, value in optional.items() if value}


def _rul(runner: Runner, answer: Answer, rul: Rul) -> Record:
    clock, earliest = runner.plan.clock, rul.percentile(5)
    wait = earliest / answer.usage * HOUR if answer.usage else math.inf if earliest else 0.0
    dated = stamp(answer.time) and answer.time + wait < LATEST
    return {
        "clock": clock.name,
        "unit": clock.unit,
        **{key: json_safe(rul.percentile(percent)) for key, percent in PERCENTILES.items()},
        "due": format_time(answer.time + int(round(wait, -6))) if dated else None,
    }


def event_record(asset: str, happening: Happening, event_id: str) -> Record:
    event = happening.event
    head = {"type": event.type, "id": event_id, "asset": asset, "estimator": happening.estimator}
    onset = {} if event.onset is None else {"onset": format_time(event.onset)}
    return {**head, "time": format_time(event.time), **onset, **json_safe(event.fields), **head}
