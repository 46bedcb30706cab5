"""Where JSON of no particular vendor usually keeps a value, its time and its quality."""

from collections import ChainMap
from collections.abc import Iterator, Sequence
from typing import Any

from monitor.api import Malformed, Sample
from monitor_plugins.formats.limits import brief
from monitor_plugins.formats.ua_values import data_value, is_data_value

Parents = list[dict[str, Any]]
"""The objects around a value, outermost first."""

VALUE_KEYS = ("value", "Value")
NAME_KEYS = ("tag", "Tag", "tagName", "TagName", "name", "Name")
TIME_KEYS = (
    "time", "timestamp", "timestamp_ms", "ts", "Time", "Timestamp", "TimeStamp", "timeStamp",
    "datetime", "DateTime",
)  # fmt: skip
QUALITY_KEYS = ("quality", "Quality")
DESCRIPTIVE_KEYS = frozenset(NAME_KEYS + TIME_KEYS + QUALITY_KEYS)

_NULL_TIME = Malformed("its time is null")
_GOOD_WORDS = frozenset({"true", "ok", "good", *map(str, range(192, 220))})
"""The numbers are OPC DA's good codes."""
_BAD_WORDS = ("bad", "uncertain")
_GATEWAY_KEYS = frozenset(
    {"Good", "IsSystem", "Value", "Body", "Status", "StatusCode", "status", "q"}
)


def first_key(record: dict[str, Any], keys: Sequence[str]) -> str | None:
    for key in keys:
        if key in record:
            return key
    return None


def find(node: Any, path: str, parents: Parents | None = None) -> Iterator[tuple[Any, Parents]]:
    """What lies at a dotted path. Keys may hold dots; a list takes an index, or gives each item."""
    parents = parents or []
    if type(node) is dict:
        parents = [*parents, node]
        if path in node:
            yield node[path], parents
            return
        dot = -1
        while (dot := path.find(".", dot + 1)) >= 0:
            if path[:dot] in node:
                yield from find(node[path[:dot]], path[dot + 1 :], parents)
    elif type(node) is list:
        step, _, rest = path.partition(".")
        if not step.isdecimal():
            for item in node:
                yield from find(item, path, parents)
        elif int(step) < len(node):
            item = node[int(step)]
            yield from find(item, rest, parents) if rest else [(item, parents)]


def holds_value(node: dict[str, Any]) -> bool:
    return "value" in node or "Value" in node or is_data_value(node)


def unwrap(value: Any, parents: Parents) -> tuple[Any, Parents]:
    while type(value) is dict and holds_value(value):
        parents = [*parents, value]
        value = value.get(first_key(value, VALUE_KEYS) or "Body")
    return value, parents


def usual_time(parents: Parents) -> object:
    """The time nearest to the value."""
    for record in reversed(parents):
        if "Value" in record and is_data_value(record) and (time := data_value(record)[1]):
            return time
        if key := first_key(record, TIME_KEYS):
            return _NULL_TIME if record[key] is None else record[key]
    return None


def usual_fault(parents: Parents, good: Sequence[object] | None = None) -> str | None:
    for record in parents:
        key = "quality" if "quality" in record else "Quality"
        if key in record and (fault := quality_fault(record[key], good)):
            return fault
        if not record.keys().isdisjoint(_GATEWAY_KEYS) and (fault := _gateway_fault(record)):
            return fault
    return None


def _gateway_fault(record: dict[str, Any]) -> str | None:
    """A site's own envelope often wraps PI's or OPC UA's values as they came."""
    if record.get("IsSystem") is True:
        return f"the PI system state {brief(record.get('Name'))!r}"
    if record.get("Good") is False:
        return "Good is false"
    # These keys have other uses, so only what is plainly bad counts.
    for key in ("status", "q"):
        if type(word := record.get(key)) is str and brief(word).lower().startswith(_BAD_WORDS):
            return f"{key} is {brief(word)!r}"
    if record.get("q") is False:
        return "q is false"
    return data_value(record)[2] if is_data_value(record) else None


def quality_fault(quality: object, good: Sequence[object] | None) -> str | None:
    """0 is good in OPC UA and bad in OPC DA, so only `good_quality` can make it good."""
    quality = brief(quality)
    word = str(quality).strip().lower().removesuffix(".0")
    if good is None:
        if word in _GOOD_WORDS or word.startswith("good"):
            return None
        return f"the quality is {quality!r:.60}; if that means good, list it in good_quality"
    if word in (str(choice).lower() for choice in good):
        return None
    return f"the quality {quality!r:.60} is not in good_quality"


def sample_of(tag: str, value: Any, parents: Parents) -> Sample:
    value, parents = unwrap(value, parents)
    return tag, value, usual_time(parents), usual_fault(parents), labels_of(parents)


def labels_of(parents: Parents) -> Any:
    """The fields beside and around a value, for `where`."""
    return parents[0] if len(parents) == 1 else ChainMap(*reversed(parents))
