"""Files of any form and order, as each asset's readings and commands in data-time order."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from copy import deepcopy
from typing import NamedTuple

from monitor.config.plan import Plant
from monitor.contract.errors import InputError, suggestion
from monitor.engine.intake import Tally
from monitor.engine.series import Series
from monitor.offline.replay.collector import Collector, Command
from monitor.offline.replay.progress import Bar
from monitor.offline.replay.recording import Recording, is_recording
from monitor.offline.replay.table import collect_table
from monitor.offline.tables.options import ReadOptions
from monitor.offline.tables.source import Source
from monitor.offline.tables.tally import Tally as FileTally
from monitor.offline.tables.tally import listing


class Slice(NamedTuple):
    """A stretch of one asset's history. No instant is split between two."""

    readings: dict[str, Series]
    """By signal, for `Asset.feed`: sorted, with repeats of a time in their order of arrival."""
    commands: list[Command]
    """To obey after those readings."""

    @property
    def size(self) -> int:
        return sum(len(series.times) for series in self.readings.values())


class History:
    def __init__(self, collector: Collector, files: list[FileTally]) -> None:
        self._collector = collector
        self.assets = collector.assets
        self.now = collector.now
        """When the files were read, which stands for their arrival."""
        self.files = files
        self.size = sum(collector.counts.values())

    def rejects(self, asset: str) -> dict[str, Tally]:
        """By signal, the readings that are in no slice: the start of the asset's tallies."""
        signals = self.assets[asset].signals.items()
        return {name: deepcopy(self._collector.tallies[signal]) for name, signal in signals}

    def slices(self, asset: str, size: int | None = None) -> Iterator[Slice]:
        """Of about `size` readings each. They may be gone through more than once."""
        names = list(self.assets[asset].signals)
        commands = deque(sorted(self._collector.commands[asset], key=lambda one: one.after))
        pauses = [command.after for command in commands]
        for until, readings in self._collector.spool.slices(asset, pauses, size):
            due = []
            while commands and commands[0].after <= until:
                due.append(commands.popleft())
            if readings or due:
                yield Slice({names[number]: series for number, series in readings.items()}, due)


@contextmanager
def read_history(
    plant: Plant, paths: Sequence[str], options: ReadOptions, assets: Sequence[str] = ()
) -> Iterator[History]:
    """Read every file, for those assets or for all, and account for each on stderr."""
    for name in assets:
        if name not in plant.assets:
            raise InputError(f'--asset: no asset "{name}"{suggestion(name, plant.assets)}')
    chosen = {name: plan for name, plan in plant.assets.items() if name in assets or not assets}
    collector = Collector(chosen, time.time_ns() // 1000)
    with closing(collector.spool):
        files = [_collect(path, options, collector, plant) for path in paths]
        _check_something_came(collector, files)
        yield History(collector, files)


def _collect(path: str, options: ReadOptions, collector: Collector, plant: Plant) -> FileTally:
    with Source(path, options) as source, Bar(f"reading {source.name}") as bar:
        if is_recording(source):
            Recording(source, collector, plant).collect(bar.show)
        else:
            collect_table(source, collector, plant.assets, bar.show)
    source.tally.report()
    return source.tally


def _check_something_came(collector: Collector, files: list[FileTally]) -> None:
    rejected = any(tally.rejects for tally in collector.tallies.values())
    if not rejected and not any(file.used for file in files):
        raise InputError(f"{listing([file.source for file in files])}: no row holds a reading")
