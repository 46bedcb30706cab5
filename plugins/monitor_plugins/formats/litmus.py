"""Litmus Edge DeviceHub. A failed read still has a value."""

from collections.abc import Collection, Iterator
from typing import Any

from monitor.api import Format, Sample
from monitor_plugins.formats.batches import objects


class Litmus(Format):
    marks = ("success",)

    def recognises(self, body: dict[str, Any]) -> bool:
        return "success" in body and "tagName" in body

    def samples(self, topic: str, body: Any, wanted: Collection[str]) -> Iterator[Sample]:
        for item in objects(body):
            if type(tag := item.get("tagName")) is str:
                fault = None if item.get("success") is True else "success is not true"
                labels = {"deviceName": item["deviceName"]} if "deviceName" in item else None
                yield tag, item.get("value"), item.get("timestamp"), fault, labels
