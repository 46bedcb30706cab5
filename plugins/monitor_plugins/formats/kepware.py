"""Kepware IoT Gateway's standard template."""

from collections.abc import Collection, Iterator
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

    def samples(self, topic: str, body: Any, wanted: Collection[str]) -> Iterator[Sample]:
        everything = "" in wanted
        for message in objects(body):
            sent = message.get("timestamp")
            for item in objects(message.get("values", message)):
                tag = item.get("id")
                if type(tag) is str and (everything or tag in wanted):
                    quality = item.get("q", True)
                    fault = None if quality in _GOOD else f"q is {quality!r:.60}"
                    yield tag, item.get("v"), item.get("t", sent), fault, None
