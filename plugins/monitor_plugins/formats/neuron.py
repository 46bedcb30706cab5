"""EMQX Neuron's values format and tags format."""

from collections.abc import Collection, Iterator
from typing import Any

from monitor.api import Format, Sample
from monitor_plugins.formats.batches import objects, picked


class Neuron(Format):
    marks = ("node", "node_name", "errors")

    def recognises(self, body: dict[str, Any]) -> bool:
        shaped = type(body.get("values")) is dict or type(body.get("tags")) is list
        shaped = shaped or (type(body.get("errors")) is dict and "node" in body)
        return shaped and "timestamp" in body and any(mark in body for mark in self.marks)

    def samples(self, topic: str, body: Any, wanted: Collection[str]) -> Iterator[Sample]:
        for message in objects(body):
            time = message.get("timestamp")
            labels = picked(message, "node", "group", "node_name", "group_name")
            errors = message.get("errors") or {}
            for tag, value in (message.get("values") or {}).items():
                if tag not in errors:
                    yield tag, value, time, None, labels
            for tag, code in errors.items():
                yield tag, None, time, f"Neuron error {code!r:.60}", labels
            for item in objects(message.get("tags")):
                if type(tag := item.get("name")) is str:
                    fault = f"Neuron error {item['error']!r:.60}" if item.get("error") else None
                    yield tag, item.get("value"), time, fault, labels
