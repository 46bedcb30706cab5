"""OPC UA PubSub in JSON (Part 14). Any layer of headers may be missing."""

from collections.abc import Collection, Iterator
from typing import Any

from monitor.api import Format, Sample
from monitor_plugins.formats.batches import first_object, objects, picked
from monitor_plugins.formats.ua_values import data_value, real_time, status_fault

_LABELS = ("PublisherId", "WriterGroupName", "DataSetWriterId", "DataSetWriterName")
_HEADER_ONLY = ("MessageType", "DataSetWriterId", "SequenceNumber", "MetaDataVersion")
_WITH_DATA = ("ua-data", "ua-keyframe", "ua-deltaframe", "ua-event")


class OpcUa(Format):
    marks = ("MessageType", "Messages", "Payload", "SourceTimestamp")
    rank = 60

    def recognises(self, body: dict[str, Any]) -> bool:
        inner = body.get("Messages")
        message = inner if type(inner) is dict else first_object(inner) or body
        return (
            str(body.get("MessageType")).startswith("ua-")
            or type(message.get("Payload")) is dict
            or (_is_lone_value(body) and body.keys().isdisjoint(("Name", "Tag", "TagName")))
        )

    def samples(self, topic: str, body: Any, wanted: Collection[str]) -> Iterator[Sample]:
        for network in objects(body):
            if network.get("MessageType", "ua-data") not in _WITH_DATA:
                continue
            labels = picked(network, *_LABELS)
            for message in objects(network.get("Messages", network)):
                if "Payload" in message:
                    own = labels | picked(message, *_LABELS)
                    yield from _fields(message["Payload"] or {}, message, own, wanted)
                elif _is_lone_value(message):
                    yield from _fields({"": message}, {}, labels, wanted)
                elif message.keys().isdisjoint(_HEADER_ONLY):
                    yield from _fields(message, {}, labels, wanted)


def _is_lone_value(message: dict[str, Any]) -> bool:
    return "SourceTimestamp" in message and ("Value" in message or "StatusCode" in message)


def _fields(
    fields: dict[str, Any], header: dict[str, Any], labels: dict[str, Any], wanted: Collection[str]
) -> Iterator[Sample]:
    sent = real_time(header.get("Timestamp"))
    shared_fault = _header_fault(header["Status"], fields) if "Status" in header else None
    everything = "" in wanted
    for tag, field in fields.items():
        if everything or tag in wanted:
            value, time, fault = data_value(field)
            yield tag, value, time or sent, fault or shared_fault, labels


def _header_fault(status: Any, fields: dict[str, Any]) -> str | None:
    """A header's status covers every field, unless it only repeats that of one of them."""
    if type(status) is int and 0 < status <= 0xFFFF:
        # The binary mapping keeps the upper half alone, and some JSON publishers do too.
        status <<= 16
    fault = status_fault(status)
    if fault and any(data_value(field)[2] == fault for field in fields.values()):
        return None
    return fault
