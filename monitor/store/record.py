"""One asset's rows in the database. Writes are deferred; reads see what is committed."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from monitor.config.plan import AssetPlan
from monitor.contract.observation import Times
from monitor.contract.state import from_plain, to_plain
from monitor.contract.time import DAY, HOUR, NEVER
from monitor.engine.edits import Archived
from monitor.engine.ledger import LedgerState
from monitor.engine.observations import Observations
from monitor.engine.orders import Order
from monitor.engine.records import Record
from monitor.store.database import Database
from monitor.store.packing import compact_json, feed_number, pack_plain, unpack_plain
from monitor.store.readings import Chunks, Readings, hours_heard
from monitor.store.snapshots import Snapshots

_HOURLY_RESULTS_FOR = 30 * DAY


class AssetRecord:
    def __init__(self, database: Database, chunks: Chunks, asset: int, plan: AssetPlan) -> None:
        self._database, self.id = database, asset
        known = dict(database.query("SELECT name, id FROM signals WHERE asset = ?", asset))
        for name in plan.signals:
            if name not in known:
                known[name] = database.new_id("signals")
                database.defer("INSERT INTO signals VALUES (?, ?, ?)", known[name], asset, name)
        self.readings = Readings(database, chunks, {name: known[name] for name in plan.signals})
        self.snapshots = Snapshots(database, asset)
        self._thinned_until = NEVER

    def ledger(self) -> LedgerState:
        row = self._database.query("SELECT ledger FROM assets WHERE id = ?", self.id).fetchone()
        return from_plain(LedgerState, unpack_plain(row[0])) if row else LedgerState()

    def save_ledger(self, ledger: LedgerState, journal_mark: int) -> None:
        sql = "UPDATE assets SET ledger = ?, counted_through = ? WHERE id = ?"
        self._database.defer(sql, pack_plain(to_plain(ledger)), journal_mark, self.id)

    def mark_filed(self, journal_mark: int) -> None:
        sql = "UPDATE assets SET filed_through = ? WHERE id = ?"
        self._database.defer(sql, journal_mark, self.id)

    def add_events(self, events: Iterable[Record], sent: bool = False) -> None:
        new_id = self._database.new_id
        rows = ((new_id("events"), self.id, one["type"], sent, compact_json(one)) for one in events)
        self._database.defer_many("INSERT INTO events VALUES (?, ?, ?, ?, ?)", rows)

    def events(self) -> Iterator[Record]:
        rows = self._database.query("SELECT record FROM events WHERE asset = ?", self.id)
        return (json.loads(row[0]) for row in rows)

    def event_numbers(self) -> list[int]:
        sql = "SELECT id FROM events WHERE asset = ? ORDER BY id"
        return [row[0] for row in self._database.query(sql, self.id)]

    def move_events_last(self, numbers: Iterable[int]) -> None:
        """Events are listed by number, so those of earlier years must get in front."""
        rows = ((self._database.new_id("events"), number) for number in numbers)
        self._database.defer_many("UPDATE events SET id = ? WHERE id = ?", rows)

    def heard(self) -> dict[str, Times]:
        """By signal, also a former one: the hours in which it has had readings."""
        names = self._database.query("SELECT name, id FROM signals WHERE asset = ?", self.id)
        return {name: hours_heard(self._database, number) for name, number in names.fetchall()}

    def orders(self) -> list[Order]:
        sql = "SELECT data FROM orders WHERE asset = ? ORDER BY number"
        return [
            from_plain(Order, unpack_plain(row[0])) for row in self._database.query(sql, self.id)
        ]

    def save_order(self, order: Order) -> None:
        row = self.id, order.number, pack_plain(to_plain(order))
        self._database.defer("INSERT OR REPLACE INTO orders VALUES (?, ?, ?)", *row)

    def has_obeyed(self, command: str) -> bool:
        sql = "SELECT 1 FROM obeyed WHERE asset = ? AND command = ?"
        return self._database.query(sql, self.id, command).fetchone() is not None

    def add_obeyed(self, command: str) -> None:
        self._database.defer("INSERT OR IGNORE INTO obeyed VALUES (?, ?)", self.id, command)

    def observations(self, feed: str, before: int) -> Observations | None:
        rows = self._database.query(
            "SELECT time, columns FROM observations WHERE asset = ? AND feed = ? AND time < ?"
            " ORDER BY time",
            *(self.id, feed_number(feed), before),
        ).fetchall()
        if not rows:
            return None
        times, columns = zip(*rows, strict=True)
        table = np.frombuffer(b"".join(columns), "<f8").reshape(len(rows), -1)
        return Observations(np.array(times, np.int64), table.T.copy())

    def add_observations(self, feed: str, observations: Observations) -> None:
        number, columns = feed_number(feed), observations.columns.T.astype("<f8")
        pairs = zip(observations.times.tolist(), columns, strict=True)
        rows = ((self.id, number, time, row.tobytes()) for time, row in pairs)
        self._database.defer_many("INSERT OR REPLACE INTO observations VALUES (?, ?, ?, ?)", rows)

    def drop_observations(self, feed: str, since: int) -> None:
        sql = "DELETE FROM observations WHERE asset = ? AND feed = ? AND time >= ?"
        self._database.defer(sql, self.id, feed_number(feed), since)

    def add_result(self, time: int, result: Mapping[str, Any]) -> None:
        """It replaces any other of the same hour."""
        kept = {key: result[key] for key in ("time", "status", "rul", "values")}
        row = self.id, result["estimator"], time // HOUR, compact_json(kept)
        self._database.defer("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)", *row)

    def first_result(self, estimator: str) -> int | None:
        sql = "SELECT min(hour) FROM results WHERE asset = ? AND estimator = ?"
        hour = self._database.query(sql, self.id, estimator).fetchone()[0]
        return None if hour is None else int(hour * HOUR)

    def drop_results(self, estimator: str, since: int) -> None:
        sql = "DELETE FROM results WHERE asset = ? AND estimator = ? AND hour >= ?"
        self._database.defer(sql, self.id, estimator, since // HOUR)

    def thin_results(self, estimators: Iterable[str], now: int) -> None:
        """Of the older results, leave each day's last."""
        until = (now - _HOURLY_RESULTS_FOR) // DAY * DAY
        if until <= self._thinned_until:
            return
        span = "asset = ?1 AND estimator = ?2 AND hour >= ?3 AND hour < ?4"
        self._database.defer_many(
            f"DELETE FROM results WHERE {span} AND hour NOT IN"
            f" (SELECT max(hour) FROM results WHERE {span} GROUP BY hour / 24)",
            [(self.id, name, self._thinned_until // HOUR, until // HOUR) for name in estimators],
        )
        self._thinned_until = until

    def rename_results(self, old: str, new: str) -> None:
        sql = "UPDATE OR REPLACE results SET estimator = ? WHERE asset = ? AND estimator = ?"
        self._database.defer(sql, new, self.id, old)

    def archive(self, estimator: str, archived: Archived) -> None:
        row = self._database.new_id("archive"), self.id, estimator, archived.shape.kind
        data = pack_plain(to_plain(archived))
        self._database.defer("INSERT INTO archive VALUES (?, ?, ?, ?, ?)", *row, data)

    def take_archived(self, estimator: str, kind: str) -> Archived | None:
        """The latest of that name and kind, which leaves the archive."""
        row = self._database.query(
            "SELECT id, data FROM archive WHERE asset = ? AND estimator = ? AND kind = ?"
            " ORDER BY id DESC",
            *(self.id, estimator, kind),
        ).fetchone()
        if row is None:
            return None
        self._database.defer("DELETE FROM archive WHERE id = ?", row[0])
        return from_plain(Archived, unpack_plain(row[1]))
