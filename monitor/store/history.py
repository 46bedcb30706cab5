"""Reads an asset's stored history: in full for `export`, and a sample of it for the charts."""

import json
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from monitor.config.plan import AssetPlan, EstimatorPlan
from monitor.contract.state import from_plain
from monitor.contract.time import HOUR, LATEST, NEVER
from monitor.engine.feed import feed_key
from monitor.engine.observations import Observations
from monitor.engine.orders import Order
from monitor.engine.records import Record
from monitor.engine.series import Series, merge
from monitor.store.packing import feed_number, unpack_plain, unpack_series

CHART_POINTS, CHART_RESULTS, EVENTS_OF_A_TYPE = 600, 150, 200
_CHART_CHUNKS, _CHART_READINGS = 300, 300_000


@dataclass(slots=True)
class Past:
    """As much of an asset's history as a page can show, oldest first."""

    readings: dict[str, Series] = field(default_factory=dict)
    """By signal."""
    observations: dict[str, Series] = field(default_factory=dict)
    """By estimator: its main input after gates and windows, in the signal's unit."""
    results: dict[str, list[Record]] = field(default_factory=dict)
    events: list[Record] = field(default_factory=list)
    """The newest of each type."""
    orders: list[Order] = field(default_factory=list)


def in_plant_units(plan: EstimatorPlan, observations: Observations) -> dict[str, Series]:
    """By signal, the main input first."""
    found = {}
    for one, column in zip(plan.inputs.values(), observations.columns[1:], strict=True):
        read = ~np.isnan(column)
        found[one.signal] = Series(
            observations.times[read], (column[read] - one.offset) / one.scale
        )
    return found


def extremes(series: Series, width: int) -> Series:
    """The lowest and highest reading of each stretch of that width, so that no peak is lost."""
    times, values = series
    if len(times) < 3:
        return series
    cells = times // max(width, 1)
    order = np.lexsort((values, cells))
    firsts = np.flatnonzero(np.diff(cells, prepend=cells[0] - 1))
    ends = [0, len(times) - 1]
    rows = np.unique(np.concatenate((order[firsts], order[firsts - 1], ends)))
    return Series(times[rows], values[rows])


def stored_assets(connection: sqlite3.Connection) -> dict[str, "StoredHistory"]:
    rows = connection.execute("SELECT name, id FROM assets ORDER BY name")
    return {name: StoredHistory(connection, number) for name, number in rows}


