"""Numbers, spans and dates in plain words."""

import math
from datetime import UTC, datetime, timedelta

from monitor.config.plan import ClockPlan
from monitor.contract.time import DAY, HOUR, MINUTE, SECOND, YEAR, parse_time
from monitor.engine.records import Record

MONTH = YEAR // 12
_SPANS = (("year", YEAR), ("month", MONTH), ("day", DAY), ("hour", HOUR), ("minute", MINUTE))
_UNITS = {"um": "µm", "degC": "°C", "degF": "°F", "d": "day"}
_SHARES = ("creep", "fatigue", "linear", "interaction", "damage", "probability", "risk")
_CLOCKS = {"eoh": "equivalent hours", "operating_hours": "running hours"}


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def number(value: float, figures: int = 3) -> str:
    if value and not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{figures}g}"
    decimals = max(figures - 1 - math.floor(math.log10(abs(value) or 1)), 0)
    text = f"{value + 0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def unit_text(unit: str | None) -> str:
    return "/".join(_UNITS.get(part, part) for part in (unit or "").split("/"))


def amount(value: float, unit: str | None, figures: int = 3) -> str:
    return f"{number(value, figures)}\u00a0{unit_text(unit)}".strip()


def percent(share: float) -> str:
    return "under 0.0001%" if 0 < share < 1e-6 else f"{number(100 * share)}%"


def value(name: str, figure: float | str, unit: str | None) -> str:
    """One of a result's values."""
    if not isinstance(figure, int | float):
        return str(figure)
    return percent(figure) if is_share(name, unit) else amount(figure, unit, 4)


def is_share(name: str, unit: str | None) -> bool:
    return not unit and name.removesuffix("_limit").rpartition("_")[2] in _SHARES


def span(length: float) -> str:
    """Microseconds, rounded down: a life must not read longer than it is."""
    for noun, size in _SPANS:
        if length >= size * (6 if noun == "month" else 2):
            if noun == "year" and length < 10 * size:
                return f"{math.floor(10 * length / size) / 10:g} years"
            return count(int(length // size), noun)
    return count(max(int(length // SECOND), 0), "second")


def relative(time: int, now: int) -> str:
    if abs(time - now) < 2 * SECOND:
        return "just now"
    return f"in {span(time - now)}" if time > now else f"{span(now - time)} ago"


def moment(time: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=time)


def date(time: int) -> str:
    return f"{moment(time).day} {moment(time):%b %Y}"


def date_and_time(time: int | str | None) -> str:
    if time is None:
        return "no time"
    time = parse_time(time) if isinstance(time, str) else time
    return f"{date(time)} {moment(time):%H:%M} UTC"


def clock_unit(clock: str, unit: str) -> str:
    if unit != "h":
        return unit_text(unit) or clock
    return "hours" if clock == "calendar" else _CLOCKS.get(clock.split(".")[-1], f"h of {clock}")


def life(left: float, rul: Record) -> str:
    """Only calendar hours become months and years: 8,766 fired hours are not a year."""
    if rul["clock"] == "calendar":
        return span(left * HOUR) if left else "none"
    step = 10 ** max(math.floor(math.log10(left or 1)) - 2, 0)
    shown = left // step * step if left >= 100 else left
    return f"{number(shown)} {clock_unit(rul['clock'], rul['unit'])}"


def life_limit(limit: float, clock: ClockPlan) -> str:
    """Not rounded, as a life is."""
    size, unit = 1.0, clock_unit(clock.name, clock.unit)
    if clock.is_calendar and limit >= 48:
        size, unit = (24.0, "days") if limit % (YEAR / HOUR) else (YEAR / HOUR, "years")
    return f"{number(limit / size, 5)} {unit.removesuffix('s') if limit == size else unit}"


def life_left(result: Record, horizon: float) -> tuple[str, str]:
    """The likeliest life, and the range that holds it 9 times in 10."""
    rul = result["rul"]
    if result["status"] == "exceeded":
        return "None", "the limit has been reached"
    if not rul:
        return ("Not known", "the estimator failed") if "fault" in result else ("Not known yet", "")
    far = f"over {life(horizon, rul)}"
    low, middle, high = (
        far if rul[key] is None else life(rul[key], rul) for key in ("p05", "p50", "p95")
    )
    if rul["p05"] is None:
        return f"Over {life(horizon, rul)}", "no end in sight"
    likely = f"About {middle}" if rul["p50"] else f"Probably {'none' if rul['p50'] == 0 else far}"
    if low == high:
        return likely, "with a very narrow range"
    if rul["clock"] != "calendar" or low.partition(" ")[2] == high.partition(" ")[2]:
        low = low.partition(" ")[0]
    return likely, f"could be {low} to {high}"


def name_in_words(name: str) -> str:
    return name.replace("_", " ")
