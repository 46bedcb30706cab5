"""Sparkplug B, read as a host that only listens: births, deaths and sequence numbers."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from monitor.api import MINUTE, Format, Listener, Malformed, Publish, Sample
from monitor_plugins.sparkplug import schema
from monitor_plugins.sparkplug.metrics import Catalogue, declared

_VERBS = {f"{level}{verb}" for level in "ND" for verb in ("BIRTH", "DATA", "DEATH")}
_REBIRTH_EVERY = 5 * MINUTE
_MOST_OVERTAKEN = 4
"""A `seq` this little behind is a repeat or was overtaken; it is not a gap of some 250."""
_MOST_SENDERS = 10_000
"""Bounds what a wildcard can make us keep, of nodes and of one node's devices."""


@dataclass(slots=True)
class _Node:
    group: str
    name: str
    birth_number: int | None = None
    catalogues: dict[str, Catalogue] = field(default_factory=dict)
    """By device; the node's own is under ""."""
    seq: int | None = None
    asked: int | None = None

    @property
    def key(self) -> str:
        return f"sparkplug/{self.group}/{self.name}"

    def topics(self, verb: str = "+", device: str = "#") -> str:
        return f"{schema.NAMESPACE}/{self.group}/{verb}/{self.name}/{device}".removesuffix("/")


class Sparkplug(Format):
    syntax = "bytes"
    labels_name_series = False

    def __init__(self, listener: Listener) -> None:
        super().__init__(listener)
        self._nodes: dict[tuple[str, str], _Node] = {}

    def subscriptions(self, topic: str) -> Sequence[str]:
        """All of the node's topics, since it numbers its devices' messages in one sequence."""
        namespace, group, _, node, *_ = *topic.split("/"), "+", "+", "+"
        if namespace != schema.NAMESPACE or group == "STATE":
            return ()
        return ["/".join((namespace, group, "+", node)).replace("#", "+") + "/#"]

    def data_topic(self, topic: str) -> str | None:
        levels = topic.split("/")
        if len(levels) < 4 or levels[2] not in _VERBS:
            return None
        return "/".join((*levels[:2], f"{levels[2][0]}DATA", *levels[3:]))

    def samples(self, topic: str, body: bytes, wanted: Collection[str]) -> list[Sample]:
        levels = topic.split("/", 4)
        if len(levels) < 3 or levels[0] != schema.NAMESPACE:
            raise Malformed("a Sparkplug topic is spBv1.0/GROUP/VERB/NODE[/DEVICE]")
        _, group, verb, name, device, *_ = *levels, "", ""
        if verb not in _VERBS or not name:
            return []
        payload = schema.decode(body)
        node = self._nodes.get((group, name)) or self._recall(group, name)
        if verb == "NDEATH":
            self._node_death(node, payload)
            return []
        if payload.HasField("seq") and not self.listener.retained:
            self._count(node, payload.seq % 256, restart=verb == "NBIRTH")
        if payload.uuid == "SPBV1.0_COMPRESSED":
            raise Malformed("the payload is compressed; turn compression off at the edge node")
        if verb == "DDEATH":
            self._device_death(node, device)
            return []
        if verb.endswith("BIRTH"):
            self._birth(node, device, payload, keep=bool(wanted))
        return self._data(node, device, payload, wanted) if wanted else []

    def _recall(self, group: str, name: str) -> _Node:
        if len(self._nodes) >= _MOST_SENDERS:
            raise Malformed(f"more than {_MOST_SENDERS} edge nodes match the signals' topics")
        node = self._nodes[group, name] = _Node(group, name)
        if kept := self.listener.recall(node.key):
            node.birth_number = kept["bdSeq"]
            for device, rows in kept["metrics"].items():
                node.catalogues[device] = Catalogue((row[0], row[1], row[2]) for row in rows)
        return node

    def _remember(self, node: _Node) -> None:
        metrics = {
            device: [list(binding) for binding in catalogue.bindings]
            for device, catalogue in node.catalogues.items()
        }
        self.listener.remember(node.key, {"bdSeq": node.birth_number, "metrics": metrics})

    def _count(self, node: _Node, seq: int, restart: bool) -> None:
        missed = 0 if restart or node.seq is None else (seq - node.seq - 1) % 256
        if missed >= 256 - _MOST_OVERTAKEN:
            return
        if missed:
            reason = f"Sparkplug node {node.group}/{node.name} went from seq {node.seq} to {seq}"
            self.listener.missed(node.topics(), missed, reason)
        node.seq = seq

    def _birth(self, node: _Node, device: str, payload: Any, keep: bool) -> None:
        catalogue = Catalogue(declared(payload.metrics) if keep else ())
        if not device:
            node.birth_number, node.catalogues = _birth_number(payload), {}
        if keep and (device in node.catalogues or len(node.catalogues) < _MOST_SENDERS):
            node.catalogues[device] = catalogue
        if keep or not device:
            self._remember(node)

    def _node_death(self, node: _Node, payload: Any) -> None:
        """The will of an earlier connection can come after the next birth."""
        numbers = {node.birth_number, _birth_number(payload)} - {None}
        if len(numbers) > 1 or self.listener.retained:
            return
        # It must be born again before it sends data, and may bind other aliases then.
        node.birth_number, node.catalogues, node.seq = None, {}, None
        self._remember(node)
        self.listener.silenced(node.topics(), f"Sparkplug node {node.group}/{node.name} is offline")

    def _device_death(self, node: _Node, device: str) -> None:
        if self.listener.retained:
            return
        if node.catalogues.pop(device, None):
            self._remember(node)
        reason = f"Sparkplug device {node.group}/{node.name}/{device} is offline"
        self.listener.silenced(node.topics("DDATA", device), reason)

    def _data(
        self, node: _Node, device: str, payload: Any, wanted: Collection[str]
    ) -> list[Sample]:
        catalogue = node.catalogues.get(device) or Catalogue()
        samples = catalogue.samples(payload, wanted)
        if catalogue.outdated:
            self._ask_for_rebirth(node, device)
        if catalogue.unknown_aliases and catalogue.unknown_aliases == len(payload.metrics):
            raise Malformed(
                "no birth has named its aliases; restart the edge node, or allow a request for one "
                "(request_rebirth, or discover --request-rebirth)"
            )
        return samples

    def _ask_for_rebirth(self, node: _Node, device: str) -> None:
        now = self.listener.arrival
        if node.asked is not None and 0 <= now - node.asked < _REBIRTH_EVERY:
            return
        if self.listener.may_ask(node.topics("DDATA" if device else "NDATA", device)):
            node.asked = now
            metric = {"name": schema.REBIRTH, "datatype": schema.BOOLEAN, "boolean_value": True}
            stamp = {"timestamp": now // 1000}
            request = schema.encode(**stamp, metrics=[metric | stamp])
            self.listener.publish(Publish(node.topics("NCMD", ""), request))


def _birth_number(payload: Any) -> int | None:
    for metric in payload.metrics:
        if metric.name == schema.BIRTH_DEATH_SEQUENCE:
            return int(metric.long_value or metric.int_value)
    return None
