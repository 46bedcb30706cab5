"""Plays a history through the engine, one asset after another, and tells the observers."""

import sys
from collections.abc import Sequence

from monitor.contract.time import HOUR
from monitor.engine.asset import Asset
from monitor.engine.ledger import LedgerState
from monitor.engine.records import Record
from monitor.offline.replay.history import History, Slice
from monitor.offline.replay.progress import Bar

_REPORTING_READINGS = 2**13
"""A slice's size where each reading may give a result, which takes far more room."""


class Observer:
    """Override what you need. The asset is the live one: read it, but do not change it."""

    streams = False
    """Whether it prints as it goes, which a progress bar on the same terminal would garble."""

    def asset_started(self, asset: Asset) -> None:
        """Before its first slice."""

    def slice_taken(self, asset: Asset, taken: Slice, records: list[Record]) -> None:
        """`records` are the events that it caused, and the results that `every` asked for."""

    def asset_finished(self, asset: Asset) -> None:
        """After its last slice."""

    def finished(self, history: History) -> None:
        """After the last asset."""


def replay(history: History, observers: Sequence[Observer], every: int | None = None) -> None:
    """With `every`, the records include a result at most that often in data time."""
    shares_screen = sys.stdout.isatty() and any(observer.streams for observer in observers)
    size = _REPORTING_READINGS if every is not None and every < HOUR else None
    done = 0
    with Bar("replaying", wanted=not shares_screen) as bar:
        for name, plan in history.assets.items():
            asset = Asset(plan, every, ledger=LedgerState(tallies=history.rejects(name)))
            for observer in observers:
                observer.asset_started(asset)
            for taken in history.slices(name, size):
                records = asset.feed(taken.readings, history.now) if taken.readings else []
                for command in taken.commands:
                    records += asset.command(command.payload, command.arrival)
                for observer in observers:
                    observer.slice_taken(asset, taken, records)
                done += taken.size
                bar.show(done / max(history.size, 1))
            for observer in observers:
                observer.asset_finished(asset)
    for observer in observers:
        observer.finished(history)
