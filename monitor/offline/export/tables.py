"""The history as CSV, one table at a time."""

import csv
import json
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TextIO

from monitor.config.plan import PERCENTILES
from monitor.contract.time import format_time
from monitor.engine.series import Series
from monitor.offline.export import Source
from monitor.store.history import in_plant_units

Rows = Iterator[Sequence[object]]
"""The header comes first."""

_FORMULA_SIGNS = tuple("=+-@＝＋－＠")
_EVENT_COLUMNS = ("time", "asset", "type", "id", "estimator", "alarm", "state", "by", "message")


def write_csv(table: str, sources: Sequence[Source], out: TextIO) -> None:
    # All text is quoted, or a spreadsheet that splits at ";" could find a formula inside a cell.
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_inert(cell) for cell in row] for row in TABLES[table](sources))


def _inert(cell: object) -> object:
    """A spreadsheet takes what follows an apostrophe as text."""
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_SIGNS) or cell[:1].isspace()):
        return f"'{cell}"
    return cell


def _results(sources: Sequence[Source]) -> Rows:
    names = list(dict.fromkeys(name for one in sources for name in one.history.value_names()))
    heads = ["time", "asset", "estimator", "status", "clock", "unit", *PERCENTILES, "due"]
    yield [*heads, *(f"values.{name}" if name in heads else name for name in names)]
    for source in sources:
        for estimator in source.history.estimators():
            for result in source.history.results(estimator, source.since):
                if not source.holds(result["time"]):
                    continue
                rul = result["rul"] or {}
                lives = [math.inf if rul and rul[k] is None else rul.get(k) for k in PERCENTILES]
                yield [
                    *(result["time"], source.name, estimator, result["status"]),
                    *(rul.get("clock"), rul.get("unit"), *lives, rul.get("due")),
                    *map(result["values"].get, names),
                ]


def _points(series: Series) -> Iterator[tuple[str, float]]:
    return zip(map(format_time, series.times.tolist()), series.values.tolist(), strict=True)


def _observations(sources: Sequence[Source]) -> Rows:
    yield "time", "asset", "estimator", "signal", "value", "unit"
    for source in sources:
        for name, plan in source.plan.estimators.items() if source.plan else ():
            kept = source.history.observations(plan, source.since)
            for signal, series in in_plant_units(plan, kept).items() if kept else ():
                unit = plan.estimator.setup.units[signal]
                for time, value in _points(source.cut(series)):
                    yield time, source.name, name, signal, value, unit


def _readings(sources: Sequence[Source]) -> Rows:
    yield "time", "asset", "signal", "value", "unit"
    for source in sources:
        for name, plan in source.plan.signals.items() if source.plan else ():
            for time, value in _points(source.cut(source.history.readings(name))):
                yield time, source.name, name, value, plan.section.unit


def _events(sources: Sequence[Source]) -> Rows:
    yield *_EVENT_COLUMNS, "details"
    for source in sources:
        for event in source.history.events():
            if source.holds(event["time"]):
                event["asset"] = source.name
                cells = [event.pop(column, None) for column in _EVENT_COLUMNS]
                yield *cells, json.dumps(event, ensure_ascii=False)


TABLES: dict[str, Callable[[Sequence[Source]], Rows]] = {
    "results": _results,
    "observations": _observations,
    "readings": _readings,
    "events": _events,
}
