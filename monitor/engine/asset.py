"""One asset: readings and commands in, events and results out. No socket, disk or clock.

Over files, make an `Asset(plan)` and give it, in data-time order:

- `feed(columns, arrival)` for each slice of readings, never splitting one instant between slices;
- `inlets[signal].reject(time, raw, why)` for each reading that is unusable from the start
  (`intake.to_number` reads words and booleans);
- `command(payload, arrival)` after the readings up to `commands.command_time(fields)`.

`feed` and `command` return the records to print. `result`, `alarm` and `signal` give the present.
`store.durable.DurableAsset` adds what the daemon needs: any order of arrival, rewinds and silence.
"""

from collections.abc import Mapping
from typing import Any

from monitor.config.plan import ESTIMATOR_FAULT, AssetPlan
from monitor.contract.errors import InputError, suggestion
from monitor.contract.observation import Floats, Times
from monitor.contract.time import NEVER, format_time
from monitor.engine.commands import (
    Acknowledge,
    AlarmCommand,
    AnyCommand,
    PartCommand,
    Shelve,
    command_fields,
    parse_command,
)
from monitor.engine.ids import stable_id
from monitor.engine.intake import FUTURE_MARGIN, Front, Inlet
from monitor.engine.ledger import Ledger, LedgerState
from monitor.engine.orders import Order, checked_order, obey
from monitor.engine.pipeline import Pipeline
from monitor.engine.records import Record, json_safe, result_record, stamp
from monitor.engine.step import Effects, advance, judge_present
from monitor.engine.stops import Reporter


