"""Telegraf's JSON serializer, one metric or a batch."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from monitor.api import Format, Sample
from monitor_plugins.formats.batches import first_object, objects
from monitor_plugins.formats.limits import tag_prefix
from monitor_plugins.formats.ua_values import status_fault

_STATUS_CODE = re.compile(r"\(0x([0-9A-Fa-f]{1,8})\)$")


class Telegraf(Format):
    marks = ("fields", "metrics")

    def recognises(self, body: dict[str, Any]) -> bool:
        metric = first_object(body.get("metrics")) or body
        return "name" in metric and type(metric.get("fields")) is dict

    def samples(self, topic: str, body: Any, wanted: Collection[str]) -> Iterator[Sample]:
        for message in objects(body):
            for metric in objects(message.get("metrics", message)):
                if type(fields := metric.get("fields")) is not dict:
                    continue
                prefix, time = tag_prefix(f"{metric.get('name')}."), metric.get("timestamp")
                fault, labels = judge(fields, dict(metric.get("tags") or {}))
                for field, value in fields.items():
                    yield prefix + field, value, time, fault, labels


def judge(fields: Mapping[str, Any], tags: dict[str, Any]) -> tuple[str | None, dict[str, Any]]:
    """The fault and labels of a metric. Only Telegraf's OPC UA inputs give it a quality."""
    for key in ("Quality", "quality"):
        text = fields.get(key) or tags.get(key)
        if type(text) is str and (code := _STATUS_CODE.search(text)):
            others = {name: tag for name, tag in tags.items() if name != key}
            return status_fault(int(code[1], 16)), others
    return None, tags
