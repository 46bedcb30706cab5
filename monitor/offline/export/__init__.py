"""Stored history as CSV or OpenMetrics."""

from dataclasses import dataclass

from monitor.config.plan import AssetPlan
from monitor.contract.time import LATEST, NEVER, parse_time
from monitor.engine.series import Series
from monitor.store.history import StoredHistory


@dataclass(frozen=True, slots=True)
class Source:
    """One asset's history, from `since` up to but not including `until`."""

    name: str
    history: StoredHistory
    plan: AssetPlan | None
    """None for an asset that has left the config."""
    since: int = NEVER
    until: int = LATEST

    def holds(self, stamp: str | None) -> bool:
        return self.since <= (parse_time(stamp) if stamp else NEVER) < self.until

    def cut(self, series: Series) -> Series:
        return series.between(self.since - 1, self.until - 1)
