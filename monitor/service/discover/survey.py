"""What a broker carries: each series heard, with its format, rate and last value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from monitor.config.plan import SignalPlan
from monitor.config.sections import SignalSection
from monitor.contract.format import Format, Malformed, Sample
from monitor.contract.output import Publish
from monitor.contract.time import parse_time
from monitor.engine.intake import to_number
from monitor.ingest.formats import Formats
from monitor.ingest.notices import NoticeBoard
from monitor.ingest.payload import parse
from monitor.ingest.router import misfit
from monitor.ingest.tap import telling_label
from monitor.ingest.topics import TopicIndex

MOST_SERIES = 20_000
_MOST_LABELS = 32
_UNIT_LABELS = ("engUnit", "unit", "units", "Unit", "Units", "uom")


@dataclass(slots=True)
class Heard:
    """One series."""

    topic: str
    tag: str
    labels: dict[str, str]
    format: str
    count: int = 0
    """Samples that were not retained."""
    value: object = None
    problem: str | None = None
    """Why the last sample would not be used."""
    numeric: bool = False
    """It has been a number, or may be one when its quality is good."""
    unit: str | None = None
    where: dict[str, str] = field(default_factory=dict)


class Survey:
    def __init__(self, max_payload: int, request_rebirth: bool = False) -> None:
        anything = SignalPlan("", "", SignalSection(request_rebirth=request_rebirth))
        self._board = NoticeBoard(TopicIndex([("#", anything)]), {})
        self._formats = Formats(self._board)
        self._names = {format: name for name, format in self._formats.by_name.items()}
        self._max_payload = max_payload
        self._series: dict[tuple[str, str, str], Heard] = {}
        self._telling: dict[str, str] = {}
        """By topic, the field that tells series apart in JSON of no known layout."""
        self.unreadable: dict[str, str] = {}
        self.full = False

    def hear(self, topic: str, payload: bytes, retained: bool, arrival: int) -> list[Publish]:
        """Returns what to publish: requests for a rebirth, if they are allowed."""
        self._board.arrival, self._board.retained = arrival, retained
        try:
            self._read(topic, payload, retained)
        except Exception as error:
            if len(self.unreadable) < MOST_SERIES:
                why = error if isinstance(error, Malformed) else misfit(error)
                self.unreadable[topic] = str(why)
        notices, self._board.notices = self._board.notices, []
        return [notice for notice in notices if isinstance(notice, Publish)]

    def _read(self, topic: str, payload: bytes, retained: bool) -> None:
        if len(payload) > self._max_payload:
            raise Malformed(f"{len(payload)} bytes is over max_payload, {self._max_payload}")
        owner = self._formats.owning(topic)
        body = payload if owner else parse(payload)
        format = owner or self._formats.recognise(body)
        samples = list(format.samples(topic, body, ("",)))
        if not (source := format.data_topic(topic)):
            return
        self.unreadable.pop(source, None)
        clash = None if format.labels_name_series else telling_label(samples)
        if clash and len(self._telling) < MOST_SERIES:
            self._telling.setdefault(source, clash[0])
        for sample in samples:
            if sample[0] or sample[1] is not None or not isinstance(sample[2], Malformed):
                self._note(source, format, sample, retained)

    def _note(self, topic: str, format: Format, sample: Sample, retained: bool) -> None:
        tag, value, time, fault, fields = sample
        fields = fields or {}
        keys = fields if format.labels_name_series else [self._telling.get(topic, "")]
        labels = {
            key: str(fields[key])
            for key in islice(keys, _MOST_LABELS)
            if type(fields.get(key)) in (str, int)
        }
        key = (topic, tag, repr(sorted(labels.items())))
        if key not in self._series and len(self._series) >= MOST_SERIES:
            self.full = True
            return
        heard = self._series.setdefault(key, Heard(topic, tag, labels, self._names[format]))
        heard.count += not retained
        heard.value = value if isinstance(value, float | int | None) else str(value)[:80]
        heard.problem = fault or _time_problem(time)
        number = to_number(value, {})
        heard.numeric |= not math.isnan(number) or value is None
        heard.unit = _unit(fields) or heard.unit

    def series(self) -> list[Heard]:
        """Sorted. Those that share a topic and a tag get the `where` that tells them apart."""
        namesakes: dict[tuple[str, str], list[Heard]] = {}
        for key in sorted(self._series):
            namesakes.setdefault(key[:2], []).append(self._series[key])
        for group in namesakes.values():
            keys = {key for heard in group for key in heard.labels}
            telling = {key for key in keys if len({heard.labels.get(key) for heard in group}) > 1}
            for heard in group:
                heard.where = {key: text for key, text in heard.labels.items() if key in telling}
        return [heard for group in namesakes.values() for heard in group]


def _time_problem(time: object) -> str | None:
    if time is None or isinstance(time, Malformed):
        return None if time is None else str(time)
    try:
        parse_time(time)
    except (ValueError, OverflowError) as error:
        return str(error)
    return None


def _unit(fields: Mapping[str, Any]) -> str | None:
    return next((fields[key] for key in _UNIT_LABELS if type(fields.get(key)) is str), None)
