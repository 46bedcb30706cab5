"""Where the readers of files put what they find: it screens readings and spools the usable."""

import sys
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from monitor.config.plan import AssetPlan, SignalPlan
from monitor.contract.observation import Floats, Times
from monitor.contract.outcome import Outcome, Reject
from monitor.contract.time import NEVER
from monitor.engine.intake import CLOCK_SET, FUTURE_MARGIN, Front, Inlet, Tally
from monitor.offline.replay.spool import Spool
from monitor.offline.tables.rows import Mask

_SHOWN_REJECTS = 5


class Command(NamedTuple):
    after: int
    """It is obeyed after the readings up to this data time."""
    payload: bytes
    arrival: int


class Collector:
    def __init__(self, assets: Mapping[str, AssetPlan], now: int) -> None:
        self.assets = assets
        self.now = now
        self.spool = Spool()
        self.signals = [signal for plan in assets.values() for signal in plan.signals.values()]
        self.tallies = {signal: Tally() for signal in self.signals}
        self.commands: dict[str, list[Command]] = defaultdict(list)
        self.newest = dict.fromkeys(assets, NEVER)
        self.counts = dict.fromkeys(self.signals, 0)
        """How many of each signal's readings are in the spool."""
        self._numbers = {
            signal: number
            for plan in assets.values()
            for number, signal in enumerate(plan.signals.values())
        }
        # The engine words the rejects, as it does for the daemon.
        self._inlets = {one: Inlet(one, Front(0), self.tallies[one]) for one in self.signals}

    def screen(self, signal: SignalPlan, times: Times, values: Floats) -> Mask:
        """Count the numbers that are out of range or wrongly dated, and return the others' rows."""
        low, high = value_range(signal)
        in_range = (values >= low) & (values <= high)
        early, ahead = times < CLOCK_SET, times > self.now + FUTURE_MARGIN
        faults: dict[Outcome, Mask] = {
            "out_of_range": ~in_range & ~np.isnan(values),
            "future": in_range & ahead,
            "too_late": in_range & early,
        }
        inlet = self._inlets[signal]
        for outcome, rows in faults.items():
            for row in self._count_all_but_last(signal, outcome, rows):
                inlet.offer(times.item(row), values.item(row), self.now)
        return in_range & ~early & ~ahead

    def reject(
        self, signal: SignalPlan, rows: Mask, times: Times, why: Reject, cell: Callable[[int], str]
    ) -> None:
        for row in self._count_all_but_last(signal, why.outcome, rows):
            self._inlets[signal].reject(times.item(row), cell(row), why)

    def _count_all_but_last(self, signal: SignalPlan, outcome: Outcome, rows: Mask) -> list[int]:
        """Only the last few rejects are shown, so only they are worth putting into words."""
        found = np.flatnonzero(rows)
        self.tallies[signal].counts[outcome] += len(found[:-_SHOWN_REJECTS])
        return list(found[-_SHOWN_REJECTS:].tolist())

    def add(self, signal: SignalPlan, times: Times, values: Floats) -> None:
        """Take usable readings, in any order."""
        if len(times):
            self.spool.add(signal.asset, self._numbers[signal], times, values)
            self.counts[signal] += len(times)
            self.newest[signal.asset] = max(self.newest[signal.asset], int(times.max()))


def value_range(signal: SignalPlan) -> tuple[float, float]:
    return signal.section.range or (-sys.float_info.max, sys.float_info.max)
