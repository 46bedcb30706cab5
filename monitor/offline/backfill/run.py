"""Loads every asset's history in one transaction, and tells the observers as `replay` does."""

import sys
from collections.abc import Sequence

from monitor.config.plan import EstimatorPlan, Plant
from monitor.contract.time import DAY, HOUR, NEVER, format_time
from monitor.engine.asset import Asset
from monitor.offline.backfill.asset import Backfilled
from monitor.offline.backfill.stretches import stretches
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
    size = _REPORTING_READINGS if every is not None and every < HOUR else _SLICE_READINGS
    shares_screen = sys.stdout.isatty() and any(observer.streams for observer in observers)
    notes, done = [], 0
    with (
        Store(plant.store.path) as store,
        store.database.one_transaction(),
        Bar("loading", wanted=not shares_screen) as bar,
    ):
        for name, plan in history.assets.items():
            if next(history.slices(name, size), None) is None:
                continue
            stored = store.open_asset(plan, plant.store.rewind, history.now)
            store.must_commit()
            found = survey(stored, history.slices(name, size))
            notes += [f"{name}: {note}" for note in _notes(stored, found)]
            loading = (
                None if found.is_repeat else Backfilled(stored, found, history.rejects(name), every)
            )
            asset: Asset = loading or stored
            for observer in observers:
                observer.asset_started(asset)
            if loading:
                kept = stored.record.readings
                for stretch in stretches(history.slices(name, size), kept, found.base):
                    for part in loading.parts(stretch):
                        records = loading.take(part, history.now)
                        for observer in observers:
                            observer.slice_taken(
                                asset, Slice(part.together(), part.commands), records
                            )
                    store.must_commit()
                    done += sum(len(series.times) for series in stretch.filed.values())
                    bar.show(done / max(history.size, 1))
                loading.finish()
            for observer in observers:
                observer.asset_finished(asset)
            store.note_change(stored)
            store.must_commit()
    for observer in observers:
        observer.finished(history)
    print(*notes, f"{plant.store.path}: stored", sep="\n", file=sys.stderr)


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
    if began == NEVER or found.first > began - DAY:
        return []
    corrected = {order.estimator for order in stored.orders if order.command == "correct"}
    return [
        f"WARNING: `initial` of {name} now stands for {format_time(found.first)}, and no longer "
        f"for {format_time(began)}. Unless you have set it back, the time between counts twice: "
        "set it back and load the files again before you start the daemon, or send `correct`"
        for name, plan in stored.plan.estimators.items()
        if plan.estimator.accumulates and _begins_used(plan) and name not in corrected
    ]


def _begins_used(plan: EstimatorPlan) -> bool:
    keys = plan.estimator.settings.model_dump(mode="json", exclude_defaults=True, warnings=False)
    initial = keys.get("initial")
    return any(initial.values()) if isinstance(initial, dict) else initial not in (None, "new")
