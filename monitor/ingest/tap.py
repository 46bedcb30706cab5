"""Which series a signal follows."""

from collections.abc import Iterable, Mapping
from datetime import UTC, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from monitor.config.plan import SignalPlan
from monitor.contract.format import Sample
from monitor.contract.outcome import Reject
from monitor.contract.time import MINUTE, NEVER

SETTLING = 10 * MINUTE
"""How long one series must be alone under a signal's name before it is believed again."""

_MOST_COMPARED = 8


class Tap:
    """One signal's choice of samples, and its guard against mixing two series."""

    __slots__ = ("doubt", "doubt_until", "labels", "plan", "tag", "time", "where", "zone")

    def __init__(self, plan: SignalPlan) -> None:
        self.plan = plan
        self.where = plan.section.where
        name = plan.section.timezone
        self.zone: tzinfo = UTC if name == "UTC" else ZoneInfo(name)
        self.tag: str | None = None
        self.labels: Mapping[str, Any] | None = None
        self.doubt: Reject | None = None
        self.doubt_until = 0
        self.time = NEVER

    def picks(self, labels: Mapping[str, Any] | None) -> bool:
        return labels is not None and all(
            _label(labels, key) == wanted for key, wanted in self.where.items()
        )

    def follow(self, tag: str, labels: Mapping[str, Any] | None, arrival: int) -> None:
        """Note which series a sample is of. A lasting change, such as a new host, is believed."""
        if self.tag is not None and tag != self.tag:
            self._suspect(f'several tags ("{self.tag:.60}", "{tag:.60}"); set tag', arrival)
        elif self.tag is not None and labels != self.labels:
            old, new = self.labels or {}, labels or {}
            key = next((key for key in (*new, *old) if old.get(key) != new.get(key)), "")
            self._suspect(_two_series(key, old, new), arrival)
        elif arrival >= self.doubt_until:
            self.doubt = None
        self.tag, self.labels = tag, labels

    def compare(self, samples: Iterable[Sample], arrival: int) -> None:
        """Look for two series among one message's samples of its tag."""
        own = (sample for sample in samples if not self.where or self.picks(sample[4]))
        if clash := telling_label(own):
            self._suspect(_two_series(*clash), arrival)

    def _suspect(self, what: str, arrival: int) -> None:
        self.doubt = Reject("malformed", f"the topic carries {what} to pick one")
        self.doubt_until = arrival + SETTLING


def _two_series(key: str, one: Any, other: Any) -> str:
    return f"several series ({key:.60} = {one.get(key)!r:.60}, {other.get(key)!r:.60}); set where"


def telling_label(samples: Iterable[Sample]) -> tuple[str, Any, Any] | None:
    """Where labels are just the neighbouring fields, two series show by sharing an instant.

    Returns a field, other than the value, in which two such samples differ, and their labels.
    """
    first: dict[object, Sample] = {}
    compared = 0
    for sample in samples:
        tag, value, stamp, fault, labels = sample
        if fault or not labels or type(stamp) in (list, dict):
            continue
        if (earlier := first.setdefault((tag, stamp), sample)) is sample:
            continue
        others = earlier[4] or {}
        for key, label in labels.items():
            if type(label) in (str, int) and label != value and others.get(key, label) != label:
                return key, others, labels
        if (compared := compared + 1) == _MOST_COMPARED:
            break
    return None


def _label(labels: Mapping[str, Any], key: str) -> str | None:
    found: Any = labels.get(key)
    if found is None:
        found = labels
        for step in key.split("."):
            found = found.get(step) if isinstance(found, Mapping) else None
    return None if found is None else str(found).lower() if type(found) is bool else str(found)
