"""For commissioning: each signal's last value and age, and its rejects with their reasons."""

from collections.abc import Callable, Iterator, Sequence

from monitor.config.plan import SignalPlan
from monitor.contract.time import parse_time
from monitor.engine.records import Record
from monitor.views.pages import words
from monitor.views.pages.fleet import badge
from monitor.views.pages.markup import Child, Markup, small, table, tag
from monitor.views.pages.standing import WELL, Level, Standing
from monitor.views.series import rejected

_UNHEARD, _SILENT = Level(4, "Never heard", "stale"), Level(3, "Silent", "stale")
_REJECTED, _CLOCK = Level(5, "All rejected", "medium"), Level(2, "Clock off", "medium")
_REJECTING = Level(1, "Rejecting", "medium")
_HEADS = ("State", "Signal", "Last value", "Measured", "Readings", "Last rejects")


def signal_level(signal: Record) -> Level:
    if not signal["time"]:
        return _REJECTED if signal["rejects"] else _UNHEARD
    if signal.get("stale"):
        return _SILENT
    if signal.get("clock_problem"):
        return _CLOCK
    last = next((one["time"] for one in signal["rejects"][-1:] if one["outcome"] != "future"), None)
    return _REJECTING if last and parse_time(last) > parse_time(signal["time"]) else WELL


def signal_table(
    fleet: Sequence[Standing], now: int | None, link: Callable[[str], str | None] | None = None
) -> Markup:
    """With `link`, each row also names its asset."""
    return table("signals", _HEADS, (row for one in fleet for row in _rows(one, now, link)))


def _rows(
    standing: Standing, now: int | None, link: Callable[[str], str | None] | None
) -> Iterator[tuple[str, list[Child]]]:
    asset = standing.plan
    for name, signal in standing.view["signals"].items():
        if (plan := asset.signals.get(name)) is None:
            continue
        level, section = signal_level(signal), plan.section
        owner = link and (tag("a", asset.name, href=link(asset.name)), " ")
        source = " · ".join(filter(None, (section.topic, section.tag)))
        counts = (
            tag("div", f"{count:,} {words.name_in_words(outcome)}")
            for outcome, count in signal["readings"].items()
            if count
        )
        gaps = signal.get("gaps") and small(words.count(signal["gaps"], "gap"))
        cells: list[Child] = [
            badge(level),
            (owner, tag("b", name), small(source)),
            tag("span.old" if signal.get("stale") else "span", _last_value(plan, signal)),
            _age(signal, now),
            (counts, gaps or None),
            _rejects(signal, now is None),
        ]
        yield f"is-{level.style}", cells


def _last_value(plan: SignalPlan, signal: Record) -> str:
    if (value := signal["value"]) is None:
        return "none"
    word = next((word for word, code in plan.words.items() if code == value and code < 0), None)
    return word or words.amount(value, signal["unit"], 5)


def _age(signal: Record, now: int | None) -> Child:
    if not signal["time"]:
        return "never"
    when = words.date_and_time(signal["time"])
    if now is None:
        return when
    age = words.relative(parse_time(signal["time"]), now)
    return age, small(when), small(signal.get("clock_problem"))


def _rejects(signal: Record, unfolded: bool) -> Child:
    if not signal["rejects"]:
        return tag("span.dim", "none")
    newest, *older = (
        tag(
            "div",
            one["reason"],
            small(
                None if one["value"] is None else (tag("code", one["value"]), " at "),
                words.date_and_time(one["time"]),
            ),
        )
        for one in reversed(signal["rejects"])
    )
    summary = tag("summary", f"{len(older)} before that, of {rejected(signal):,} in all")
    return newest, tag("details", summary, older, open="" if unfolded else None) if older else None
