"""One asset: its alarms, each part with its charts, its signals and its log."""

from collections.abc import Callable, Iterator
from itertools import islice

from monitor.engine.records import Record
from monitor.store.history import Past
from monitor.views.pages import diagrams, plots, words
from monitor.views.pages.fleet import HOW_TO_READ, badge, caveats, due_cell, life_cell
from monitor.views.pages.log import event_log, part_record
from monitor.views.pages.markup import Child, Markup, join, small, table, tag
from monitor.views.pages.signals import signal_table
from monitor.views.pages.standing import Standing, due_time, part_level, reason


def asset_view(standing: Standing, past: Past, now: int | None, controls: Child = None) -> Markup:
    """A report has no `now`."""
    plan, view = standing.plan, standing.view
    names = dict.fromkeys([*(one["estimator"] for one in standing.lives), *view["results"]])
    traces = [
        plots.readings_chart(plan, signal, past)
        for name, signal in view["signals"].items()
        if name in plan.signals
    ]
    return tag(
        "article",
        tag("h1", plan.name, " ", badge(standing.level)),
        tag("p.lead", _verdict(standing)),
        tag(
            "ul.concerns",
            (
                tag(
                    f"li.is-{one.level.style}",
                    badge(one.level),
                    tag(
                        "div",
                        one.text,
                        small(
                            one.detail, one.since and f", since {words.date_and_time(one.since)}"
                        ),
                    ),
                )
                for one in standing.concerns
            ),
        ),
        tag("section", _parts_table(standing)),
        controls,
        (_part(standing, name, past, now is None) for name in names),
        tag(
            "section",
            tag("h2", "Signals"),
            signal_table([standing], now),
            tag("div.figures", traces),
        ),
        tag("section", tag("h2", "Event log"), event_log(plan, past.events)),
        id=f"asset-{plan.name}",
    )


def _verdict(standing: Standing) -> str:
    as_of = f" The data ends on {words.date(standing.as_of)}." if standing.as_of else ""
    if not standing.lives:
        return f"No life is estimated for this unit.{as_of}"
    first = standing.lives[0]
    name, stale = first["estimator"], " This rests on stale data." if first["stale"] else ""
    if first["status"] == "exceeded":
        text = f"{name} has reached its limit."
    elif (due := due_time(first)) is not None:
        text = f"Act on {name} by {words.date(due)}, {words.relative(due, standing.now)}."
    else:
        text = "No part has a due date." if first["rul"] else "There is no life estimate yet."
    return f"{text}{stale}{as_of}"


def _anchor(standing: Standing, name: str) -> str:
    return f"part-{standing.plan.name}/{name}"


def _parts_table(standing: Standing) -> Child:
    rows = []
    for result in standing.lives:
        name = result["estimator"]
        level = part_level(standing, name)
        cells = [
            badge(level),
            tag("a.unit", name, href=f"#{_anchor(standing, name)}"),
            (reason(standing.plan.estimators[name], standing.view), caveats(result)),
            due_cell(result, standing.now),
            life_cell(standing, result),
        ]
        rows.append((f"is-{level.style}", cells))
    heads = ("State", "Part", "Where it stands", "Act by", "Life left")
    return (table("parts", heads, rows), tag("p.caption", HOW_TO_READ)) if rows else None


def spotlight(standing: Standing, past: Past, address: str) -> Markup:
    """The part that is due first, to show under a small fleet's table."""
    name = standing.lives[0]["estimator"]
    return tag(
        f"section.part.is-{part_level(standing, name).style}",
        tag("h2", tag("a", standing.plan.name, href=address), f": {_verdict(standing)}"),
        _figures(standing, name, past, most=2),
    )


def _figures(standing: Standing, name: str, past: Past, most: int | None = None) -> Markup:
    asset, result = standing.plan, standing.view["results"][name]
    plan = asset.estimators[name]
    figures = _drawn(
        lambda: plots.forecast_chart(asset, plan, result, past),
        lambda: plots.consumed_chart(plan, result, past),
        lambda: plots.life_chart(asset, plan, result, past),
        lambda: join(plots.watched_charts(asset, result, past)),
        lambda: plots.starts_chart(plan, past),
        lambda: diagrams.interaction_diagram(result),
        lambda: diagrams.risk_matrix(result),
    )
    style = "div.figures.old" if result["stale"] else "div.figures"
    return tag(style, islice(filter(None, figures), most))


def _part(standing: Standing, name: str, past: Past, unfolded: bool) -> Markup:
    plan, result = standing.plan.estimators[name], standing.view["results"][name]
    when = f"as of {words.date_and_time(result['time'])}" if result["time"] else "nothing seen yet"
    stale = " Its data has gone stale." if result["stale"] else ""
    fault, level = result.get("fault"), part_level(standing, name)
    return tag(
        f"section.part.is-{level.style}",
        tag("h2", name, " ", badge(level)),
        tag("p.caption", f"Method: {result['kind']}; {when}.{stale}"),
        fault and tag("p.banner", f"This estimator has failed and gives no figures: {fault}"),
        _figures(standing, name, past),
        tag("ul.notes", (tag("li", note) for note in result.get("notes", ()))),
        part_record(plan, past),
        _values(result, dict(plan.estimator.value_units()), unfolded),
        id=_anchor(standing, name),
    )


def _drawn(*drawings: Callable[[], Markup | None]) -> Iterator[Markup | None]:
    for draw in drawings:
        try:
            yield draw()
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            # A plugin's `details` can be anything, and must not take the alarms off the page.
            yield tag("p.caption", f"A chart could not be drawn: {type(error).__name__}: {error}")


def _values(result: Record, units: dict[str, str], unfolded: bool) -> Markup | None:
    pairs = [
        tag(
            "div",
            tag("dt", words.name_in_words(name)),
            tag("dd", words.value(name, value, units.get(name))),
        )
        for name, value in result["values"].items()
        if value is not None
    ]
    body = join(tag("summary", "All figures"), tag("dl", pairs))
    return tag("details", body, open="" if unfolded else None) if pairs else None
