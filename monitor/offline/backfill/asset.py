"""An asset that is computed again, from a snapshot or from nothing, into its stored record.

Its history has up to four parts. The years before the store began are told in full. What was
counted before keeps its published events. The days within the rewind are set right as a rewind
would. What is newer than the store goes through the stored alarms, as live data would.
"""

from collections.abc import Iterator

from monitor.contract.errors import OperationError
from monitor.contract.time import DAY, NEVER
from monitor.engine.asset import Asset
from monitor.engine.commands import PartCommand
from monitor.engine.feed import kept_before
from monitor.engine.intake import Tally
from monitor.engine.ledger import Ledger, LedgerState
from monitor.engine.orders import Order
from monitor.engine.pipeline import Pipeline
from monitor.engine.records import Record, result_record, stamp
from monitor.engine.rerun import Chronicler, rerun
from monitor.engine.series import Block
from monitor.engine.snapshot import read_snapshot, restore, take_snapshot
from monitor.engine.step import Effects
from monitor.offline.backfill.chronicle import Published, Redone
from monitor.offline.backfill.stretches import Stretch
from monitor.offline.backfill.survey import Survey
from monitor.store.durable import DurableAsset

_DAILY_RESULTS_FOR = 90 * DAY
_OLDER_RESULTS_EVERY = 7 * DAY
_LOADS_REMEMBERED = 100


