"""Records as Prometheus samples. `/metrics` and `export` both write these, so their names agree."""

import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import lru_cache

from monitor.config.plan import PERCENTILES, EstimatorPlan
from monitor.engine.records import Record

PREFIX = "turbine_monitor_"
FAMILIES = {
    "rul_seconds": "Remaining life on the estimator's clock; +Inf beyond its horizon.",
    "rul_cycles": "Remaining life on a counter that is not time, in that counter's unit.",
    "due_timestamp_seconds": "The calendar date of p05 at recent usage.",
    "result_timestamp_seconds": "The data time that the remaining life counts from.",
    "estimator_info": "An estimator's kind, its clock and that clock's unit.",
    "estimator_status": "1 for the present status: learning, ok or exceeded.",
    "estimator_stale": "1 while an input is silent or the estimator has failed.",
    "estimator_fault": "1 while the estimator has failed and is isolated.",
    "estimator_value": "An estimator's own numbers, by name.",
    "alarm_active": "1 while the alarm's condition holds, also when shelved.",
    "alarm_unacknowledged": "1 while the alarm waits for an acknowledgement.",
    "alarm_shelved": "1 while the alarm is shelved.",
    "signal_value": "The newest accepted reading, in the plant's unit.",
    "signal_age_seconds": "How long ago the newest accepted reading was measured.",
    "signal_stale": "1 while the signal is silent.",
    "signal_clock_problem": "1 while the signal's times disagree with this host's clock.",
    "signal_rejected_total": "Readings of this signal that were not used, over its stored life.",
}

Sample = tuple[str, str, float]
"""A family, its labels as text, and a value."""

_STATUSES = ("learning", "ok", "exceeded")
_USED = ("accepted", "corrected", "duplicate")


@lru_cache(maxsize=4096)
def label(name: str, value: str) -> str:
    escaped = value.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
    return f'{name}="{escaped}"'


def heading(family: str, meaning: str) -> str:
    kind = "counter" if family.endswith("_total") else "gauge"
    return f"# HELP {PREFIX}{family} {meaning}\n# TYPE {PREFIX}{family} {kind}\n"


def line(family: str, labels: str, value: float, end: str = "\n") -> str:
    return f"{PREFIX}{family}{{{labels}}} {'+Inf' if value == math.inf else value + 0}{end}"


def seconds(stamp: str) -> float:
    return datetime.fromisoformat(stamp).timestamp()


def result_samples(
    asset: str, estimator: str, result: Record, units: Mapping[str, str]
) -> Iterator[Sample]:
    """What a stored result also holds."""
    own = f"{label('asset', asset)},{label('estimator', estimator)}"
    if rul := result["rul"]:
        family, scale = ("rul_seconds", 3600) if rul["unit"] == "h" else ("rul_cycles", 1)
        for key in PERCENTILES:
            life = math.inf if rul[key] is None else rul[key] * scale
            yield family, f'{own},percentile="{key}"', life
        if rul["due"]:
            yield "due_timestamp_seconds", own, seconds(rul["due"])
    if result["time"]:
        yield "result_timestamp_seconds", own, seconds(result["time"])
    for status in _STATUSES:
        yield "estimator_status", f'{own},status="{status}"', result["status"] == status
    for name, value in result["values"].items():
        # Only declared names become labels, and words never do.
        if isinstance(value, int | float) and name in units:
            named = f"{own},{label('name', name)},{label('unit', units[name])}"
            yield "estimator_value", named, value


def info_sample(asset: str, plan: EstimatorPlan) -> Sample:
    labels = {"asset": asset, "estimator": plan.name, "kind": plan.section.kind}
    labels |= {"clock": plan.clock.name, "unit": plan.clock.unit}
    return "estimator_info", ",".join(map(label, labels, labels.values())), 1


def estimator_samples(asset: str, plan: EstimatorPlan, result: Record) -> Iterator[Sample]:
    yield from result_samples(asset, plan.name, result, plan.estimator.value_units())
    own = f"{label('asset', asset)},{label('estimator', plan.name)}"
    yield info_sample(asset, plan)
    yield "estimator_stale", own, result["stale"]
    yield "estimator_fault", own, "fault" in result


def alarm_samples(asset: str, alarm: Record) -> Iterator[Sample]:
    own = f"{label('asset', asset)},{label('alarm', alarm['alarm'])}"
    own += f",{label('severity', alarm['severity'])}"
    yield "alarm_active", own, alarm["active"]
    yield "alarm_unacknowledged", own, alarm["state"] in ("unacknowledged", "returned")
    yield "alarm_shelved", own, alarm["state"] == "shelved"


def value_labels(asset: str, signal: str, unit: str | None) -> str:
    return f"{label('asset', asset)},{label('signal', signal)},{label('unit', unit or '')}"


def signal_samples(asset: str, signal: Record, now_seconds: float) -> Iterator[Sample]:
    own = f"{label('asset', asset)},{label('signal', signal['signal'])}"
    if signal["value"] is not None and signal["time"]:
        yield "signal_value", value_labels(asset, signal["signal"], signal["unit"]), signal["value"]
        yield "signal_age_seconds", own, round(now_seconds - seconds(signal["time"]), 3)
    yield "signal_stale", own, signal["stale"]
    yield "signal_clock_problem", own, signal["clock_problem"] is not None
    yield "signal_rejected_total", own, rejected(signal)


def rejected(signal: Record) -> int:
    counts: dict[str, int] = signal["readings"]
    return sum(counts.values()) - sum([counts.get(outcome, 0) for outcome in _USED])
