"""The fleet, worst first, and the cells that an asset's own page shares with it."""

import math
from collections.abc import Callable, Sequence

from monitor.contract.time import DAY, YEAR, parse_time
from monitor.engine.records import Record
from monitor.views.pages import words
from monitor.views.pages.chart import Axis
from monitor.views.pages.markup import Child, Markup, join, small, table, tag
from monitor.views.pages.standing import Level, Standing, due_time, pace, reason

Link = Callable[[str], str | None]
"""An asset's address."""

_HEADS = ("State", "Unit", "Why", "First part due", "Act by", "Life left")
_CONCERNS_SHOWN = 3
_AHEAD = Axis(
    5 * DAY, 60 * YEAR, [(words.MONTH, "1 month"), (YEAR, "1 year"), (10 * YEAR, "10 years")], True
)
HOW_TO_READ = (
    "“Act by” is the cautious date: by the estimate, there is 1 chance in 20 that the part reaches "
    "its limit sooner, if the unit goes on being run as lately. “Could be” is the range that "
    "should hold the true life 9 times in 10."
)


def badge(level: Level) -> Markup:
    return tag(f"span.badge.{level.style}", level.word)


def headline(fleet: Sequence[Standing]) -> Markup:
    troubled = sum(one.level.rank > 0 for one in fleet)
    size = words.count(len(fleet), "unit")
    text = f"{troubled:,} of {size} {'needs' if troubled == 1 else 'need'} attention"
    learning = sum(bool(one.lives) and not one.lives[0]["rul"] for one in fleet)
    return join(
        tag("h1", text if troubled else "No unit needs attention"),
        tag("p.lead", f"No life estimate yet for {words.count(learning, 'unit')}.")
        if learning
        else None,
    )


def fleet_table(fleet: Sequence[Standing], link: Link) -> Markup:
    rows = ((f"is-{one.level.style}", _cells(one, link)) for one in fleet)
    return join(table("fleet", _HEADS, rows), tag("p.caption", HOW_TO_READ))


def _cells(standing: Standing, link: Link) -> list[Child]:
    name, concerns = standing.plan.name, standing.concerns
    as_of = standing.as_of and small(f"data up to {words.date(standing.as_of)}")
    why: list[Child] = [
        tag("div.concern", one.text, small(one.detail)) for one in concerns[:_CONCERNS_SHOWN]
    ]
    if len(concerns) > _CONCERNS_SHOWN:
        why.append(small(f"and {len(concerns) - _CONCERNS_SHOWN} more"))
    cells: list[Child] = [
        badge(standing.level),
        [tag("a.unit", name, href=link(name)), as_of or None],
    ]
    cells.append(why or tag("span.dim", "No alarms"))
    if not standing.lives:
        return [*cells, tag("span.dim", "No life is estimated"), None, None]
    first = standing.lives[0]
    plan = standing.plan.estimators[first["estimator"]]
    unknown = [one["estimator"] for one in standing.lives[1:] if not one["rul"]]
    part = [plan.name, small(reason(plan, standing.view)), caveats(first)]
    if unknown:
        part.append(small(f"not known yet: {', '.join(unknown)}"))
    return [*cells, part, due_cell(first, standing.now), life_cell(standing, first)]


def caveats(result: Record) -> Markup | None:
    notes = result.get("notes")
    return (
        tag("small", words.count(len(notes), "caveat"), title="\n".join(notes)) if notes else None
    )


def due_cell(result: Record, now: int) -> Child:
    if result["status"] == "exceeded":
        return tag("strong", "Now")
    if (due := due_time(result)) is not None:
        return tag("strong", words.date(due)), small(words.relative(due, now))
    has_end = result["rul"] and result["rul"]["p05"] is not None
    return tag("span.dim", "No date"), small("no recent use to go by" if has_end else None)


def life_cell(standing: Standing, result: Record) -> Child:
    horizon = standing.plan.estimators[result["estimator"]].estimator.setup.horizon
    likely, spread = words.life_left(result, horizon)
    counted = result["time"] and result["rul"] and parse_time(result["time"])
    is_old = counted and (result["stale"] or standing.now - counted > 7 * DAY)
    since = f"{'stale: ' if result['stale'] else ''}as of {words.date(counted)}" if is_old else None
    text = tag("div.old" if result["stale"] else "div", likely, small(spread))
    texts = tag("div", text, small(since and tag("b", since)))
    return tag("div.life", texts, _range_bar(result, standing.now))


def _range_bar(result: Record, now: int) -> Markup | None:
    """The 90% range and its middle, on one scale of calendar time for every part."""
    if result["status"] != "ok" or not result["time"] or math.isnan(each := pace(result)):
        return None
    lives = (result["rul"][key] for key in ("p05", "p50", "p95"))
    waited = now - parse_time(result["time"])
    ahead = [math.inf if life is None else life * each - waited for life in lives]
    low, middle, high = (f"{100 * min(share, 1):.1f}%" for share in _AHEAD.shares(ahead).tolist())
    scale = (
        (tag("line.grid", x1=at, x2=at, y1=0, y2=12), tag("text.x", text, x=at, y=23))
        for span, text in _AHEAD.ticks
        for at in [f"{100 * float(_AHEAD.shares(span)):.1f}%"]
    )
    return tag(
        "svg.range",
        tag("line.grid", x1=0, x2="100%", y1=6, y2=6),
        scale,
        tag("line.spread", x1=low, x2=high, y1=6, y2=6),
        tag("circle", cx=middle, cy=6, r=4) if result["rul"]["p50"] is not None else None,
        aria_hidden="true",
    )
