"""Kepware IoT Gateway's standard template."""

from collections.abc import Collection
from typing import Any

from monitor.api import Format, Sample
from monitor_plugins.formats.batches import first_object, objects

# An advanced template may quote the flag, or write it as a number.
_GOOD = (True, "true", "True", 192)


class Kepware(Format):
    marks = ("values", "v")

    def recognises(self, body: dict[str, Any]) -> bool:
        item = first_object(body.get("values")) or body
        return "id" in item and ("v" in item or "q" in item) and (item is not body or "t" in item)

    def samples(self, topic: str, body: Any, wanted: Collection[str]) -> list[Sample]:
        everything = "" in wanted
        return [
            (
                tag,
                item.get("v"),
                item["t"] if "t" in item else message.get("timestamp"),
                None if item.get("q", True) in _GOOD else f"q is {item['q']!r:.60}",
                None,
            )
            for message in objects(body)
            for item in objects(message.get("values", message))
            if type(tag := item.get("id")) is str and (everything or tag in wanted)
        ]