class Asset:
    timely = True
    """Data is taken to arrive at its own time."""

    def __init__(
        self,
        plan: AssetPlan,
        every: int | None = None,
        rewind: int = 0,
        ledger: LedgerState | None = None,
        pipeline: Pipeline | None = None,
    ) -> None:
        """With `every`, `feed` also returns a result at most that often in data time."""
        self.plan = plan
        self.pipeline = pipeline or Pipeline(plan)
        self.ledger = Ledger(plan, ledger or LedgerState(), self.timely)
        self.front = Front(rewind)
        tallies = self.ledger.state.tallies
        self.inlets = {
            k: Inlet(signal, self.front, tallies[k]) for k, signal in plan.signals.items()
        }
        self.orders: list[Order] = []
        self._reporter = None if every is None else Reporter(every)
        self._command_ids: set[str] = set()

    def feed(self, columns: Mapping[str, tuple[Times, Floats]], arrival: int) -> list[Record]:
        """Screen and take sorted readings. Of several for one time, the last given wins."""
        block = {name: self.inlets[name].screen(*pair, arrival) for name, pair in columns.items()}
        effects = Effects()
        advance(self.pipeline, block, effects, self._reporter)
        records = self._publish(effects)
        self.ledger.forget_before(self.front.taken)
        return records

    def _publish(self, effects: Effects) -> list[Record]:
        now = self.pipeline.state.time
        self.front.taken = max(self.front.taken, now)
        runners = self.pipeline.runners
        timed = [
            (due, result_record(self.plan.name, runners[name], answer))
            for due, name, answer in effects.reported
        ]
        timed += self.ledger.publish(effects, now)
        timed.sort(key=lambda pair: pair[0])
        return [record for _, record in timed] + self.fault_events(now)

    def fault_events(self, time: int) -> list[Record]:
        runners = self.pipeline.runners.items()
        faults = [
            f"{name} has failed: {one.state.fault}" for name, one in runners if one.state.fault
        ]
        return self.ledger.panel.set_built_in(ESTIMATOR_FAULT, "; ".join(faults) or None, time)

    def command(
        self, payload: bytes | Mapping[str, Any], arrival: int, retained: bool = False
    ) -> list[Record]:
        """Obey a command. Returns the events that it caused, and its reply last."""
        fields: Mapping[str, Any] = {}
        present = self.present(arrival)
        reply: Record = {"type": "command", "id": None, "asset": self.plan.name}
        reply |= {"time": stamp(present), "ok": True, "error": None}
        events: list[Record] = []
        self.ledger.state.replies += 1
        try:
            fields = command_fields(payload)
            if retained:
                raise InputError("a retained command is never obeyed; publish it unretained")
            events = self._obey(parse_command(fields), arrival, reply)
        except InputError as error:
            reply |= {"ok": False, "error": "; ".join(str(error).splitlines())}
        for key in ("command", "alarm", "estimator", "by", "note", "id"):
            if isinstance(fields.get(key), str | int):
                reply[key] = str(fields[key])[:2000]
        reply["id"] = reply["id"] or stable_id(self.plan.name, self.ledger.state.replies, present)
        return [*events, json_safe(reply)]

    def present(self, arrival: int) -> int:
        """The time to put on an event: data time, once there is any."""
        return arrival if self.front.newest == NEVER else self.front.newest

    def _obey(self, command: AnyCommand, arrival: int, reply: Record) -> list[Record]:
        if command.time is not None and command.time > arrival + FUTURE_MARGIN:
            raise InputError(f"time: {format_time(command.time)} is in the future")
        if command.id is not None and self._has_obeyed(command.id):
            reply["repeat"] = True
            return []
        if isinstance(command, AlarmCommand):
            events = self._alarm_command(command, arrival)
        else:
            assert isinstance(command, PartCommand)
            events = self._part_command(command, arrival, reply)
        if command.id is not None:
            self._command_ids.add(command.id)
        return events

    def _has_obeyed(self, command_id: str) -> bool:
        return command_id in self._command_ids

    def _alarm_command(self, command: AlarmCommand, arrival: int) -> list[Record]:
        panel, name, time = self.ledger.panel, command.alarm, self.present(arrival)
        if (alarm := panel.states.get(name)) is None:
            raise InputError(f'alarm: no alarm "{name}"{suggestion(name, panel.states)}')
        if isinstance(command, Shelve):
            start = max(time, command.time or time) if self.timely else arrival
            return panel.shelve(name, time, start + command.span, command.by)
        if not isinstance(command, Acknowledge):
            return panel.unshelve(name, time, command.by)
        if command.occurrence not in (None, alarm.occurrence):
            raise InputError(f"occurrence: the alarm's latest is {alarm.occurrence}, not this one")
        if alarm.state == "shelved" or alarm.occurrence is None:
            raise InputError(f'alarm: "{name}" is {alarm.state}; there is nothing to acknowledge')
        return panel.acknowledge(name, time, command.by)

    def _part_command(self, command: PartCommand, arrival: int, reply: Record) -> list[Record]:
        time = self.present(arrival) if command.time is None else command.time
        number = len(self.orders) + 1
        name = command.id or stable_id(self.plan.name, "order", number, time)
        at = self._effective_time(command, time)
        blank = Order(number, at, time, command.command, command.estimator, name, command.by)
        order = checked_order(self.pipeline, command, blank)
        reply |= {"id": name, "time": stamp(time), **(order.fields or {})}
        if order.command != "inspect":
            reply["previous"] = self.result(order.estimator)
            if order.time < at:
                reply["counted_from"] = stamp(at)
        self.orders.append(order)
        events = self._carry_out(order)
        if entry := self.pipeline.runners[order.estimator].state.logbook.find(name):
            reply |= {"age": entry.age, "supersedes": entry.supersedes}
        self.pipeline.state.commands = number
        now = self.present(arrival)
        return (
            events + self.ledger.match(self.pipeline.state.conditions, now) + self.fault_events(now)
        )

    def _effective_time(self, command: PartCommand, time: int) -> int:
        return self.pipeline.state.time

    def _carry_out(self, order: Order) -> list[Record]:
        obey(self.pipeline, order)
        judge_present(self.pipeline, Effects())
        return []

    def notice(self, kind: str, arrival: int, message: str, **fields: Any) -> Record:
        """An event about the daemon's own doings, such as a config edit or a lost session."""
        self.ledger.state.replies += 1
        time = self.present(arrival)
        event_id = stable_id(self.plan.name, kind, self.ledger.state.replies, time)
        head = {"type": kind, "id": event_id, "asset": self.plan.name, "time": stamp(time)}
        return {**head, **fields, "message": message}

    def is_stale(self, estimator: str) -> bool:
        return False

    def result(self, estimator: str) -> Record:
        runner, answer = self.pipeline.runners[estimator], self.pipeline.answer(estimator)
        return result_record(self.plan.name, runner, answer, self.is_stale(estimator))

    def alarm(self, name: str) -> Record:
        return self.ledger.panel.record(name)

    def alarm_names(self) -> list[str]:
        """Its rules, then the built-in alarms."""
        return list(self.ledger.panel.states)

    def signal(self, name: str) -> Record:
        inlet = self.inlets[name]
        return {
            "type": "signal",
            "asset": self.plan.name,
            "signal": name,
            "time": stamp(inlet.newest),
            "value": json_safe(inlet.value),
            "unit": inlet.plan.section.unit,
            "readings": dict(inlet.tally.counts),
            "rejects": list(inlet.tally.rejects),
        }