class StoredHistory:
    """With `most`, a query takes that many index look-ups, however many years are stored."""

    def __init__(self, connection: sqlite3.Connection, asset: int) -> None:
        self._query, self._asset = connection.execute, asset

    @classmethod
    def of(cls, connection: sqlite3.Connection, name: str) -> "StoredHistory":
        row = connection.execute("SELECT id FROM assets WHERE name = ?", [name]).fetchone()
        return cls(connection, row[0] if row else -1)

    def past(self, plan: AssetPlan, since: int = NEVER) -> Past:
        past = Past(events=self.newest_events(), orders=self.orders())
        for name, estimator in plan.estimators.items():
            past.results[name] = self.results(name, since, CHART_RESULTS)
            if observations := self.observations(estimator, since, CHART_POINTS):
                past.observations[name] = next(
                    iter(in_plant_units(estimator, observations).values())
                )
        for name in plan.signals:
            times, _ = series = self.readings(name, newest_only=True).between(since, LATEST)
            span = times.item(-1) - times.item(0) if len(times) else 0
            past.readings[name] = extremes(series, span // (CHART_POINTS // 3))
        return past

    def _rows(
        self, table: str, owner: tuple[str, object], key: str, since: int, most: int | None
    ) -> list[tuple[int, bytes]]:
        """Each `key` and its payload. A sample is evenly spaced, and has the first and the last."""
        payload = "record" if table == "results" else "columns"
        mine = f"FROM {table} WHERE asset = :asset AND {owner[0]} = :owner"
        bound = {"asset": self._asset, "owner": owner[1], "since": since}
        if most is None:
            sql = f"SELECT {key}, {payload} {mine} AND {key} >= :since ORDER BY {key}"
            return self._query(sql, bound).fetchall()
        ends = f"SELECT (SELECT min({key}) {mine} AND {key} >= :since), (SELECT max({key}) {mine})"
        first, last = self._query(ends, bound).fetchone()
        if first is None:
            return []
        # The grid is fixed in time, so that a chart does not shimmer as new rows come.
        step = 1 << ((last - first) // most).bit_length()
        return self._query(
            f"WITH RECURSIVE picks(at) AS (SELECT :first UNION ALL SELECT (SELECT min({key}) {mine}"
            f" AND {key} >= (at / :step + 1) * :step) FROM picks WHERE at IS NOT NULL)"
            f" SELECT {key}, {payload} {mine}"
            f" AND {key} IN (SELECT at FROM picks UNION SELECT :last) ORDER BY {key}",
            bound | {"first": first, "last": last, "step": step},
        ).fetchall()

    def results(self, estimator: str, since: int = NEVER, most: int | None = None) -> list[Record]:
        rows = self._rows("results", ("estimator", estimator), "hour", since // HOUR, most)
        return [json.loads(record) for _, record in rows]

    def observations(
        self, plan: EstimatorPlan, since: int = NEVER, most: int | None = None
    ) -> Observations | None:
        feed = "feed", feed_number(feed_key(plan))
        if not (rows := self._rows("observations", feed, "time", since, most)):
            return None
        times, columns = zip(*rows, strict=True)
        table = np.frombuffer(b"".join(columns), "<f8").reshape(len(rows), -1)
        return Observations(np.array(times, np.int64), table.T)

    def readings(self, signal: str, newest_only: bool = False) -> Series:
        """Those that are filed: the journal's, of the last few minutes, are not."""
        chunks, size = [], 0
        for number, data in self._query(
            "SELECT id, data FROM readings WHERE signal ="
            " (SELECT id FROM signals WHERE asset = ? AND name = ?) ORDER BY last DESC",
            (self._asset, signal),
        ):
            chunks.append((number, series := unpack_series(data)))
            size += len(series.times)
            if newest_only and (len(chunks) >= _CHART_CHUNKS or size >= _CHART_READINGS):
                break
        return merge([series for _, series in sorted(chunks, key=lambda chunk: chunk[0])])

    def estimators(self) -> list[str]:
        """All that have results, also those no longer in the config."""
        return list(self._distinct("results", "estimator"))

    def value_names(self) -> list[str]:
        sql = "SELECT DISTINCT key FROM results, json_each(record, '$.values') WHERE asset = ?"
        return [row[0] for row in self._query(sql, [self._asset])]

    def _distinct(self, table: str, column: str) -> Iterator[str]:
        sql, found = f"SELECT min({column}) FROM {table} WHERE asset = ? AND {column} > ?", ""
        while found := self._query(sql, (self._asset, found)).fetchone()[0]:
            yield found

    def events(self, kind: str | None = None) -> Iterator[Record]:
        sql = "SELECT record FROM events WHERE asset = ? AND type = coalesce(?, type) ORDER BY id"
        return (json.loads(row[0]) for row in self._query(sql, (self._asset, kind)))

    def newest_events(self) -> list[Record]:
        sql = "SELECT id, record FROM events WHERE asset = ? AND type = ? ORDER BY id DESC LIMIT ?"
        rows = [
            row
            for kind in self._distinct("events", "type")
            for row in self._query(sql, (self._asset, kind, EVENTS_OF_A_TYPE))
        ]
        return [json.loads(record) for _, record in sorted(rows)]

    def orders(self) -> list[Order]:
        sql = "SELECT data FROM orders WHERE asset = ? ORDER BY number DESC LIMIT ?"
        rows = self._query(sql, (self._asset, EVENTS_OF_A_TYPE)).fetchall()
        return [from_plain(Order, unpack_plain(row[0])) for row in reversed(rows)]
