"""Brings an asset's stored state into line with the present config."""

from typing import NamedTuple

from monitor.config.plan import AssetPlan
from monitor.engine.edits import Archived, Edit, Fitted, altered_signals, predecessors
from monitor.engine.feed import kept_before
from monitor.engine.orders import Order
from monitor.engine.pipeline import Pipeline
from monitor.engine.rerun import rerun
from monitor.engine.snapshot import Shape, Snapshot, read_snapshot, restore, take_snapshot
from monitor.engine.step import Effects
from monitor.store.record import AssetRecord


class Opened(NamedTuple):
    pipeline: Pipeline
    edited: bool = False
    notes: tuple[tuple[str, str], ...] = ()
    """An estimator's name, and what became of it."""
    caught_up: Effects | None = None
    """What the estimators that were behind made of the readings that they had missed."""


def open_pipeline(
    plan: AssetPlan, shape: Shape, record: AssetRecord, orders: list[Order]
) -> Opened:
    """The pipeline as of the latest snapshot. Afterwards every snapshot has the plan's shape."""
    if not record.snapshots.times:
        pipeline = Pipeline(plan)
        record.snapshots.save(take_snapshot(pipeline, shape))
        return Opened(pipeline)
    latest = read_snapshot(record.snapshots.load(record.snapshots.times[-1]))
    if latest.shape == shape and not any(one.state.fault for one in latest.estimators.values()):
        return Opened(restore(plan, latest))
    return _Migration(plan, shape, record, orders, latest).run()


class _Migration:
    def __init__(
        self,
        plan: AssetPlan,
        shape: Shape,
        record: AssetRecord,
        orders: list[Order],
        latest: Snapshot,
    ) -> None:
        self._plan, self._shape, self._record = plan, shape, record
        self._orders, self._latest = orders, latest
        self._notes: list[tuple[str, str]] = []
        self._revived = self._revive()
        self._names = predecessors(plan, latest.shape, self._revived)

    def run(self) -> Opened:
        snapshots, old = self._record.snapshots, self._latest
        self._archive_and_rename()
        before = {name: old.estimators[was].state.note for name, was in self._names.items()}
        past = None
        if len(snapshots.times) > 1 and self._readings_still_fit():
            past = self._fit(read_snapshot(snapshots.load(snapshots.times[0])))
        present, caught_up = self._fit(old), None
        for feed, observations in (past or present).inherited.items():
            self._record.add_observations(feed, observations)
        snapshots.keep_only([])
        if past:
            snapshots.save(take_snapshot(past.pipeline, self._shape))
            if present.behind:
                caught_up = self._catch_up(past.pipeline, present)
        # After a crash some are newer than the snapshot, and would be read in the new unit.
        for name in altered_signals(old.shape, self._shape):
            self._record.readings.drop(name)
        snapshots.save(take_snapshot(present.pipeline, self._shape))
        for name, runner in present.pipeline.runners.items():
            if runner.state.note and runner.state.note != before.get(name):
                self._notes.append((name, runner.state.note))
        return Opened(present.pipeline, True, tuple(self._notes), caught_up)

    def _fit(self, snapshot: Snapshot) -> Fitted:
        kept, present = self._record.observations, self._latest.pipeline
        return Edit(self._plan, self._shape, snapshot, self._revived, kept, present).apply()

    def _revive(self) -> dict[str, Archived]:
        revived, present = {}, predecessors(self._plan, self._latest.shape, {})
        for name, one in self._plan.estimators.items():
            claimed, kind = one.section.renamed_from, one.section.kind
            unmet = claimed and present.get(name) != claimed
            if claimed and unmet and (archived := self._record.take_archived(claimed, kind)):
                revived[name] = archived
                self._rename(claimed, name)
            elif name not in present and (archived := self._record.take_archived(name, kind)):
                revived[name] = archived
        return revived

    def _archive_and_rename(self) -> None:
        old = self._latest
        for name, shape in old.shape.estimators.items():
            if name not in self._names.values():
                self._record.archive(name, Archived(shape, old.estimators[name], old.pipeline.time))
                self._notes.append((name, "Its state is archived; the same name brings it back."))
        for name, was in self._names.items():
            if name != was:
                self._rename(was, name)

    def _rename(self, old: str, new: str) -> None:
        self._record.rename_results(old, new)
        self._notes.append((new, f'It has taken over the state of "{old}".'))
        for order in self._orders:
            if order.estimator == old:
                order.estimator = new
                self._record.save_order(order)

    def _readings_still_fit(self) -> bool:
        """If not, no rewind may cross the edit: it would lose or misread the days before."""
        old = self._latest.shape
        unheard = self._shape.units.keys() - old.units.keys()
        carried = (self._plan.estimators[name] for name in self._names)
        rests_on_unheard = any(one.signals & unheard for one in carried)
        return not (rests_on_unheard or altered_signals(old, self._shape))

    def _catch_up(self, past: Pipeline, present: Fitted) -> Effects:
        """Run the raw readings again, and graft in the estimators that were behind."""
        effects, pipeline = Effects(), present.pipeline
        feeds = {pipeline.feed_keys[name] for name in present.behind}
        for key in feeds:
            window = past.feeds[key].plan.section.window
            self._record.drop_observations(key, kept_before(window, past.state.time))
        blocks = self._record.readings.blocks(past.state.time, pipeline.state.time, {})
        for _ in rerun(past, blocks, self._orders[: pipeline.state.commands], effects):
            effects.judged.clear()
        for key in feeds:
            pipeline.feeds[key], pipeline.state.feeds[key] = past.feeds[key], past.state.feeds[key]
        for name in present.behind:
            pipeline.runners[name] = past.runners[name]
        pipeline.reread_clocks()
        return Effects(
            happenings=[one for one in effects.happenings if one.estimator in present.behind],
            kept=[one for one in effects.kept if one[0] in feeds],
            reported=[one for one in effects.reported if one.estimator in present.behind],
        )
