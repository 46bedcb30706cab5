"""Alarm states as operators see them, modelled on ISA-18.2. These are never rewound."""

from dataclasses import dataclass
from typing import Literal

from monitor.config.plan import BUILT_IN_ALARMS, DATA_LOST, ESTIMATOR_FAULT, AssetPlan
from monitor.contract.time import NEVER
from monitor.engine.ids import stable_id
from monitor.engine.records import Record, json_safe, stamp

Trigger = Literal["raise", "clear", "acknowledge", "shelve", "unshelve", "unshelve_active"]

_TRANSITIONS: dict[str, dict[Trigger, str]] = {
    "normal": {"raise": "unacknowledged", "shelve": "shelved"},
    "unacknowledged": {
        "raise": "unacknowledged",
        "clear": "returned",
        "acknowledge": "acknowledged",
        "shelve": "shelved",
    },
    "acknowledged": {"clear": "normal", "shelve": "shelved"},
    "returned": {"raise": "unacknowledged", "acknowledge": "normal", "shelve": "shelved"},
    "shelved": {"shelve": "shelved", "unshelve": "normal", "unshelve_active": "unacknowledged"},
}
_BUILT_IN_MESSAGES = {DATA_LOST: "A signal is silent", ESTIMATOR_FAULT: "An estimator has failed"}


@dataclass(slots=True)
class AlarmState:
    state: str = "normal"
    active: bool = False
    time: int = NEVER
    value: float | None = None
    occurrence: str | None = None
    transitions: int = 0
    shelved_until: int | None = None
    by: str | None = None
    detail: str | None = None
    """A built-in alarm's own message."""


class AlarmPanel:
    """Each method returns the events that it caused."""

    def __init__(self, plan: AssetPlan, states: dict[str, AlarmState]) -> None:
        self._plan = plan
        self.states = {
            name: states.get(name) or AlarmState() for name in [*plan.alarms, *BUILT_IN_ALARMS]
        }
        self.changed: set[str] = set()

    def is_latched(self, name: str) -> bool:
        """A change point has no way back, so its alarm stays until it is acknowledged."""
        return name in self._plan.alarms and self._plan.alarms[name].watches == "onset"

    def set(self, name: str, active: bool, time: int, value: float | None = None) -> list[Record]:
        alarm = self.states[name]
        if alarm.active == active and not (active and self.is_latched(name)):
            return []
        alarm.active, alarm.value, alarm.time = active, value, time
        if active:
            alarm.occurrence = stable_id(self._plan.name, name, time, alarm.transitions)
        self.changed.add(name)
        return self._move(name, "raise" if active else "clear", time)

    def set_built_in(self, name: str, problem: str | None, time: int) -> list[Record]:
        if problem and problem != self.states[name].detail:
            self.states[name].detail = problem
            self.changed.add(name)
        return self.set(name, problem is not None, time)

    def acknowledge(self, name: str, time: int, by: str | None) -> list[Record]:
        events = self._move(name, "acknowledge", time, by)
        return events + self.set(name, False, time) if events and self.is_latched(name) else events

    def shelve(self, name: str, time: int, until: int, by: str | None) -> list[Record]:
        self.states[name].shelved_until = until
        return self._move(name, "shelve", time, by)

    def unshelve(self, name: str, time: int, by: str | None = None) -> list[Record]:
        self.states[name].shelved_until = None
        trigger: Trigger = "unshelve_active" if self.states[name].active else "unshelve"
        return self._move(name, trigger, time, by)

    def expired_shelves(self, now: int) -> list[tuple[int, str]]:
        shelves = ((alarm.shelved_until, name) for name, alarm in self.states.items())
        return sorted(
            (until, name) for until, name in shelves if until is not None and until <= now
        )

    def _move(self, name: str, trigger: Trigger, time: int, by: str | None = None) -> list[Record]:
        alarm = self.states[name]
        if (state := _TRANSITIONS[alarm.state].get(trigger)) is None:
            return []
        alarm.state, alarm.time, alarm.by = state, time, by
        alarm.transitions += 1
        self.changed.add(name)
        event_id = stable_id(self._plan.name, name, time, alarm.transitions, state)
        return [{**self.record(name), "id": event_id}]

    def record(self, name: str) -> Record:
        alarm, rule = self.states[name], self._plan.alarms.get(name)
        record = {
            "type": "alarm",
            "asset": self._plan.name,
            "alarm": name,
            "time": stamp(alarm.time),
            "state": alarm.state,
            "active": alarm.active,
            "severity": rule.section.severity if rule else BUILT_IN_ALARMS[name],
            "value": json_safe(alarm.value),
            "message": rule.message if rule else alarm.detail or _BUILT_IN_MESSAGES[name],
            "occurrence": alarm.occurrence,
        }
        if alarm.shelved_until is not None:
            record["shelved_until"] = stamp(alarm.shelved_until)
        if alarm.by is not None:
            record["by"] = alarm.by
        return record
