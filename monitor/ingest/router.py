"""Messages in, readings out. Pure: the caller brings the bytes and the time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from monitor.config.plan import SignalPlan
from monitor.contract.format import Format, Malformed, Paths
from monitor.ingest.delivery import Group, Reading
from monitor.ingest.formats import Formats
from monitor.ingest.notices import Notice, NoticeBoard
from monitor.ingest.payload import parse, to_text
from monitor.ingest.tap import Tap
from monitor.ingest.topics import TopicIndex, fewest_filters

_SPARE_ROUTES = 4096
"""How many topics that match only a wildcard keep their route."""


class Router:
    def __init__(
        self,
        signals: Iterable[SignalPlan],
        max_payload: int,
        memory: Mapping[str, Any] | None = None,
    ) -> None:
        topics = {plan: plan.section.topic for plan in signals if plan.section.topic}
        self._max_payload = max_payload
        self._signals = TopicIndex((topic, plan) for plan, topic in topics.items())
        self._board = NoticeBoard(self._signals, memory or {})
        self._formats = Formats(self._board)
        self._readers = {plan: self._reader(plan, topic) for plan, topic in topics.items()}
        self._taps = {plan: Tap(plan) for plan in topics}
        sessions = {
            (extra, format): None
            for plan, format in self._readers.items()
            if format
            for extra in format.subscriptions(topics[plan])
        }
        self._sessions = TopicIndex(sessions)
        self._routes: dict[str, list[Group]] = {}
        self._most_routes = 2 * len(topics) + _SPARE_ROUTES
        self.filters = fewest_filters([*topics.values(), *(extra for extra, _ in sessions)])
        """What to subscribe to."""

    def _reader(self, plan: SignalPlan, topic: str) -> Format | None:
        section, formats = plan.section, self._formats
        format = (
            formats.owning(topic) if section.format == "auto" else formats.named(section.format)
        )
        own = (section.value_path, section.time_path, section.quality_path, section.good_quality)
        if any(own) and not (format and format.syntax == "bytes"):
            return formats.with_paths(Paths(section.tag, *own), format)
        return format

    def signals_on(self, topic: str) -> Sequence[SignalPlan]:
        """The signals that a message on this topic may feed."""
        groups = self._routes.get(topic) or self._route(topic)
        return [tap.plan for group in groups for taps in group.taps.values() for tap in taps]

    def _route(self, topic: str) -> list[Group]:
        taps: dict[Format | None, list[Tap]] = {}
        for format in dict.fromkeys(self._sessions.covering(topic)):
            source = format.data_topic(topic)
            plans = self._signals.covering(source) if source else []
            taps[format] = [self._taps[plan] for plan in plans if self._readers[plan] is format]
        in_session = set(taps)
        for plan in self._signals.covering(topic):
            if (reader := self._readers[plan]) not in in_session:
                taps.setdefault(reader, []).append(self._taps[plan])
        groups = [Group(format, members) for format, members in taps.items()]
        if any(taps.values()):
            if len(self._routes) >= self._most_routes:
                self._routes.clear()
            self._routes[topic] = groups
        return groups

    def read(self, topic: str, payload: bytes, retained: bool, arrival: int) -> list[Reading]:
        """Signal, data time, raw value, and why it must not be used. Raises only Malformed."""
        groups = self._routes.get(topic) or self._route(topic)
        if groups and len(payload) > self._max_payload:
            raise Malformed(f"{len(payload)} bytes is over max_payload, {self._max_payload}")
        readings: list[Reading] = []
        parsed = None
        failures = 0
        for group in groups:
            try:
                format = group.format
                if format is None or format.syntax == "json":
                    body = parsed = parse(payload) if parsed is None else parsed
                    if format is None:
                        format = self._formats.recognise(body)
                    elif type(body) is str:
                        raise Malformed(f"not a JSON object or list: {body!r:.60}")
                else:
                    self._board.arrival, self._board.retained = arrival, retained
                    body = payload if format.syntax == "bytes" else to_text(payload)
                samples = format.samples(topic, body, group.taps)
                readings += group.deliver(samples, format.labels_name_series, retained, arrival)
            except Exception as error:
                # A format may trust the shape that it expects, and leave the rest to this.
                why = error if isinstance(error, Malformed) else misfit(error)
                failures += 1
                if failures == len(groups):
                    raise why from None
                readings += group.refuse(why, arrival)
        return readings

    def take_notices(self) -> list[Notice]:
        """What the messages read so far told besides readings."""
        notices, self._board.notices = self._board.notices, []
        return notices


def misfit(error: Exception) -> Malformed:
    what = f"it has no {error}" if isinstance(error, KeyError) else str(error)
    return Malformed(f"the message does not fit its format: {what:.200}")
