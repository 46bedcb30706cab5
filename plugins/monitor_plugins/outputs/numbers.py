"""One plain number a topic, for a SCADA that cannot read JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from monitor.api import SECOND, Output, Publish, Settings, Site, parse_time
from monitor_plugins.outputs.tags import PERCENTILES, Tag, asset_tags, tag_values

_CODES = {
    "status": {"learning": 0, "ok": 1, "exceeded": 2},
    "state": {"normal": 0, "unacknowledged": 1, "acknowledged": 2, "returned": 3, "shelved": 4},
    "severity": {"low": 1, "medium": 2, "high": 3, "critical": 4},
}


class NumbersSettings(Settings):
    """Plain numbers under `PREFIX/ASSET/numbers/`."""

    no_value: float | None = None
    """Sent where there is no figure, as while learning; without it, `NaN`."""
    beyond_horizon: float | None = None
    """Sent for a life beyond `rul_horizon`; without it, `Infinity`."""


class Numbers(Output[NumbersSettings]):
    settings_model = NumbersSettings

    def __init__(self, settings: NumbersSettings, site: Site) -> None:
        super().__init__(settings, site)
        self._tags = {name: asset_tags(asset) for name, asset in site.assets.items()}
        self._sent: dict[str, str] = {}

    def connected(self, records: Sequence[Mapping[str, Any]], now: int) -> list[Publish]:
        self._sent.clear()
        return [message for record in records for message in self.changed(record, now)]

    def changed(self, record: Mapping[str, Any], now: int) -> list[Publish]:
        news = {topic: text for topic, text in self._texts(record) if self._sent.get(topic) != text}
        self._sent |= news
        return [Publish(topic, text.encode(), qos=1, retain=True) for topic, text in news.items()]

    def _texts(self, record: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        asset = record["asset"]
        for path, value in tag_values(record, self.site.assets[asset]).items():
            field, tag = path.split("/", 2)[2], self._tags[asset][path]
            if field in _CODES:
                value, tag = _CODES[field].get(value), Tag("number")
            if tag.kind == "text":
                continue
            if value is None and record.get("rul") and field.removeprefix("rul/") in PERCENTILES:
                text = _text(self.settings.beyond_horizon, "Infinity")
            elif value is None or (tag.kind == "number" and isinstance(value, str)):
                text = _text(self.settings.no_value, "NaN")
            else:
                text = _text(parse_time(value) // SECOND if tag.kind == "time" else value)
            yield f"{self.site.prefix}/{asset}/numbers/{path}", text


def _text(number: float | None, otherwise: str = "") -> str:
    return otherwise if number is None else repr(float(number)).removesuffix(".0")
