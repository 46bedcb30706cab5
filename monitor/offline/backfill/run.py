"""Loads every asset's history in one transaction, and tells the observers as `replay` does."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from monitor.config.plan import EstimatorPlan, Plant
from monitor.contract.time import DAY, HOUR, NEVER, format_time
from monitor.engine.asset import Asset
from monitor.offline.backfill.asset import Backfilled
from monitor.offline.backfill.stretches import Stretch, stretches
from monitor.offline.backfill.survey import Survey, survey
from monitor.offline.replay.history import History, Slice
from monitor.offline.replay.progress import Bar
from monitor.offline.replay.run import Observer
from monitor.store import files
from monitor.store.durable import DurableAsset
from monitor.store.store import Store

_SLICE_READINGS, _REPORTING_READINGS = 2**16, 2**13


def check_unlocked(plant: Plant) -> None:
    """Before the files are read, which may take minutes."""
    files.lock(plant.store.path).close()


def backfill(
    plant: Plant, history: History, observers: Sequence[Observer], every: int | None = None
) -> None:
    """Raises InputError, and changes nothing, if life that was counted would be lost."""
    shares_screen = sys.stdout.isatty() and any(observer.streams for observer in observers)
    with (
        Store(plant.store.path) as store,
        store.database.one_transaction(),
        Bar("loading", wanted=not shares_screen) as bar,
    ):
        load = _Load(store, history, observers, every, bar)
        for name, plan in history.assets.items():
            if next(load.slices(name), None):
                load.take(store.open_asset(plan, plant.store.rewind, history.now))
    for observer in observers:
        observer.finished(history)
    sys.stdout.flush()
    print(*load.notes, f"{plant.store.path}: stored", sep="\n", file=sys.stderr)


@dataclass
class _Load:
    store: Store
    history: History
    observers: Sequence[Observer]
    every: int | None
    bar: Bar
    notes: list[str] = field(default_factory=list)
    readings_done: int = 0

    def slices(self, asset: str) -> Iterator[Slice]:
        is_dense = self.every is not None and self.every < HOUR
        return self.history.slices(asset, _REPORTING_READINGS if is_dense else _SLICE_READINGS)

    def take(self, stored: DurableAsset) -> None:
        self.store.must_commit()
        found = survey(stored, self.slices(name := stored.plan.name))
        self.notes += [f"{name}: {note}" for note in _notes(stored, found)]
        asset: Asset = stored
        if not found.is_repeat:
            asset = Backfilled(stored, found, self.history.rejects(name), self.every)
        for observer in self.observers:
            observer.asset_started(asset)
        if isinstance(asset, Backfilled):
            for stretch in stretches(self.slices(name), stored.record.readings, found.base):
                self._play(asset, stretch)
            asset.finish()
        for observer in self.observers:
            observer.asset_finished(asset)
        self.store.note_change(stored)
        self.store.must_commit()

    def _play(self, asset: Backfilled, stretch: Stretch) -> None:
        for part in asset.parts(stretch):
            records = asset.take(part, self.history.now)
            taken = Slice(dict(part.given), part.commands)
            for observer in self.observers:
                observer.slice_taken(asset, taken, records)
            self.readings_done += taken.size
        self.store.must_commit()
        self.bar.show(self.readings_done / max(self.history.size, 1))


def _notes(stored: DurableAsset, found: Survey) -> list[str]:
    began = stored.pipeline.state.first_time
    if found.is_repeat:
        return ["these readings were loaded before, so nothing has changed"]
    if found.first <= found.base:
        return [
            f"the span up to {format_time(found.base)} was counted already, so what the files "
            "hold for it is left out. To count it again, give files that go back to "
            f"{format_time(began)}"
        ]
    if began == NEVER or found.base != NEVER:
        return []
    first, notes = min(found.first, began), []
    corrected = {order.estimator for order in stored.orders if order.command == "correct"}
    for name, plan in stored.plan.estimators.items():
        # One that was added later has counted from then. Old results are a day's last.
        first_result = stored.record.first_result(name) or began
        since = first_result if first_result > began + 2 * DAY else began
        if _begins_used(plan) and name not in corrected and first < since - DAY:
            notes.append(
                f"WARNING: `initial` of {name} now stands for {format_time(first)[:10]}, and no "
                f"longer for {format_time(since)[:10]}. Unless you have set it back, the time "
                "between counts twice: set it back and load the files again before you start the "
                "daemon, or send `correct`"
            )
    return notes


def _begins_used(plan: EstimatorPlan) -> bool:
    keys = plan.estimator.settings.model_dump(mode="json", exclude_defaults=True, warnings=False)
    initial = keys.get("initial") if plan.estimator.accumulates else None
    return any(initial.values()) if isinstance(initial, dict) else initial not in (None, "new")
