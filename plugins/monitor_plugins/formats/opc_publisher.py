"""Azure OPC Publisher in samples mode. Its PubSub mode is the format `opcua`."""

from collections.abc import Collection, Iterator
from typing import Any

from monitor.api import Format, Sample
from monitor_plugins.formats.batches import objects, picked
from monitor_plugins.formats.ua_values import data_value, real_time, status_fault


class OpcPublisher(Format):
    marks = ("NodeId", "DisplayName")
    rank = 40

    def recognises(self, body: dict[str, Any]) -> bool:
        named = "NodeId" in body or "DisplayName" in body
        return named and ("Value" in body or "Status" in body or "StatusCode" in body)

    def samples(self, topic: str, body: Any, wanted: Collection[str]) -> Iterator[Sample]:
        for item in objects(body):
            node = str(item.get("NodeId") or "")
            name = str(item.get("DisplayName") or node)
            tags = [name] if name in wanted or "" in wanted else []
            if node != name and node and node in wanted:
                tags.append(node)
            if not tags:
                continue
            value, time, fault = data_value(item.get("Value"))
            # Full-featured messages repeat the status and time beside the value.
            time = time or real_time(item.get("SourceTimestamp") or item.get("Timestamp"))
            if status := item.get("Status") or item.get("StatusCode"):
                fault = fault or status_fault(status)
            labels = picked(item, "NodeId", "EndpointUrl", "ApplicationUri")
            for tag in tags:
                yield tag, value, time, fault, labels
