"""What has happened to an asset: its events, and each part's inspections and replacements."""

from collections.abc import Mapping, Sequence
from typing import Any

from monitor.config.plan import AssetPlan, EstimatorPlan
from monitor.contract.time import parse_time
from monitor.engine.records import Record
from monitor.store.history import Past
from monitor.views.pages import words
from monitor.views.pages.markup import Child, Markup, join, small, table, tag
from monitor.views.pages.standing import alarm_state, alarm_text

_EVENTS_SHOWN, _STARTS_SHOWN = 50, 5
_TOLD_ALREADY = {"type", "id", "asset", "estimator", "time", "onset", "message"}
_DONE = {"inspect": "Inspected", "replace": "Replaced", "correct": "Counters corrected"}


def event_log(plan: AssetPlan, events: Sequence[Record]) -> Markup:
    retracted = {one["event"] for one in events if one["type"] == "retracted"}
    starts = [one for one in events if one["type"] == "start"]
    # Starts are many, and have a chart of their own.
    hidden = {id(one) for one in starts[:-_STARTS_SHOWN]}
    listed = [one for one in events if id(one) not in hidden and not _is_an_echo(one)]
    listed.sort(key=lambda one: parse_time(one["time"] or 0))
    rows = [
        (
            "struck" if one["id"] in retracted else "",
            [words.date_and_time(one["time"]), _subject(one), _in_words(plan, one)],
        )
        for one in reversed(listed[-_EVENTS_SHOWN:])
    ]
    if not rows:
        return tag("p.dim", "Nothing has happened yet.")
    more = "Older events are left out." if hidden or len(rows) < len(listed) else None
    return join(table("log", ("Time", "About", "Event"), rows), more and tag("p.caption", more))


def _subject(event: Record) -> str:
    return str(event.get("alarm") or event.get("estimator") or "")


def _is_an_echo(event: Record) -> bool:
    """The alarm's own event tells of a command that moved it."""
    return event["type"] == "command" and event["ok"] and "alarm" in event and "note" not in event


def _in_words(plan: AssetPlan, event: Record) -> Child:
    kind = event["type"]
    if kind == "alarm":
        raised = event["state"] == "unacknowledged"
        what = f"raised ({event['severity']})" if raised else alarm_state(event)
        return f"Alarm {what}", small(alarm_text(plan, event))
    if kind == "command":
        name, by = event.get("command") or "", f" by {event['by']}" if event.get("by") else ""
        done = f"{_DONE.get(name) or f'Command {name}'}{by}"
        refused = f"Command {name}{by} refused: {event['error']}"
        return done if event["ok"] else refused, small(event.get("note"))
    if kind == "retracted":
        return f"Withdrawn: {words.name_in_words(event['event_type'])}", small(event["reason"])
    began = f", began {words.date_and_time(event['onset'])}" if event.get("onset") else ""
    fields = {key: value for key, value in event.items() if key not in _TOLD_ALREADY}
    source = plan.estimators.get(event.get("estimator", ""))
    units = {**(source.estimator.value_units() if source else {}), "peak_stress": "MPa"}
    units["size"] = units.get("slope_per_day" if event.get("shape") == "ramp" else "level", "")
    what = words.name_in_words(kind).capitalize()
    return f"{what}{began}", small(str(event.get("message") or _fields(fields, units)))


def _fields(fields: Mapping[str, Any], units: Mapping[str, str]) -> str:
    return "; ".join(
        f"{words.name_in_words(key)}: {_field(key, value, units.get(key))}"
        for key, value in fields.items()
        if value is not None
    )


def _field(key: str, value: object, unit: str | None) -> str:
    if isinstance(value, dict):
        return f"({_fields(value, {})})"
    if isinstance(value, list):
        more = f" and {len(value) - 6} more" if len(value) > 6 else ""
        return ", ".join(_field(key, one, unit) for one in value[:6]) + more
    if not isinstance(value, float):
        return str(value)
    return f"{words.number(100 * value)}%" if key == "life_cost" else words.amount(value, unit, 4)


def part_record(plan: EstimatorPlan, past: Past) -> Markup | None:
    orders = [one for one in past.orders if one.estimator == plan.name]
    superseded = {one.supersedes for one in orders}
    ages = {one["id"]: one.get("age") for one in past.events if one["type"] == "command"}
    unit, rows = words.clock_unit(plan.clock.name, plan.clock.unit), []
    for order in reversed(orders):
        age = ages.get(order.id) if order.age is None else order.age
        what = _DONE.get(order.command, order.command)
        if order.supersedes:
            what = f"{'Corrects' if order.fields else 'Voids'} {order.supersedes}"
        cells: list[Child] = [
            words.date(order.time),
            (what, small(order.id, " (superseded)" if order.id in superseded else None)),
            None if age is None else f"{words.number(age)} {unit}",
            _fields(order.fields or {}, plan.estimator.value_units()),
            order.by,
        ]
        rows.append(("struck" if order.id in superseded else "", cells))
    if rows:
        heads = ("Date", "What", "At age", "Findings", "By")
        return join(tag("h3", "Inspections and work"), table("record", heads, rows))
    takes_inspections = plan.estimator.inspection_model is not None
    return tag("p.dim", "No inspection has been entered.") if takes_inspections else None
