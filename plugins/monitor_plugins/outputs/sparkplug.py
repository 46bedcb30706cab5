"""A Sparkplug B edge node with a device for each asset, whose tags a SCADA finds by itself."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator

from monitor.api import Command, Malformed, Output, Publish, Settings, Site, parse_time
from monitor_plugins.outputs.tags import Tag, asset_tags, tag_values
from monitor_plugins.sparkplug import schema

_ENCODINGS = {
    "number": (schema.DOUBLE, "double_value"),
    "flag": (schema.BOOLEAN, "boolean_value"),
    "text": (schema.STRING, "string_value"),
    "time": (schema.DATE_TIME, "long_value"),
}


def _identifier(text: str) -> str:
    if not text or not text.isprintable() or text == "STATE" or set(text) & set("/+#"):
        raise ValueError("a Sparkplug id is printable text without / + or #, and not STATE")
    return text


class SparkplugSettings(Settings):
    """Results and alarms as a Sparkplug B edge node."""

    group: Annotated[str, AfterValidator(_identifier)] = "turbine-monitor"
    """The Sparkplug group id."""
    node: Annotated[str, AfterValidator(_identifier)] = "turbine-monitor"
    """The edge node id, unique in its group. A shard adds `-I`."""


class SparkplugNode(Output[SparkplugSettings]):
    """Metrics go by name, never by alias, so a host that missed a birth cannot misread them."""

    settings_model = SparkplugSettings
    own_connection = True

    def __init__(self, settings: SparkplugSettings, site: Site) -> None:
        super().__init__(settings, site)
        self._node = settings.node if site.shard is None else f"{settings.node}-{site.shard}"
        self._buttons = {
            name: {f"alarms/{alarm}/acknowledge": alarm for alarm in asset.alarms}
            for name, asset in site.assets.items()
        }
        self._tags = {
            name: asset_tags(asset) | dict.fromkeys(self._buttons[name], Tag("flag"))
            for name, asset in site.assets.items()
        }
        self._values: dict[str, dict[str, Any]] = {
            name: dict.fromkeys(buttons, False) for name, buttons in self._buttons.items()
        }
        self._seq = 0

    def subscriptions(self) -> Sequence[str]:
        return [self._topic("NCMD"), self._topic("DCMD", "+")]

    def will(self, now: int) -> Publish:
        memory = self.site.memory
        memory["bdSeq"] = (memory.get("bdSeq", -1) + 1) % 256
        death = schema.encode(timestamp=now // 1000, metrics=[self._birth_number(now)])
        return Publish(self._topic("NDEATH"), death, qos=1)

    def connected(self, records: Sequence[Mapping[str, Any]], now: int) -> list[Publish]:
        for record in records:
            self._update(record)
        return self._births(now)

    def changed(self, record: Mapping[str, Any], now: int) -> list[Publish]:
        return self._data(record["asset"], self._update(record), now)

    def received(self, topic: str, payload: bytes, now: int) -> list[Publish | Command]:
        try:
            metrics = schema.decode(payload).metrics
        except Malformed:
            return []
        pressed = list(dict.fromkeys(metric.name for metric in metrics if metric.boolean_value))
        if topic == self._topic("NCMD"):
            return [*self._births(now)] if schema.REBIRTH in pressed else []
        asset = topic.removeprefix(self._topic("DCMD") + "/")
        buttons = self._buttons.get(asset, {})
        paths = [path for path in pressed if path in buttons]
        commands = [
            Command(asset, {"command": "acknowledge", "alarm": buttons[path], "by": "sparkplug"})
            for path in paths
        ]
        # The tag is a push button: saying that it is false again lets it be pressed anew.
        return [*commands, *self._data(asset, paths, now)]

    def _update(self, record: Mapping[str, Any]) -> list[str]:
        """Returns the tags that changed."""
        held = self._values[record["asset"]]
        values = tag_values(record, self.site.assets[record["asset"]])
        changed = [path for path, value in values.items() if held.get(path) != value]
        held |= values
        return changed

    def _births(self, now: int) -> list[Publish]:
        self._seq = 0
        own = [self._birth_number(now), _metric(schema.REBIRTH, Tag("flag"), False, now)]
        births = [self._message(self._topic("NBIRTH"), own, now)]
        for asset, tags in self._tags.items():
            metrics = [
                _metric(path, tag, self._values[asset].get(path), now) | _properties(tag)
                for path, tag in tags.items()
            ]
            births.append(self._message(self._topic("DBIRTH", asset), metrics, now))
        return births

    def _data(self, asset: str, paths: Sequence[str], now: int) -> list[Publish]:
        metrics = [_metric(p, self._tags[asset][p], self._values[asset][p], now) for p in paths]
        return [self._message(self._topic("DDATA", asset), metrics, now)] if metrics else []

    def _message(self, topic: str, metrics: list[dict[str, Any]], now: int) -> Publish:
        seq, self._seq = self._seq, (self._seq + 1) % 256
        return Publish(topic, schema.encode(timestamp=now // 1000, seq=seq, metrics=metrics))

    def _birth_number(self, now: int) -> dict[str, Any]:
        return {
            "name": schema.BIRTH_DEATH_SEQUENCE,
            "timestamp": now // 1000,
            "datatype": schema.INT64,
            "long_value": self.site.memory.get("bdSeq", 0),
        }

    def _topic(self, verb: str, *device: str) -> str:
        return "/".join((schema.NAMESPACE, self.settings.group, verb, self._node, *device))


def _metric(name: str, tag: Tag, value: Any, now: int) -> dict[str, Any]:
    datatype, field = _ENCODINGS[tag.kind]
    metric = {"name": name, "timestamp": now // 1000, "datatype": datatype}
    if value is None or (tag.kind == "number" and isinstance(value, str)):
        return metric | {"is_null": True}
    if tag.kind == "time":
        value = max(parse_time(value) // 1000, 0)
    return metric | {field: str(value) if tag.kind == "text" else value}


def _properties(tag: Tag) -> dict[str, Any]:
    unit = {"type": schema.STRING, "string_value": tag.unit}
    return {"properties": {"keys": ["engUnit"], "values": [unit]}} if tag.unit else {}
