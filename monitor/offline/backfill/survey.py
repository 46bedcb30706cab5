"""Decides, before anything is changed, from where an asset must be computed again."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from monitor.contract.errors import InputError
from monitor.contract.observation import Times
from monitor.contract.time import DAY, HOUR, LATEST, NEVER, format_time
from monitor.engine.ids import stable_id
from monitor.engine.series import NO_TIMES, Series, span_of, union
from monitor.engine.signals import SignalState
from monitor.offline.backfill.stretches import stretches
from monitor.offline.replay.history import Slice
from monitor.store.durable import DurableAsset

_ANY_SIGNAL = ""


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
    """How near the readings at hand come to each of the times at which the store heard some."""

    def __init__(self, heard: Times) -> None:
        self._heard, self._distances = heard, np.full(len(heard), np.inf)
        self._signal = SignalState()

    def take(self, times: Times) -> None:
        if len(times) and len(self._heard):
            self._signal.advance(Series(times, np.zeros(len(times))), None)
            rows = times.searchsorted(self._heard)
            for near in (np.maximum(rows - 1, 0), np.minimum(rows, len(times) - 1)):
                self._distances = np.minimum(self._distances, np.abs(times[near] - self._heard))

    def missing(self) -> Times:
        # A historian's export is coarser than live data, so allow for its own usual gap.
        allowed = np.clip(self._signal.rhythm.limit / 3, HOUR, DAY)
        missing: Times = self._heard[self._distances > allowed]
        return missing


def survey(stored: DurableAsset, slices: Iterable[Slice]) -> Survey:
    """Raises InputError if the files can be used only by losing life that was counted."""
    heard = _heard_by_estimators(stored)
    coverages = {name: _Coverage(times) for name, times in heard.items()}
    digests = defaultdict(hashlib.sha256)  # type: ignore[var-annotated]
    first, last = LATEST, NEVER
    for stretch in stretches(slices, stored.record.readings, NEVER):
        times = {name: np.unique(one.times) for name, one in stretch.together().items()}
        for name, coverage in coverages.items():
            coverage.take(
                union(times.values()) if name == _ANY_SIGNAL else times.get(name, NO_TIMES)
            )
        for name, series in stretch.filed.items():
            if len(series.times):
                digests[name].update(np.stack((series.times, series.values.view(np.int64)), 1))
                first, last = min(first, series.times.item(0)), max(last, series.times.item(-1))
        for command in stretch.commands:
            digests[_ANY_SIGNAL].update(command.payload)
            first = first if command.after == NEVER else min(first, command.after)
    digest = stable_id({name: one.hexdigest() for name, one in digests.items()}, repr(stored.shape))
    found, snapshots = Survey(digest, first, last), stored.record.snapshots.times
    has_fault = any(runner.state.fault for runner in stored.pipeline.runners.values())
    missing = {name: gap for name, one in coverages.items() if len(gap := one.missing())}
    if digest in stored.ledger.state.loaded and not (has_fault and not missing):
        found.is_repeat = True
    elif first > snapshots[0]:
        found.base = max(time for time in snapshots if time < first)
    elif missing:
        # Files that begin within what was counted only overlap it, and the rest can be used.
        if last <= snapshots[0] or first < stored.pipeline.state.first_time:
            raise InputError(_refusal(stored, missing))
        found.base = snapshots[0]
    return found


def _heard_by_estimators(stored: DurableAsset) -> dict[str, Times]:
    """A former signal may have been renamed, so any signal may stand for it."""
    plan, heard = stored.plan, stored.record.heard()
    used = {name for one in plan.estimators.values() for name in one.signals}
    former = union(np.unique(times) for name, times in heard.items() if name not in plan.signals)
    return {name: times for name, times in heard.items() if name in used} | {_ANY_SIGNAL: former}


def _refusal(stored: DurableAsset, missing: dict[str, Times]) -> str:
    counted = stored.pipeline.state.first_time, stored.record.snapshots.times[0]
    lines = [
        f"{stored.plan.name}: nothing was changed. To take these files, its life must be counted "
        f"again, and the store no longer has the raw readings from {format_time(counted[0])} to "
        f"{format_time(counted[1])}. Give files that cover that span too, in the same command."
    ]
    for name, times in missing.items():
        first, last = span_of({name: Series(times)})
        days = len(np.unique(times // DAY))
        lines.append(
            f"  {name or 'a signal that has left the config'}: readings are missing on {days:,} "
            f"day{'s' * (days != 1)}, from {format_time(first)} to {format_time(last)}"
        )
    return "\n".join(lines)
