"""The report of a replay: the status page's views as they stand at the end of the data."""

from collections import defaultdict, deque
from pathlib import Path

from monitor.config.plan import AssetPlan
from monitor.contract.time import LATEST, NEVER
from monitor.engine.asset import Asset
from monitor.engine.feed import feed_key
from monitor.engine.ledger import LedgerState
from monitor.engine.records import Record
from monitor.engine.series import Series, merge, span_of
from monitor.engine.step import Effects
from monitor.offline.replay.history import History
from monitor.offline.replay.printers import present
from monitor.offline.replay.progress import Bar
from monitor.store.history import (
    CHART_POINTS,
    CHART_RESULTS,
    EVENTS_OF_A_TYPE,
    Past,
    extremes,
    in_plant_units,
)
from monitor.views.pages import words
from monitor.views.pages.asset import asset_view
from monitor.views.pages.fleet import fleet_table, headline
from monitor.views.pages.frame import report_document
from monitor.views.pages.markup import tag
from monitor.views.pages.standing import Standing, judge

_UNITS_IN_FULL = 25


class _Remembering(Asset):
    """Keeps, thinned, the observations that the daemon would have stored."""

    def __init__(self, plan: AssetPlan, span: int, ledger: LedgerState) -> None:
        super().__init__(plan, max(span // CHART_RESULTS, 1), ledger=ledger)
        self.past, self._width = Past(), 2 * span // CHART_POINTS
        self._feeds = {name: feed_key(one) for name, one in plan.estimators.items()}

    def _publish(self, effects: Effects) -> list[Record]:
        for key, observations in effects.kept:
            for name in (name for name, own in self._feeds.items() if own == key):
                main, *_ = in_plant_units(self.plan.estimators[name], observations).values()
                self.remember(self.past.observations, name, main)
        return super()._publish(effects)

    def remember(self, kept: dict[str, Series], name: str, more: Series) -> None:
        kept[name] = extremes(merge([kept.get(name, Series()), more]), self._width)


def write_replay_report(history: History, sources: list[str], path: Path) -> None:
    """It plays the history once more, asking for results on the way, so what `replay` prints is
    the same with a report as without."""
    played: list[tuple[Standing, Past]] = []
    with Bar("drawing") as bar:
        for done, plan in enumerate(history.assets.values(), 1):
            played.append(_play(history, plan))
            played.sort(key=lambda pair: pair[0].order)
            played[_UNITS_IN_FULL:] = [(one, Past()) for one, _ in played[_UNITS_IN_FULL:]]
            bar.show(done / len(history.assets))
    fleet = [standing for standing, _ in played]
    in_full = {standing.plan.name for standing in fleet[:_UNITS_IN_FULL]}
    cut = f"The first {_UNITS_IN_FULL} units follow in full; choose others with --asset."
    overview = (
        headline(fleet),
        fleet_table(fleet, lambda name: f"#asset-{name}" if name in in_full else None),
        tag("p.caption", cut if len(fleet) > _UNITS_IN_FULL else None),
    )
    views = [asset_view(standing, past, None) for standing, past in played[:_UNITS_IN_FULL]]
    names = [Path(source).name for source in sources]
    subject = ", ".join(names) if len(names) < 4 else words.count(len(names), "file")
    body = overview if len(fleet) > 1 else None, views
    made = f"Made {words.date_and_time(history.now)}"
    path.write_bytes(report_document(f"Replay of {subject}", made, body))


def _play(history: History, plan: AssetPlan) -> tuple[Standing, Past]:
    first, last = LATEST, NEVER
    for taken in history.slices(plan.name):
        if taken.size:
            start, last = span_of(taken.readings)
            first = min(first, start)
    ledger = LedgerState(tallies=history.rejects(plan.name))
    asset = _Remembering(plan, max(last - first, 0), ledger)
    past = asset.past
    events: dict[str, deque[Record]] = defaultdict(lambda: deque(maxlen=EVENTS_OF_A_TYPE))
    for taken in history.slices(plan.name):
        records = asset.feed(taken.readings, history.now) if taken.readings else []
        for command in taken.commands:
            records += asset.command(command.payload, command.arrival)
        for name, series in taken.readings.items():
            asset.remember(past.readings, name, series)
        for record in records:
            if record["type"] == "result":
                past.results.setdefault(record["estimator"], []).append(record | {"details": {}})
            else:
                events[record["type"]].append(record)
    past.events = [event for kept in events.values() for event in kept]
    past.orders = asset.orders[-EVENTS_OF_A_TYPE:]
    return judge(plan, present(asset), None), past
