"""Where the fields of a written time are.

A cell's shape is its text with every digit made 0. A column has few shapes, so each is studied
once, and the digits of all its cells are then read together.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from monitor.offline.tables.times.calendar_words import ZONE_HOURS, is_filler, month_number

Span = tuple[int, int]

_ZEROS = str.maketrans("123456789", "0" * 9)
_HALF = r"(?P<half>[ap])\.? ?m\b\.?"
_ZONE = (
    r"(?:\s*(?P<zone>(?!uhr)[a-z]{1,5})\b)?"
    r"(?:\s*(?P<sign>[-+−])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?!0))?"
    r"(?:\s*(?:\[.*\]|\(.*\))|(?<=0) [a-z]{3,5}$)?"
)
_CLOCKS = [
    re.compile(clock + rf"(?:\s*{_HALF})?" + _ZONE)
    for clock in (
        r"(?<!0)(?P<hour>00?)[:h](?P<minute>00?)(?!0)"
        r"(?::(?P<second>00?)(?:[.,:](?P<fraction>0+))?)?",
        r"(?:(?<=0000[ t_-])|(?<=[-./]00[ t_-]))(?P<hour>00?)[.-](?P<minute>00)"
        r"(?:[.-](?P<second>00)(?:[.,](?P<fraction>0+))?)?(?!0)",
        r"(?:(?<=^0{8})|(?<=^0{8}[ t_-])|(?<=^0000-00-00t))(?P<hour>00)(?P<minute>00)"
        r"(?:(?P<second>00)(?:[.,](?P<fraction>0+))?)?(?!0)",
        r"(?<=[ t])(?P<hour>00?)(?=\s*[ap]\.?m\b)",
        r"(?<=0[ t])(?P<hour>00?)$",
    )
]
# 06JUN2013:00:04:00 and 06/Jun/2013:00:04:00 join the year to the hour with a colon.
_YEAR_COLON = re.compile(r"(?<=[a-z/])(0000|00):(?=00:00:00)")


@dataclass(slots=True)
class Shape:
    spans: dict[str, Span] = field(default_factory=dict)
    """`year`, `month` and `day`, or `first`, `middle` and `last` where their order is in doubt,
    then those of the clock and its offset."""
    month: int = 0
    """Where it is a word."""
    half: str | None = None
    """`a` or `p`, on a 12-hour clock."""
    zone_minutes: int | None = None
    zone_sign: int = 1
    unknown_zone: str | None = None

    @property
    def has_date(self) -> bool:
        return "year" in self.spans or "first" in self.spans

    @property
    def has_clock(self) -> bool:
        return "hour" in self.spans


def blank_digits(text: str) -> str:
    return text.translate(_ZEROS)


def shape_of(cell: str) -> Shape | None:
    """None if the cell is neither a date nor a time of day."""
    return study(blank_digits(cell)) if len(cell) <= 80 else None


@lru_cache(maxsize=4096)
def study(blanked: str) -> Shape | None:
    text = re.sub(r"\s", " ", blanked.lower())
    if len(text) != len(blanked) or len(text) > 80:
        return None
    text = _YEAR_COLON.sub(r"\1 ", text)
    for clock in filter(None, (pattern.search(text) for pattern in _CLOCKS)):
        shape = Shape()
        end = _read_clock(clock, shape)
        rest = text[: clock.start()].ljust(end) + text[end:]
        if not rest.strip() or (_read_date(rest, shape) and shape.spans.keys() & {"day", "first"}):
            return shape
    shape = Shape()
    return shape if _read_date(text, shape) else None


def _end(clock: re.Match[str]) -> int:
    """Where the clock ends: a word after it may be the month rather than a zone."""
    word = clock["zone"]
    is_date = word and word not in ZONE_HOURS and (month_number(word) or is_filler(word))
    return clock.start("zone") if is_date else clock.end()


def _read_clock(clock: re.Match[str], shape: Shape) -> int:
    end = _end(clock)
    found = {name: text for name, text in clock.groupdict().items() if text}
    found = {name: text for name, text in found.items() if clock.start(name) < end}
    shape.spans = {name: clock.span(name) for name, text in found.items() if text[0] == "0"}
    shape.half = found.get("half")
    if "sign" in found:
        shape.zone_minutes, shape.zone_sign = 0, 1 if found["sign"] == "+" else -1
    elif found.get("zone") in ZONE_HOURS:
        shape.zone_minutes = round(ZONE_HOURS[found["zone"]] * 60)
    elif "zone" in found:
        shape.unknown_zone = found["zone"].upper()
    return end


def _read_date(text: str, shape: Shape) -> bool:
    if re.search(r"[^\w ,./'-]|[^\D0]", text):
        return False
    words = re.findall(r"[^\W\d_]+", text)
    # The last, since "mar." may be a Tuesday before it.
    shape.month = next(filter(None, map(month_number, reversed(words))), 0)
    if not all(month_number(word) or is_filler(word) for word in words):
        return False
    runs = [run.span() for run in re.finditer("0+", text)]
    sizes = "".join("y" if b - a == 4 else "n" if b - a <= 2 else f"<{b - a}>" for a, b in runs)
    if sizes == "<8>" and not shape.month:
        start = runs[0][0]
        runs = [(start, start + 4), (start + 4, start + 6), (start + 6, start + 8)]
        sizes = "ynn"
    if shape.month:
        names = {"ny": "day year", "nn": "day year", "yn": "year day", "y": "year"}.get(sizes)
    elif sizes == "yn" and re.fullmatch(r" *0000[-/]00 *", text):
        names = "year month"
    elif "0,0" in text or (re.fullmatch(r"[ 0,]*", text) and sizes != "ynn"):
        names = None
    else:
        doubt = "first middle last"
        names = {"ynn": "year month day", "nny": doubt, "nnn": doubt}.get(sizes)
    if names:
        shape.spans.update(zip(names.split(), runs, strict=True))
    return names is not None
