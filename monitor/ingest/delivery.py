"""Hands a message's samples to the signals that want them."""

from collections.abc import Iterable, Mapping
from datetime import UTC, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from monitor.config.plan import SignalPlan
from monitor.contract.format import Format, Malformed, Sample
from monitor.contract.outcome import Reject
from monitor.contract.time import MINUTE, NEVER, parse_time

Reading = tuple[SignalPlan, int, object, Reject | None]

SETTLING = 10 * MINUTE
"""How long one series must be alone under a signal's name before it is believed again."""

_RETAINED = Reject("too_late", "a retained message with no time of its own may be of any age")
_NOT_SCALAR = Reject("not_a_number", "the value is a list or an object; name a part of it")
_SCALARS = frozenset({float, int, bool, str, type(None)})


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
            self.suspect(f'several tags ("{self.tag:.60}", "{tag:.60}"); set tag', arrival)
        elif self.tag is not None and labels != self.labels:
            old, new = self.labels or {}, labels or {}
            key = next((key for key in (*new, *old) if old.get(key) != new.get(key)), "")
            self.suspect(_two_series(key, old, new), arrival)
        elif arrival >= self.doubt_until:
            self.doubt = None
        self.tag, self.labels = tag, labels

    def suspect(self, what: str, arrival: int) -> None:
        self.doubt = Reject("malformed", f"the topic carries {what} to pick one")
        self.doubt_until = arrival + SETTLING


def _two_series(key: str, one: Any, other: Any) -> str:
    return f"several series ({key:.60} = {one.get(key)!r:.60}, {other.get(key)!r:.60}); set where"


def telling_label(one: Sample, other: Sample) -> str | None:
    """A field other than the value in which two good samples differ."""
    if one is other or one[3] or other[3] or not one[4] or not other[4]:
        return None
    for key, label in one[4].items():
        if type(label) in (str, int) and label != one[1] and other[4].get(key, label) != label:
            return key
    return None


def _label(labels: Mapping[str, Any], key: str) -> str | None:
    found: Any = labels.get(key)
    if found is None:
        found = labels
        for step in key.split("."):
            found = found.get(step) if isinstance(found, Mapping) else None
    return None if found is None else str(found).lower() if type(found) is bool else str(found)


class Group:
    """The signals of one topic that read it the same way. With no `format`, that is `auto`."""

    __slots__ = ("format", "taps", "untagged")

    def __init__(self, format: Format | None, taps: Iterable[Tap]) -> None:
        self.format = format
        self.taps: dict[str, list[Tap]] = {}
        for tap in taps:
            self.taps.setdefault(tap.plan.section.tag or "", []).append(tap)
        self.untagged = self.taps.get("", [])

    def deliver(
        self, samples: Iterable[Sample], by_labels: bool, retained: bool, arrival: int
    ) -> list[Reading]:
        readings: list[Reading] = []
        by_tag, untagged = self.taps, self.untagged
        if type(samples) is not list:
            samples = list(samples)
        # A signal with no tag takes a named value only where the message has no nameless one.
        if untagged and len(samples) > 1 and any(not sample[0] for sample in samples):
            untagged = []
        doubted = repeated = False
        last_stamp: object = None
        last_zone, time = None, arrival
        for tag, value, stamp, fault, labels in samples:
            taps = by_tag.get(tag)
            if untagged and tag:
                taps = taps + untagged if taps else untagged
            elif taps is None:
                continue
            for tap in taps:
                if tap.where and not tap.picks(labels):
                    continue
                series = (labels or None) if by_labels else None
                moved = tap.doubt or tag != tap.tag or series != tap.labels
                if moved and fault is None and type(stamp) is not Malformed:
                    tap.follow(tag, series, arrival)
                    doubted = doubted or tap.doubt is not None
                reject = None
                if stamp is None:
                    time, last_zone = arrival, None
                    if retained:
                        reject = _RETAINED
                elif type(stamp) is int and 100_000_000_000 <= stamp < 100_000_000_000_000:
                    time, last_zone = stamp * 1000, None
                elif stamp is not last_stamp or tap.zone is not last_zone:
                    try:
                        time = parse_time(stamp, tap.zone)
                        last_stamp, last_zone = stamp, tap.zone
                    except (ValueError, OverflowError) as error:
                        why = stamp if isinstance(stamp, Malformed) else error
                        time, last_zone, reject = arrival, None, Reject("malformed", str(why))
                if time <= tap.time:
                    repeated = True
                tap.time = time
                if fault is not None:
                    reject = Reject("bad_quality", fault)
                if type(value) in _SCALARS:
                    readings.append((tap.plan, time, value, reject))
                else:
                    readings.append((tap.plan, time, None, reject or _NOT_SCALAR))
        if repeated and not by_labels and len(readings) > 1:
            doubted = self._find_clashes(samples, arrival)
        return self._without_doubted(readings) if doubted else readings

    def _find_clashes(self, samples: Iterable[Sample], arrival: int) -> bool:
        """Where labels are just the neighbouring fields, two series show by sharing an instant."""
        first: dict[tuple[Tap, str], Sample] = {}
        for sample in samples:
            for tap in self.taps.get(sample[0], ()):
                if not tap.where or tap.picks(sample[4]):
                    other = first.setdefault((tap, str(sample[2])), sample)
                    if key := telling_label(other, sample):
                        tap.suspect(_two_series(key, other[4], sample[4]), arrival)
        return any(tap.doubt for taps in self.taps.values() for tap in taps)

    def _without_doubted(self, readings: list[Reading]) -> list[Reading]:
        doubts = {tap.plan: tap.doubt for taps in self.taps.values() for tap in taps}
        return [(plan, time, raw, doubts[plan] or reject) for plan, time, raw, reject in readings]

    def refuse(self, error: Malformed, arrival: int) -> list[Reading]:
        reject = Reject("malformed", str(error))
        return [(tap.plan, arrival, None, reject) for taps in self.taps.values() for tap in taps]
