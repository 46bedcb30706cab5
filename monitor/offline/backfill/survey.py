"""Decides, before anything is changed, from where an asset must be computed again."""

import hashlib
from collections.abc import Iterable, Set
from dataclasses import dataclass

import numpy as np

from monitor.contract.errors import InputError
from monitor.contract.observation import Times
from monitor.contract.state import to_plain
from monitor.contract.time import DAY, HOUR, LATEST, NEVER, format_time
from monitor.engine.ids import stable_id
from monitor.engine.series import Series, union
from monitor.engine.signals import SignalState
from monitor.offline.backfill.stretches import Stretch, stretches
from monitor.offline.replay.history import Slice
from monitor.store.durable import DurableAsset


@dataclass(slots=True)
class Survey:
    digest: str
    first: int
    """Of the files' readings and commands."""
    last: int
    """Of the files' readings."""
    base: int = NEVER
    """The snapshot to go on from; NEVER to rebuild."""
    is_repeat: bool = False


class _Coverage:
    """How near the readings at hand come to each hour in which the store heard some."""

    def __init__(self, hours: Times, signals: Set[str]) -> None:
        self._hours, self._distances = hours, np.full(len(hours), np.inf, np.float32)
        self._signals, self._seen = signals, SignalState()

    def take(self, stretch: Stretch) -> None:
        blocks = stretch.kept, stretch.given
        times = union(np.unique(b[name].times) for b in blocks for name in self._signals & b.keys())
        if len(times):
            self._seen.advance(Series(times, np.zeros(len(times))), None)
            nearby = slice(*self._hours.searchsorted((times[0] - 2 * DAY, times[-1] + 2 * DAY)))
            middles, distances = self._hours[nearby] + HOUR // 2, self._distances[nearby]
            rows = times.searchsorted(middles)
            for near in (np.maximum(rows - 1, 0), np.minimum(rows, len(times) - 1)):
                distances[:] = np.minimum(distances, np.abs(times[near] - middles))

    def missing(self) -> Times:
        # A historian's export is coarser than live data, so allow for its own usual gap.
        allowed = np.clip(self._seen.rhythm.limit / 3, HOUR, DAY)
        missing: Times = self._hours[self._distances > allowed]
        return missing


def survey(stored: DurableAsset, slices: Iterable[Slice]) -> Survey:
    """Raises InputError if the files can be used only by losing life that was counted."""
    coverages, commands = _coverages(stored), hashlib.sha256()
    digests = {name: hashlib.sha256() for name in stored.plan.signals}
    first, last = LATEST, NEVER
    for stretch in stretches(slices, stored.record.readings, NEVER):
        for coverage in coverages.values():
            coverage.take(stretch)
        for name, (times, values) in stretch.given.items():
            if len(times):
                digests[name].update(np.stack((times, values.view(np.int64)), 1).tobytes())
                first, last = min(first, times.item(0)), max(last, times.item(-1))
        for command in stretch.commands:
            commands.update(command.payload)
            first = first if command.after == NEVER else min(first, command.after)
    parts = {name: one.hexdigest() for name, one in digests.items()}
    found = Survey(stable_id(parts, commands.hexdigest(), to_plain(stored.shape)), first, last)
    missing = {name: gap for name, one in coverages.items() if len(gap := one.missing())}
    _choose_base(found, stored, missing)
    return found


def _choose_base(found: Survey, stored: DurableAsset, missing: dict[str, Times]) -> None:
    snapshots = stored.record.snapshots.times
    may_mend = not missing and any(one.state.fault for one in stored.pipeline.runners.values())
    if found.digest in stored.ledger.state.loaded and not may_mend:
        found.is_repeat = True
    elif found.first > snapshots[0]:
        found.base = max(time for time in snapshots if time < found.first)
    elif missing:
        # Files that begin within what was counted only overlap it, and the rest can be used.
        if found.last <= snapshots[0] or found.first < stored.pipeline.state.first_time:
            raise InputError(_refusal(stored, missing))
        found.base = snapshots[0]


def _coverages(stored: DurableAsset) -> dict[str, _Coverage]:
    """By the name that the readings were heard under."""
    plan, coverages = stored.plan, {}
    heard = {name: times for name, times in stored.record.heard().items() if len(times)}
    used = {name for one in plan.estimators.values() for name in one.signals}
    for name, times in heard.items():
        if name in plan.signals:
            signals = used & {name}
        else:
            # It may have been renamed to any that began as it ended.
            signals = {one for one in used if one not in heard or heard[one][0] >= times[-1]}
        if signals:
            coverages[name] = _Coverage(times, signals)
    return coverages


def _refusal(stored: DurableAsset, missing: dict[str, Times]) -> str:
    first, last = stored.pipeline.state.first_time, stored.record.snapshots.times[0]
    lines = [
        f"{stored.plan.name}: nothing was changed. To take these files, its life must be counted "
        f"again, and the store no longer has the raw readings from {format_time(first)} to "
        f"{format_time(last)}. Give files that cover that span too, in the same command."
    ]
    for name, times in missing.items():
        shown = name if name in stored.plan.signals else f"{name}, under its new name"
        lines.append(
            f"  {shown}: readings are missing for {len(times):,} h, "
            f"from {format_time(times.item(0))} to {format_time(times.item(-1) + HOUR)}"
        )
    return "\n".join(lines)
