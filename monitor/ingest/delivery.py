"""Hands a message's samples to the signals that want them."""

from collections.abc import Iterable
from datetime import UTC, datetime, tzinfo

from monitor.config.plan import SignalPlan
from monitor.contract.format import Format, Malformed, Sample
from monitor.contract.outcome import Reject
from monitor.contract.time import MINUTE, parse_time
from monitor.ingest.tap import Tap

Reading = tuple[SignalPlan, int, object, Reject | None]

_NEAR = 30 * MINUTE
_RETAINED = Reject("too_late", "a retained message with no time of its own may be of any age")
_NOT_SCALAR = Reject("not_a_number", "the value is a list or an object; name a part of it")
_SCALARS = frozenset({float, int, bool, str, type(None)})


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
        last_zone: tzinfo | None = None
        last_timing: tuple[int, Reject | None] = (arrival, None)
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
                if stamp is None:
                    time, reject = arrival, _RETAINED if retained else None
                elif type(stamp) is int and 100_000_000_000 <= stamp < 100_000_000_000_000:
                    # Unix ms is the commonest, and worth sparing a call.
                    time, reject = stamp * 1000, None
                else:
                    if stamp is not last_stamp or tap.zone is not last_zone:
                        last_stamp, last_zone = stamp, tap.zone
                        last_timing = _timing(stamp, last_zone, arrival)
                    time, reject = last_timing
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
        by_tag: dict[str, list[Sample]] = {}
        for sample in samples:
            by_tag.setdefault(sample[0], []).append(sample)
        for tag, own in by_tag.items():
            for tap in self.taps.get(tag, ()) if len(own) > 1 else ():
                tap.compare(own, arrival)
        return any(tap.doubt for taps in self.taps.values() for tap in taps)

    def _without_doubted(self, readings: list[Reading]) -> list[Reading]:
        doubts = {tap.plan: tap.doubt for taps in self.taps.values() for tap in taps}
        return [(plan, time, raw, doubts[plan] or reject) for plan, time, raw, reject in readings]

    def refuse(self, error: Malformed, arrival: int) -> list[Reading]:
        reject = Reject("malformed", str(error))
        return [(tap.plan, arrival, None, reject) for taps in self.taps.values() for tap in taps]


def _timing(stamp: object, zone: tzinfo, arrival: int) -> tuple[int, Reject | None]:
    try:
        time = parse_time(stamp, zone)
        if zone is not UTC and arrival - time > _NEAR and type(stamp) is str and ":" in stamp:
            # When the clocks go back an hour comes twice, and only arrival tells which this is.
            again = parse_time(datetime.fromisoformat(stamp.strip()).replace(fold=1), zone)
            time = again if abs(arrival - again) < _NEAR else time
        return time, None
    except (ValueError, OverflowError) as error:
        return arrival, Reject("malformed", str(stamp if isinstance(stamp, Malformed) else error))
