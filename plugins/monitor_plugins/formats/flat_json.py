"""JSON of no particular vendor: `{"time", "value", "quality"}`, flat or nested tags, or a list."""

from collections.abc import Collection, Iterator
from typing import Any

from monitor.api import Format, Malformed, Paths, Sample
from monitor_plugins.formats.batches import objects
from monitor_plugins.formats.json_fields import (
    DESCRIPTIVE_KEYS,
    NAME_KEYS,
    VALUE_KEYS,
    find,
    first_key,
    holds_value,
    quality_fault,
    sample_of,
    usual_fault,
    usual_time,
)
from monitor_plugins.formats.limits import tag_prefix
from monitor_plugins.formats.own_json import OwnJson

_NUMBERS = (float, int)


class FlatJson(Format):
    rank = 100
    labels_name_series = False

    def recognises(self, body: Any) -> bool:
        return True

    def with_paths(self, paths: Paths) -> Format:
        return OwnJson(self.listener, paths)

    def samples(self, topic: str, body: Any, wanted: Collection[str]) -> list[Sample]:
        if type(body) is dict:
            return _record(body, wanted)
        found: list[Sample] = []
        for item in body:
            found += _record(item, wanted) if type(item) is dict else [("", item, None, None, None)]
        return found


def _record(record: dict[str, Any], wanted: Collection[str]) -> list[Sample]:
    found: list[Sample] = []
    if len(wanted) > 1 or "" not in wanted:
        found = _named(record, wanted)
    elif type(value := record.get("value")) in _NUMBERS and (time := record.get("time")):
        # The commonest messages of all need no search.
        if len(record) == 2:
            return [("", value, time, None, record)]
        if len(record) == 3 and "quality" in record:
            return [("", value, time, quality_fault(record["quality"], None), record)]
    if key := first_key(record, VALUE_KEYS):
        name_key = first_key(record, NAME_KEYS)
        name = str(record[name_key]) if name_key else ""
        if "" in wanted or name in wanted:
            found.append(sample_of(name, record[key], [record]))
    elif "" in wanted:
        found += (sample for sample in _leaves("", [record]) if sample[0] not in wanted)
    if key is None and ("" in wanted or len(found) < len(wanted)):
        found += _listed(record, wanted)
    if key is None and "" in wanted:
        # Taking whichever number there is would turn a status message into a reading.
        tags = ", ".join(sample[0] for sample in found[:5])
        hint = f"; set tag, such as one of: {tags:.200}" if tags else ""
        found.append(("", None, Malformed(f'the message has no "value"{hint}'), None, record))
    return found


def _listed(record: dict[str, Any], wanted: Collection[str]) -> Iterator[Sample]:
    """Readings in a list of `{"name", "value"}`, whatever the list is called."""
    for items in record.values():
        for item in objects(items) if type(items) is list else ():
            name_key, key = first_key(item, NAME_KEYS), first_key(item, VALUE_KEYS)
            if key and name_key and ((name := str(item[name_key])) in wanted or "" in wanted):
                yield sample_of(name, item[key], [record, item])


def _named(record: dict[str, Any], wanted: Collection[str]) -> list[Sample]:
    found: list[Sample] = []
    time, fault = usual_time([record]), usual_fault([record])
    for tag in filter(None, wanted):
        if type(value := record.get(tag)) in _NUMBERS:
            found.append((tag, value, time, fault, record))
        elif tag in record or "." in tag:
            found += (sample_of(tag, *place) for place in find(record, tag))
    return found


def _leaves(prefix: str, parents: list[dict[str, Any]]) -> Iterator[Sample]:
    for key, value in parents[-1].items():
        if key in DESCRIPTIVE_KEYS or type(value) is list:
            continue
        if type(value) is dict and not holds_value(value):
            yield from _leaves(tag_prefix(f"{prefix}{key}."), [*parents, value])
        elif type(value) is not str or _is_number(value):
            yield sample_of(prefix + key, value, parents)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
