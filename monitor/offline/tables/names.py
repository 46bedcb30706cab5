"""Column names: how they are compared, and those that tell a column's role."""

import re
import unicodedata

from monitor.contract.units import quantity

_BRACKETED = re.compile(r"(.*[^\s_])[\s_]*[(\[]([^()\[\]]*)[)\]]")
_TIME = re.compile(
    r"(^|[\W_])(t|ts|dt|time|date|day|datetime|timestamp|stamp|epoch|unix|utc|zeit|datum|uhrzeit"
    r"|zeitstempel|heure|horodatage|fecha|hora|data|ora|tid|tijd|czas|время|дата|时间|日時)($|[\W_])"
    r"|timestamp|datetime|timestring|unixtime|localtime|eventtime"
)

TAG_NAMES = (
    "tag", "tagname", "tagid", "tagpath", "field", "varname", "signal", "signalname", "series",
    "variable", "point", "pointname", "pipoint", "metric", "parameter", "attribute", "item",
    "itemid", "nodeid", "displayname", "channel", "name", "topic", "sensor", "sensorid",
    "measurement", "path", "key", "id",
)  # fmt: skip
VALUE_NAMES = (
    "value", "varvalue", "tagvalue", "val", "v", "reading", "floatvalue", "numericvalue", "wert",
    "messwert", "valeur", "valor", "valore", "waarde",
)  # fmt: skip


def normal(name: str) -> str:
    """In lower case, with `_` for spaces."""
    return "_".join(unicodedata.normalize("NFKC", name).lower().split())


def split_unit(name: str) -> tuple[str, str | None]:
    """`Speed (rpm)` is `Speed` and `rpm`."""
    match = _BRACKETED.fullmatch(name.strip()) if len(name) < 200 else None
    return (match[1], match[2].strip()) if match else (name, None)


def bare(name: str) -> str:
    """Only the letters and digits, without a unit: `Tag Name` is `tagname`."""
    return re.sub(r"[\W_]", "", normal(split_unit(name)[0]))


def names_time(name: str) -> bool:
    return bool(_TIME.search(normal(name[:200])))


def names_role(name: str) -> bool:
    """Whether a cell is one that headers commonly hold."""
    return names_time(name) or bare(name) in (*TAG_NAMES, *VALUE_NAMES, "unit", "age")


def is_unit(cell: str) -> bool:
    """Whether a cell is one that a row of units commonly holds."""
    return bool(
        quantity(cell)
        or re.fullmatch(r"[(\[].*[)\]]|[-%]|°.{1,2}|\w{1,3}/\w{1,3}|cycles?|UTC|[yY]{4}.*", cell)
    )
