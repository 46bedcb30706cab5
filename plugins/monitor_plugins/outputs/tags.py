"""Results and alarms as the flat tags that a SCADA holds."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from monitor.api import AssetOutline

PERCENTILES = ("p05", "p10", "p50", "p90", "p95")


class Tag(NamedTuple):
    kind: Literal["number", "flag", "text", "time"]
    unit: str = ""


_RESULT = {
    "status": Tag("text"),
    "stale": Tag("flag"),
    "time": Tag("time"),
    "rul/due": Tag("time"),
}
_ALARM = {
    "state": Tag("text"),
    "active": Tag("flag"),
    "severity": Tag("text"),
    "value": Tag("number"),
    "message": Tag("text"),
    "time": Tag("time"),
}


def asset_tags(asset: AssetOutline) -> dict[str, Tag]:
    """Every tag that the asset can have, by a path that follows the JSON topic and its fields."""
    tags: dict[str, Tag] = {}
    for name, estimator in asset.estimators.items():
        own = _RESULT | {f"rul/{key}": Tag("number", estimator.clock_unit) for key in PERCENTILES}
        for key, unit in estimator.value_units.items():
            own[f"values/{key}"] = Tag("text") if unit == "text" else Tag("number", unit)
        tags |= {f"results/{name}/{path}": tag for path, tag in own.items()}
    for name in asset.alarms:
        tags |= {f"alarms/{name}/{path}": tag for path, tag in _ALARM.items()}
    return tags


def tag_values(record: Mapping[str, Any], asset: AssetOutline) -> dict[str, Any]:
    """The tags that a record sets. One that it lacks is None, so that no old figure stands."""
    if record["type"] == "alarm" and record["alarm"] in asset.alarms:
        return {f"alarms/{record['alarm']}/{key}": record.get(key) for key in _ALARM}
    if record["type"] != "result" or record["estimator"] not in asset.estimators:
        return {}
    rul, values = record.get("rul") or {}, record.get("values") or {}
    own = {key: record.get(key) for key in ("status", "stale", "time")}
    own |= {f"rul/{key}": rul.get(key) for key in (*PERCENTILES, "due")}
    units = asset.estimators[record["estimator"]].value_units
    own |= {f"values/{key}": values.get(key) for key in units}
    return {f"results/{record['estimator']}/{path}": value for path, value in own.items()}
