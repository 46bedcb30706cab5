"""Resolves what an alarm rule watches, and its limits."""

import math
from collections.abc import Mapping
from typing import Literal

from monitor.config.plan import BUILT_IN_ALARMS, PERCENTILES, AlarmPlan, EstimatorPlan, SignalPlan
from monitor.config.sections import AlarmSection
from monitor.contract.errors import SettingError, suggestion
from monitor.contract.time import HOUR, parse_duration

_Watched = tuple[Literal["signal", "rul", "value", "onset"], str, str, str]


def plan_alarm(
    name: str,
    section: AlarmSection,
    signals: Mapping[str, SignalPlan],
    estimators: Mapping[str, EstimatorPlan],
) -> AlarmPlan:
    if name in BUILT_IN_ALARMS:
        raise ValueError("this is the name of a built-in alarm; choose another")
    choices = _watchable(signals, estimators)
    if section.watch not in choices:
        hint = suggestion(section.watch, choices)
        raise SettingError("watch", f'nothing to watch is called "{section.watch}"{hint}')
    watches, source, key, unit = choices[section.watch]
    above = _amount("above", section.above, unit)
    below = _amount("below", section.below, unit)
    deadband = _amount("deadband", section.deadband, unit) or 0.0
    if watches == "onset":
        for extra in section.model_fields_set - {"watch", "severity", "message"}:
            raise SettingError(extra, "a change point raises its alarm by itself; remove this key")
    elif above is None and below is None:
        raise ValueError("give a limit: above or below")
    if deadband < 0:
        raise SettingError("deadband", "cannot be negative")
    if above is not None and below is not None and below + deadband >= above - deadband:
        raise ValueError("it could never clear; make `above` the higher limit, or cut the deadband")
    message = section.message or _in_words(section, watches, source, key, unit)
    return AlarmPlan(name, section, watches, source, key, unit, above, below, deadband, message)


def _watchable(
    signals: Mapping[str, SignalPlan], estimators: Mapping[str, EstimatorPlan]
) -> dict[str, _Watched]:
    choices: dict[str, _Watched] = {
        name: ("signal", name, "", signal.section.unit or "") for name, signal in signals.items()
    }
    for name, plan in estimators.items():
        if plan.estimator.finds_onsets:
            choices.setdefault(name, ("onset", name, "", ""))
        else:
            for key in PERCENTILES:
                choices[f"{name}.rul.{key}"] = ("rul", name, key, plan.clock.unit)
        for key, unit in plan.estimator.value_units().items():
            if unit != "text":
                choices[f"{name}.{key}"] = ("value", name, key, unit)
    return choices


def _amount(key: str, written: float | str | None, unit: str) -> float | None:
    if not isinstance(written, str):
        return written
    try:
        if math.isfinite(float(written)):
            return float(written)
    except ValueError:
        pass
    if unit != "h":
        raise SettingError(key, f"give a number{f' of {unit}' if unit else ''}, not a duration")
    try:
        return parse_duration(written) / HOUR
    except ValueError as error:
        raise SettingError(key, str(error)) from None


def _in_words(section: AlarmSection, watches: str, source: str, key: str, unit: str) -> str:
    if watches == "onset":
        return f"{source} found a change"
    subject = f"The remaining life ({key}) of {source}" if watches == "rul" else section.watch
    limits = [
        f"{side} {limit}" if isinstance(limit, str) else f"{side} {limit:g} {unit}".strip()
        for side, limit in (("above", section.above), ("below", section.below))
        if limit is not None
    ]
    return f"{subject} is {' or '.join(limits)}"