class Backfilled(Asset):
    def __init__(
        self, stored: DurableAsset, survey: Survey, rejects: dict[str, Tally], every: int | None
    ) -> None:
        plan, record, base = stored.plan, stored.record, survey.base
        self._stored, self._record, self._survey, self._every = stored, record, survey, every
        saved = None if base == NEVER else read_snapshot(record.snapshots.load(base))
        pipeline = restore(plan, saved) if saved else Pipeline(plan)
        scratch = LedgerState(tallies=stored.ledger.state.tallies)
        super().__init__(plan, ledger=scratch, pipeline=pipeline)
        self.front.newest = self.front.taken = base
        self._published = Published(record, stored.ledger)
        self._chronicler = Chronicler()
        self._redone: Redone | None = None
        self._earlier_events = record.event_numbers() if base == NEVER else []
        # The times at which one part of its history gives way to the next.
        self._told_until = stored.pipeline.state.time
        self._new_until = max(stored.pipeline.state.first_time - 1, NEVER)
        self._settled_until = max(self._new_until, record.snapshots.times[0], base)
        self._end = max(self._told_until, survey.last)
        self._horizon = self._end - stored.front.rewind - 1
        self.orders = stored.orders
        self._stored_orders = len(self.orders)
        self._clear(rejects)
        if self._told_until == NEVER:
            self._join()

    def _clear(self, rejects: dict[str, Tally]) -> None:
        record, base = self._record, self._survey.base
        record.snapshots.drop_since(base + 1)
        for key, feed in self.pipeline.feeds.items():
            record.drop_observations(key, kept_before(feed.plan.section.window, base))
        for name in self.plan.estimators:
            record.drop_results(name, base)
        for name, inlet in self.inlets.items():
            for outcome, count in rejects[name].counts.items():
                inlet.tally.counts[outcome] += count
            inlet.tally.rejects = rejects[name].rejects or inlet.tally.rejects
            signal = self.pipeline.state.signals[name]
            inlet.newest, inlet.value = signal.time, signal.value
        if base == NEVER:
            record.snapshots.keep_only([])
            self._save_snapshot()
            self._stored.ledger.state.loaded.clear()
            for order in self.orders:
                order.at = self._true_time(order)
                record.save_order(order)
            for inlet in self.inlets.values():
                inlet.tally.counts["accepted"] = 0

    def _true_time(self, order: Order) -> int:
        """With the raw data at hand, a backdated order can take effect when it happened."""
        given = order.at
        if given == NEVER:
            given = self._end if self._new_until == NEVER else self._new_until
        return given if order.command == "inspect" else min(order.time, given)

    def _save_snapshot(self) -> None:
        self._record.snapshots.save(take_snapshot(self.pipeline, self._stored.shape))

    def parts(self, stretch: Stretch) -> Iterator[Stretch]:
        turns = self._new_until, self._settled_until, self._told_until
        return stretch.cut_at({*turns, self._horizon, self._end - _DAILY_RESULTS_FOR})

    def take(self, part: Stretch, arrival: int) -> list[Record]:
        """One of `parts`. Returns the records that plain `replay` would print."""
        records = self._take_readings(part, arrival) if part.last != NEVER else []
        for command in part.commands:
            self._reach(command.after)
            records += self._file_events(self.command(command.payload, command.arrival))
        for command_id in self._command_ids:
            self._record.add_obeyed(command_id)
        self._command_ids.clear()
        return records

    def _take_readings(self, part: Stretch, arrival: int) -> list[Record]:
        self._reach(part.last)
        block = {k: self.inlets[k].screen(*one, arrival) for k, one in part.together().items()}
        if self._survey.base != NEVER:
            for name, series in part.kept.items():
                self.inlets[name].tally.counts["accepted"] -= len(series.times)
        self._file_readings(block, part)
        is_recent = part.last > self._end - _DAILY_RESULTS_FOR
        usual = DAY if is_recent else _OLDER_RESULTS_EVERY
        self._chronicler.fixed_every = usual if self._every is None else self._every
        effects = Effects()
        for _ in rerun(self.pipeline, [block], self.orders, effects, self._chronicler):
            pass
        for feed, observations in effects.kept:
            self._record.add_observations(feed, observations)
        for _, name, answer in effects.reported:
            if stamp(answer.time):
                result = result_record(self.plan.name, self.pipeline.runners[name], answer)
                self._record.add_result(answer.time, result)
        if self._every is None:
            effects.reported.clear()
        if self._redone:
            self._redone.add(effects)
        records = self._file_events(self._publish(effects))
        if part.last <= self._horizon:
            self.ledger.forget_before(part.last)
        return records

    def _file_readings(self, block: Block, part: Stretch) -> None:
        snapshots, readings = self._record.snapshots, self._record.readings
        is_old = part.last <= self._horizon
        if not (is_old or snapshots.times):
            self._save_snapshot()
        for name in [name for name, series in part.given.items() if len(series.times)]:
            if is_old:
                # No rewind can go back through readings that are not filed.
                snapshots.keep_only([])
                readings.note_heard(name, block[name].times)
            else:
                readings.file(name, block[name])

    def _reach(self, time: int) -> None:
        """Before anything of this time is taken."""
        if time > self._new_until and self._earlier_events:
            self._record.move_events_last(self._earlier_events)
            self._earlier_events = []
        if time > self._settled_until and not self._has_joined and self._redone is None:
            conditions = self.pipeline.state.conditions
            self._redone = Redone({name: one.active for name, one in conditions.items()})
        if time > self._told_until and not self._has_joined:
            self._join()

    @property
    def _has_joined(self) -> bool:
        return self.ledger.state is self._stored.ledger.state

    def _join(self) -> None:
        """Go on with the stored alarms, and set the published past right."""
        state, scratch, now = self._stored.ledger.state, self.ledger, self._told_until
        if self._survey.base == NEVER:
            for name in self._published.untold_alarms:
                state.alarms[name] = scratch.panel.states[name]
            # A later rewind may reach what has just been told, and must not tell it again.
            told = {k: c for k, c in scratch.state.claims.items() if c.due <= self._settled_until}
            state.claims = told | state.claims
        self.ledger = Ledger(self.plan, state, timely=True)
        if redone := self._redone:
            since = self._settled_until + 1
            events = self.ledger.reconcile(redone.effects, redone.was_active, since, now)
            events += self.ledger.match(self.pipeline.state.conditions, now)
            live = [one for one in events if one["type"] in ("alarm", "retracted")]
            self._stored.emit(live)
            self._record.add_events((one for one in events if one not in live), sent=True)
        self._redone = None

    def _file_events(self, records: list[Record]) -> list[Record]:
        events = [record for record in records if record["type"] != "result"]
        if not self._has_joined and self.pipeline.state.time > self._new_until:
            # Within the rewind, `reconcile` tells the estimators' events.
            told_later = self._redone is not None
            rebuilds = self._survey.base == NEVER
            events = [
                one
                for one in events
                if self._published.is_news(one)
                and {"alarm": rebuilds, "command": True}.get(one["type"], not told_later)
            ]
        self._record.add_events(events, sent=True)
        return records

    def _has_obeyed(self, command_id: str) -> bool:
        return command_id in self._command_ids or self._record.has_obeyed(command_id)

    def _part_command(self, command: PartCommand, arrival: int, reply: Record) -> list[Record]:
        time = self.present(arrival) if command.time is None else command.time
        for order in self.orders[: self._stored_orders] if command.id is None else ():
            if (order.command, order.estimator, order.time) == (
                command.command,
                command.estimator,
                time,
            ):
                reply["repeat"] = True
                return []
        return super()._part_command(command, arrival, reply)

    def _carry_out(self, order: Order) -> list[Record]:
        self._record.save_order(order)
        return super()._carry_out(order)

    def finish(self) -> None:
        self._reach(max(self._end, self._told_until + 1))
        for _ in rerun(self.pipeline, [], self.orders, Effects()):
            pass
        now = self._end
        self._stored.emit(self.ledger.match(self.pipeline.state.conditions, now))
        for name in self.plan.estimators:
            if (result := self.result(name))["time"]:
                self._record.add_result(self.pipeline.answer(name).time, result)
        for name, runner in self.pipeline.runners.items():
            # The others can be refitted from their observations, once they are mended.
            if runner.state.fault and runner.estimator.accumulates:
                raise OperationError(
                    f"{self.plan.name}: nothing was changed, since {name} has failed and its life "
                    f"would go uncounted: {runner.state.fault}"
                )
        self._stored.emit(self.fault_events(now))
        self._save_snapshot()
        state = self.ledger.state
        state.loaded = [*state.loaded, self._survey.digest][-_LOADS_REMEMBERED:]
