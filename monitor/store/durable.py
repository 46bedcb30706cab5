"""An asset with a memory: readings come in any order, and late ones rewind it."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from monitor.config.plan import DATA_LOST, AssetPlan
from monitor.contract.time import HOUR, LATEST, NEVER
from monitor.engine.asset import Asset
from monitor.engine.commands import Inspect, PartCommand
from monitor.engine.feed import kept_before
from monitor.engine.intake import CLOCK_SET, Journal
from monitor.engine.orders import Order
from monitor.engine.pipeline import Pipeline
from monitor.engine.records import Record, result_record, stamp
from monitor.engine.rerun import Chronicler, rerun
from monitor.engine.runner import Answer
from monitor.engine.series import Block
from monitor.engine.silence import Silence
from monitor.engine.snapshot import read_snapshot, restore, shape_of, take_snapshot
from monitor.engine.step import Effects, judge_present
from monitor.store.opening import open_pipeline
from monitor.store.record import AssetRecord


class DurableAsset(Asset):
    """Offer readings to its inlets, then `release` them. Events go to its record, and to `tell`."""

    timely = False

    def __init__(
        self,
        plan: AssetPlan,
        record: AssetRecord,
        journal: Journal,
        rewind: int,
        now: int,
        tell: Callable[["DurableAsset", list[Record]], None],
    ) -> None:
        ledger, orders = record.ledger(), record.orders()
        self.record, self._tell, self.shape = record, tell, shape_of(plan)
        if ledger.late_from is not None:
            record.snapshots.drop_since(ledger.late_from)
        opened = open_pipeline(plan, self.shape, record, orders)
        super().__init__(plan, rewind=rewind, ledger=ledger, pipeline=opened.pipeline)
        self.orders = orders
        self.silence = Silence(self.inlets, ledger.silent, now)
        self._chronicler = Chronicler()
        self._anchor: dict[str, Any] | None = None
        """A snapshot from just before the last rewind, where the next is likely to start."""
        self._rewinding: Iterator[None] | None = None
        self._result_hours: dict[str, int] = {}
        self.front.floor = max(CLOCK_SET, record.snapshots.times[0] + 1)
        if opened.caught_up:
            self._keep(opened.caught_up, self.pipeline)
            self.emit(self.ledger.announce(opened.caught_up.happenings))
        self._resume(journal, now, opened.edited)
        self.emit([self.notice("config", now, text, estimator=name) for name, text in opened.notes])

    def _resume(self, journal: Journal, now: int, edited: bool) -> None:
        """A restart is a rewind: redo what was published, then take what was only journalled."""
        readings, state = self.record.readings, self.ledger.state
        for name, inlet in self.inlets.items():
            inlet.attach(journal, readings.signals[name], readings.value_at)
            signal, (time, value) = self.pipeline.state.signals[name], readings.newest(name)
            if value is None or time < signal.time:
                time, value = signal.time, signal.value
            inlet.newest, inlet.value = time, value
            self.front.newest = max(self.front.newest, time)
        self.front.taken = max(state.judged_until, self.pipeline.state.time)
        self.front.newest = max(self.front.newest, self.front.taken)
        for _ in self._redo(self.pipeline, state.late_from or LATEST):
            pass
        state.late_from = None
        effects = Effects()
        blocks = readings.blocks(self.front.taken, self.front.newest, {})
        for _ in rerun(self.pipeline, blocks, self.orders, effects):
            self._keep(effects, self.pipeline)
        self.emit(self._publish(effects))
        present = self.present(now)
        if edited:
            judge_present(self.pipeline, Effects())
        self.emit(self.ledger.match(self.pipeline.state.conditions, present))
        self.emit(self.ledger.panel.set_built_in(DATA_LOST, self.silence.problem(), present))

    def emit(self, events: list[Record]) -> None:
        if events:
            self._tell(self, events)

    @property
    def is_behind(self) -> bool:
        return self.front.newest > self.front.taken or self.front.late_from is not None

    def waiting_readings(self) -> int:
        taken = self.front.taken
        return sum(len(one.times) - bisect_right(one.times, taken) for one in self.inlets.values())

    @property
    def needs_checkpoint(self) -> bool:
        return self.pipeline.state.time > self.record.snapshots.times[-1]

    def release(self, until: int) -> None:
        """Run the engine over the readings up to this data time."""
        self._finish_rewind()
        if until > self.front.taken:
            effects = Effects()
            self._chronicler.take(self.pipeline, self._unfiled(self.front.taken, until), effects)
            self._keep(effects, self.pipeline)
            self.emit(self._publish(effects))

    def _unfiled(self, after: int, until: int) -> Block:
        return {name: inlet.unfiled(after, until) for name, inlet in self.inlets.items()}

    def _keep(self, effects: Effects, pipeline: Pipeline) -> None:
        """Move what belongs in the asset's history out of the effects."""
        for feed, observations in effects.kept:
            self.record.add_observations(feed, observations)
        for _, name, answer in sorted([*effects.reported, *effects.judged], key=lambda a: a.due):
            self._keep_result(pipeline, name, answer)
        effects.kept, effects.reported, effects.judged = [], [], []

    def _keep_result(self, pipeline: Pipeline, name: str, answer: Answer) -> None:
        if stamp(answer.time) and self._result_hours.get(name) != answer.time // HOUR:
            self._result_hours[name] = answer.time // HOUR
            result = result_record(self.plan.name, pipeline.runners[name], answer)
            self.record.add_result(answer.time, result)

    def result(self, estimator: str) -> Record:
        runner, answer = self.pipeline.runners[estimator], self.pipeline.answer(estimator)
        self._keep_result(self.pipeline, estimator, answer)
        return result_record(self.plan.name, runner, answer, self.is_stale(estimator))

    def rewind(self) -> Iterator[None]:
        """Recompute from before the earliest late reading, in steps that let other work in."""
        if self._rewinding is None and self.front.late_from is not None:
            self._rewinding = self._rewind()
        return self._rewinding or iter(())

    def _finish_rewind(self) -> None:
        for _ in self._rewinding or ():
            pass

    def _rewind(self) -> Iterator[None]:
        late_from = self.front.late_from
        assert late_from is not None
        # Until it is done, a restart must know to do it again.
        self.ledger.state.late_from, self.front.late_from = late_from, None
        self._forget_since(late_from)
        start = self.record.snapshots.times[-1]
        if self._anchor and self._anchor["pipeline"]["time"] >= start:
            plain = self._anchor
        else:
            plain = self.record.snapshots.load(start)
        yield from self._redo(restore(self.plan, read_snapshot(plain)), late_from)
        self.ledger.state.late_from = self._rewinding = None

    def _forget_since(self, late_from: int) -> None:
        self.record.snapshots.drop_since(late_from)
        if self._anchor and self._anchor["pipeline"]["time"] >= late_from:
            self._anchor = None

    def _redo(self, pipeline: Pipeline, late_from: int) -> Iterator[None]:
        """Bring an earlier pipeline to the present, adopt it, and set the published past right."""
        effects, taken, start = Effects(), self.front.taken, pipeline.state.time
        was_active = {name: one.active for name, one in pipeline.state.conditions.items()}
        unfiled = self._unfiled(start, taken)
        for key, feed in pipeline.feeds.items():
            self.record.drop_observations(key, kept_before(feed.plan.section.window, start))
        for until in (min(late_from - 1, taken), taken):
            blocks = self.record.readings.blocks(pipeline.state.time, until, unfiled)
            for _ in rerun(pipeline, blocks, self.orders, effects):
                self._keep(effects, pipeline)
                yield
            if start < pipeline.state.time and until < taken:
                self._anchor = take_snapshot(pipeline, self.shape)
        self.pipeline = pipeline
        # Not the newest reading's time: in a backlog that may be days past what was judged.
        now = taken
        self.emit(self.ledger.reconcile(effects, was_active, late_from, now))
        if now != NEVER:
            self.emit(self.ledger.match(pipeline.state.conditions, now))
        self.emit(self.fault_events(now))

    def catch_up(self) -> None:
        """Take everything that has arrived, at once."""
        self._finish_rewind()
        for _ in self.rewind():
            pass
        self.release(self.front.newest)

    def command(
        self, payload: bytes | Mapping[str, Any], arrival: int, retained: bool = False
    ) -> list[Record]:
        self.catch_up()
        events = super().command(payload, arrival, retained)
        for command_id in self._command_ids:
            self.record.add_obeyed(command_id)
        self.emit(events)
        return events

    def _has_obeyed(self, command_id: str) -> bool:
        return command_id in self._command_ids or self.record.has_obeyed(command_id)

    def _effective_time(self, command: PartCommand, time: int) -> int:
        present = self.pipeline.state.time
        if isinstance(command, Inspect):
            return present
        return min(max(time, self.record.snapshots.times[0]), present)

    def _carry_out(self, order: Order) -> list[Record]:
        self.record.save_order(order)
        if order.at == self.pipeline.state.time:
            return super()._carry_out(order)
        self.front.late_from = order.at + 1
        self.catch_up()
        return []

    def checkpoint(self, journal_mark: int) -> None:
        """File the readings and a snapshot, and prune. Commit before the engine runs again."""
        self._finish_rewind()
        record, front, snapshots = self.record, self.front, self.record.snapshots
        for name, inlet in self.inlets.items():
            record.readings.file(name, inlet.unfiled(NEVER, LATEST))
            inlet.forget(front.taken)
        record.mark_filed(journal_mark)
        if front.late_from is None:
            snapshots.save(take_snapshot(self.pipeline, self.shape))
        else:
            self._forget_since(front.late_from)
        if self._anchor:
            snapshots.save(self._anchor)
        self._anchor = None
        self._command_ids.clear()
        # A failed estimator will catch up from the oldest snapshot, once it is mended.
        has_fault = any(runner.state.fault for runner in self.pipeline.runners.values())
        snapshots.thin(front.newest, front.rewind, keep_oldest=has_fault)
        front.floor = max(front.floor, snapshots.times[0] + 1)
        record.readings.forget(record.id, snapshots.times[0])
        record.thin_results(self.plan.estimators, front.newest)
        self.ledger.forget_before(snapshots.times[0])

    def save_ledger(self, journal_mark: int) -> None:
        state, rewinding_from = self.ledger.state, self.ledger.state.late_from
        state.late_from = min(filter(None, (rewinding_from, self.front.late_from)), default=None)
        self.record.save_ledger(state, journal_mark)
        state.late_from = rewinding_from

    def watch(self, now: int, listening: int | None) -> None:
        """Judge what arrival time drives: silence, and the end of shelves."""
        self.silence.judge(self.pipeline.state.signals, now, listening)
        panel, time = self.ledger.panel, self.present(now)
        self.emit(panel.set_built_in(DATA_LOST, self.silence.problem(), time))
        for _, name in panel.expired_shelves(now):
            self.emit(panel.unshelve(name, time))

    def is_stale(self, estimator: str) -> bool:
        return not self.silence.stale.isdisjoint(self.plan.estimators[estimator].signals)

    def signal(self, name: str) -> Record:
        health = {
            "heard": stamp(self.inlets[name].heard),
            "gaps": self.inlets[name].tally.gaps,
            "stale": name in self.silence.stale,
            "clock_problem": self.silence.clock_problem(name),
        }
        return super().signal(name) | health
