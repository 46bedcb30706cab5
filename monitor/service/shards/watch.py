"""Says what a shard is waiting for, and raises the alarm over two owners of one asset."""

import time
from collections import defaultdict
from collections.abc import Mapping

from monitor.service.logs import log, occasionally
from monitor.service.shards.census import Census
from monitor.store.durable import DurableAsset

_GRACE_SECONDS = 3.0
"""A healthy handover, or a restart, is over sooner."""
_NAMES_SHOWN = 5


def _lines(reasons: Mapping[str, str], form: str) -> list[str]:
    names = defaultdict(list)
    for name, reason in reasons.items():
        names[reason].append(name)
    lines = []
    for reason, group in names.items():
        more = f" and {len(group) - _NAMES_SHOWN} more" if len(group) > _NAMES_SHOWN else ""
        lines.append(form.format(", ".join(group[:_NAMES_SHOWN]) + more, reason))
    return lines


class Watch:
    def __init__(self) -> None:
        self.problems: list[str] = []
        self._rivals: dict[str, str] = {}
        self._told: dict[str, str] = {}
        self._stranger_since: float | None = None
        self._since: dict[str, float] = {}

    def review(self, census: Census, unsharded_is_online: bool) -> None:
        self._rivals = {
            name: f"shard {claim.shard} also holds a record; keep the better one, and drop the "
            "other with `turbine-monitor handover --retire ASSET`"
            for name, claim in census.rivals().items()
        }
        is_stranger = census.has_stranger and unsharded_is_online
        self._stranger_since = (self._stranger_since or time.monotonic()) if is_stranger else None

    def report(
        self, assets: Mapping[str, DurableAsset], waits: Mapping[str, str], to_give: int, now: int
    ) -> None:
        rivals = self._rivals
        if self._stranger_since and time.monotonic() - self._stranger_since > _GRACE_SECONDS:
            why = "an unsharded daemon is online under this prefix; stop it"
            rivals = dict.fromkeys(assets, why) | rivals
        if news := {name: why for name, why in rivals.items() if self._told.get(name) != why}:
            for line in _lines(news, "{}: {}"):
                log.error("two owners", cause=line)
            for name in news.keys() & assets.keys():
                message = f"It has two owners, so its figures may be wrong: {news[name]}."
                assets[name].emit([assets[name].notice("two_owners", now, message)])
        self._told = rivals
        waiting = _lines(waits, "not serving {}: {}")
        if to_give:
            waiting.append(f"this shard is leaving, and holds {to_give} more for the others")
        self._since = {line: self._since.get(line, time.monotonic()) for line in waiting}
        for line, since in self._since.items():
            if time.monotonic() - since > _GRACE_SECONDS:
                occasionally.warning("waiting", line, cause=line)
        # /readyz?exclude=handover goes by this first word.
        self.problems = _lines(rivals, "two owners of {}: {}") + [f"handover: {w}" for w in waiting]
