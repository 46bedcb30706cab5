"""Instants and spans are whole microseconds, so that equal instants compare equal."""

import math
import re
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Annotated

from pydantic import BeforeValidator, WithJsonSchema

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
YEAR = 365 * DAY + 6 * HOUR

# Before every reading, and far enough from the ends of int64 to subtract from.
NEVER = -(2**61)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_EARLIEST = (datetime(1, 1, 1, tzinfo=UTC) - _EPOCH) // _MICROSECOND
LATEST = (datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC) - _EPOCH) // _MICROSECOND
_SPANS = {"y": YEAR, "d": DAY, "h": HOUR, "m": MINUTE, "s": SECOND, "ms": 1000, "w": 7 * DAY}
_DURATION = re.compile(r"\s*(\d+(?:\.\d+)?)\s*(ms|[ydhmsw])\s*")
_NUMBER = re.compile(r"-?\d{1,20}(\.\d*)?")


def parse_duration(text: object) -> int:
    """Microseconds in `30s`, `5m`, `12h`, `90d` or `2y`."""
    if text in (0, "0") and text is not False:
        return 0
    if not isinstance(text, str) or not (match := _DURATION.fullmatch(text)):
        raise ValueError(f'{text!r} is not a duration; write it like "30s", "5m", "12h" or "90d"')
    span = float(match[1]) * _SPANS[match[2]]
    if span > 10_000 * YEAR:
        raise ValueError(f"{text!r} is longer than 10,000 years")
    return round(span)


def format_duration(span: int) -> str:
    """A span in its largest fitting unit, to three figures."""
    unit = next((unit for unit in "ydhm" if abs(span) >= _SPANS[unit]), "s")
    return f"{span / _SPANS[unit]:.3g}{unit}"


def parse_time(stamp: object, zone: tzinfo = UTC) -> int:
    """Microseconds since 1970 from ISO 8601, or from Unix s, ms, µs or ns told apart by size.

    `zone` applies to a time that names none. Raises ValueError for anything else.
    """
    if type(stamp) is int or type(stamp) is float:
        return _from_epoch(stamp)
    if isinstance(stamp, str):
        if _NUMBER.fullmatch(stamp):
            return _from_epoch(float(stamp) if "." in stamp else int(stamp))
        try:
            stamp = datetime.fromisoformat(stamp.strip())
        except ValueError:
            raise ValueError(f"{stamp!r:.60} is neither ISO 8601 nor a Unix time") from None
    if not isinstance(stamp, datetime):
        raise ValueError(f"{stamp!r:.60} is not a time")
    aware = stamp if stamp.tzinfo else stamp.replace(tzinfo=zone)
    return (aware - _EPOCH) // _MICROSECOND


def _from_epoch(stamp: float) -> int:
    size = abs(stamp)
    if size < 1e11:
        time = round(stamp * SECOND)
    elif size < 1e14:
        time = round(stamp * 1000)
    elif size < 1e17:
        time = round(stamp)
    elif size < 1e20:
        time = (int(stamp) + 500) // 1000
    else:
        raise ValueError("the time is too large for Unix s, ms, µs or ns")
    if not _EARLIEST <= time <= LATEST:
        raise ValueError(f"{stamp} is outside the years 1 to 9999")
    return time


def format_time(time: int) -> str:
    """ISO 8601 in UTC, with a fraction only where there is one."""
    moment = _EPOCH + timedelta(microseconds=min(max(int(time), _EARLIEST), LATEST))
    return moment.isoformat().replace("+00:00", "Z")


def _instant(value: object) -> int:
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{value} is not a time")
    # TOML has a bare date type, which is not a datetime.
    return parse_time(value if isinstance(value, int | float | datetime) else str(value))


Duration = Annotated[int, BeforeValidator(parse_duration), WithJsonSchema({"type": "duration"})]
"""A setting written like `"90d"` and held in microseconds."""

Instant = Annotated[int, BeforeValidator(_instant), WithJsonSchema({"type": "time"})]
"""A setting written as a date or a time and held in microseconds since 1970."""
