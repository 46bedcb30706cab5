"""PI Web API: a timed value, a stream of them, or a set of streams."""

from collections.abc import Collection, Iterator
from typing import Any

from monitor.api import Format, Sample
from monitor_plugins.formats.batches import first_object, objects, picked


class Pi(Format):
    marks = ("Good", "Items", "Value")

    def recognises(self, body: dict[str, Any]) -> bool:
        while "Good" not in body:
            inner = body.get("Value")
            body = inner if type(inner) is dict else first_object(body.get("Items"))
            if not body:
                return False
        return "Value" in body or "Timestamp" in body

    def samples(self, topic: str, body: Any, wanted: Collection[str]) -> Iterator[Sample]:
        return _streams(body, "", {})


def _streams(node: Any, name: str, labels: dict[str, Any]) -> Iterator[Sample]:
    for item in objects(node):
        tag = str(item.get("Name", name))
        # Elements share attribute names, and a summary has a value of each Type.
        own = labels | picked(item, "Path", "Type") if "Path" in item or "Type" in item else labels
        if "Items" in item:
            yield from _streams(item["Items"], tag, own)
        elif "Timestamp" in item or "Good" in item:
            yield _timed_value(tag, item, own)
        elif type(value := item.get("Value")) is dict:
            yield _timed_value(tag, value, own)


def _timed_value(tag: str, item: dict[str, Any], labels: dict[str, Any]) -> Sample:
    value, fault = item.get("Value"), None
    if item.get("Good", True) is not True:
        fault = "Good is false"
    elif item.get("Questionable"):
        fault = "PI marks it Questionable"
    if type(value) is dict:
        state, value = value, value.get("Value")
        if state.get("IsSystem"):
            # Its number is an error code, which can look like a reading.
            value, fault = None, f"the PI system state {state.get('Name')!r:.60}"
    return tag, value, item.get("Timestamp"), fault, labels
