"""The events of a past that is computed again, set beside those that were published."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field

from monitor.contract.time import HOUR, parse_time
from monitor.engine.ledger import Ledger
from monitor.engine.records import Record
from monitor.engine.step import Effects
from monitor.store.record import AssetRecord

_SAME_EVENT_WITHIN = HOUR
"""A coarser export puts the same start at a slightly different time."""


class Published:
    """Tells which events of a span that was counted before are news."""

    def __init__(self, record: AssetRecord, ledger: Ledger) -> None:
        self.untold_alarms = {
            name for name, alarm in ledger.panel.states.items() if not alarm.transitions
        }
        """Those that never moved. Nobody can have acknowledged them, so history may set them."""
        self._times: dict[tuple[str, str], list[int]] = defaultdict(list)
        for event in record.events():
            if event.get("estimator") and event["time"]:
                self._times[event["type"], event["estimator"]].append(parse_time(event["time"]))
        for times in self._times.values():
            times.sort()

    def is_news(self, event: Record) -> bool:
        if event["type"] == "alarm":
            return event["alarm"] in self.untold_alarms
        if event["type"] == "command":
            return "estimator" in event and event["ok"] and not event.get("repeat")
        times = self._times[event["type"], event.get("estimator", "")]
        time = parse_time(event["time"])
        row = bisect_left(times, time - _SAME_EVENT_WITHIN)
        return row == len(times) or times[row] > time + _SAME_EVENT_WITHIN


@dataclass(slots=True)
class Redone:
    """What became of the days that a rewind could reach, whose events can still be retracted."""

    was_active: dict[str, bool]
    effects: Effects = field(default_factory=Effects)

    def add(self, effects: Effects) -> None:
        self.effects.happenings += effects.happenings
        self.effects.edges += effects.edges
