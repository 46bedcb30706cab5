"""OPC UA's DataValue, Variant and StatusCode in JSON (Part 6), editions 1.04 and 1.05."""

from typing import Any

from monitor_plugins.formats.limits import brief

_STATUS_CODE_TYPES = (19, "StatusCode")
_TELLING_KEYS = frozenset({"SourceTimestamp", "ServerTimestamp", "StatusCode", "UaType"})
_SEVERITY = 0xC000_0000


def is_data_value(node: dict[str, Any]) -> bool:
    """Whether an object that came with no OPC UA header is a DataValue or a Variant."""
    return (
        not node.keys().isdisjoint(_TELLING_KEYS)
        or ("Status" in node and ("Value" in node or len(node) == 1))
        or ("Type" in node and "Body" in node)
    )


def data_value(field: Any) -> tuple[object, object, str | None]:
    """The value, time and fault of a field, however it is wrapped."""
    if type(field) is not dict:
        return field, None, None
    time = real_time(field.get("SourceTimestamp")) or real_time(field.get("ServerTimestamp"))
    status = field.get("Status") or field.get("StatusCode")
    fault = status_fault(status) if status else None
    value = field.get("Value", field)
    kind = field.get("UaType")
    if type(value) is dict:
        # A publisher that sends no DataValues puts a bad status in the place of the value.
        if "Code" in value or "Symbol" in value:
            return None, time, fault or status_fault(value)
        kind = value.get("Type", value.get("UaType"))
        if value is field or kind is not None:
            value = value.get("Body", value.get("Value"))
    if kind in _STATUS_CODE_TYPES:
        return None, time, fault or status_fault(value)
    return value, time, fault


def real_time(stamp: object) -> object:
    """None for OPC UA's ways of saying that there is no time."""
    if type(stamp) is str and stamp.startswith(("0001-", "1601-01-01")):
        return None
    return stamp or None


def status_fault(status: Any) -> str | None:
    """0 is good, as is any code whose top two bits are clear."""
    code = brief(status.get("Code", status.get("Symbol")) if type(status) is dict else status)
    if type(code) is str and len(code) <= 10 and code.isdecimal():
        code = int(code)
    if code is None or (type(code) is str and code.lower().startswith("good")):
        return None
    if type(code) is not int:
        return f"the OPC UA status is {code!r:.60}"
    if not code & _SEVERITY:
        return None
    severity = "Bad" if code & 0x8000_0000 else "Uncertain"
    return f"the OPC UA status is {severity} (0x{code & 0xFFFF_FFFF:08X})"
