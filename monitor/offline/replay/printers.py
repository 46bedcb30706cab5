"""The two ways in which `replay` prints: JSON Lines, or tables to read."""

import json
import sys
from collections import Counter, deque
from collections.abc import Iterable
from typing import Any

from monitor.engine.asset import Asset
from monitor.engine.records import Record
from monitor.offline.replay.history import History, Slice
from monitor.offline.replay.run import Observer
from monitor.offline.tables.tally import listing

_EVENTS_SHOWN = 15


def present(asset: Asset) -> dict[str, dict[str, Record]]:
    """An asset's results, alarms and signals, as the daemon's `/api/assets/ASSET` has them."""
    return {
        "results": {name: asset.result(name) for name in asset.plan.estimators},
        "alarms": {name: asset.alarm(name) for name in asset.alarm_names()},
        "signals": {name: asset.signal(name) for name in asset.plan.signals},
    }


class JsonPrinter(Observer):
    streams = True

    def asset_started(self, asset: Asset) -> None:
        self._printed: dict[str, Record] = {}

    def slice_taken(self, asset: Asset, taken: Slice, records: list[Record]) -> None:
        self._printed |= {one["estimator"]: one for one in records if one["type"] == "result"}
        _print_lines(records)

    def asset_finished(self, asset: Asset) -> None:
        now = present(asset)
        _print_lines(one for name, one in now["results"].items() if one != self._printed.get(name))
        _print_lines(now["signals"].values())


def _print_lines(records: Iterable[Record]) -> None:
    sys.stdout.writelines(json.dumps(record, allow_nan=False) + "\n" for record in records)


class TablePrinter(Observer):
    def __init__(self, streams: bool) -> None:
        """With `streams`, results on the way are printed too, a line each."""
        self.streams = streams
        self._assets: dict[str, dict[str, Any]] = {}
        self._events: dict[str, deque[Record]] = {}
        self._counts: Counter[str] = Counter()

    def asset_started(self, asset: Asset) -> None:
        self._events[asset.plan.name] = deque(maxlen=_EVENTS_SHOWN)

    def slice_taken(self, asset: Asset, taken: Slice, records: list[Record]) -> None:
        from monitor.views.terminal import result_line

        for record in records:
            if record["type"] == "result":
                print(result_line(record))
            elif record["type"] != "start":  # Starts are many, and the results count them.
                self._events[asset.plan.name].append(record)
                self._counts[asset.plan.name] += 1

    def asset_finished(self, asset: Asset) -> None:
        self._assets[asset.plan.name] = present(asset)

    def finished(self, history: History) -> None:
        from monitor.views.terminal import print_assets, print_events

        events = [event for kept in self._events.values() for event in kept]
        print_events(events, left_out=self._counts.total() - len(events))
        print_assets(self._assets)


class SilenceWarner(Observer):
    """Names on stderr the signals that no file gave a usable reading, or that outran the clock."""

    def __init__(self) -> None:
        self._silent: list[str] = []
        self._future = 0

    def asset_finished(self, asset: Asset) -> None:
        silent = (name for name, one in asset.inlets.items() if not one.tally.counts["accepted"])
        self._silent += [f"{asset.plan.name}.{name}" for name in silent]
        self._future += sum(one.tally.counts["future"] for one in asset.inlets.values())

    def finished(self, history: History) -> None:
        if self._future:
            print(
                f"readings left out as dated after this host's clock: {self._future:,}; "
                "check the time zone, or date simulated data in the past",
                file=sys.stderr,
            )
        if self._silent:
            print(f"no usable reading for {listing(self._silent, 12)}", file=sys.stderr)
