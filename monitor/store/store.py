"""The open store: its assets, the journal that they share, and the events waiting to be sent."""

import sqlite3
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple, Self

from monitor.config.plan import AssetPlan
from monitor.contract.errors import OperationError
from monitor.contract.time import format_time
from monitor.engine.intake import Journal
from monitor.engine.records import Record
from monitor.store import files
from monitor.store.database import Database
from monitor.store.durable import DurableAsset
from monitor.store.packing import pack_journal, pack_plain
from monitor.store.readings import Chunks
from monitor.store.record import AssetRecord
from monitor.store.recovery import fold_journal

_SIGNS_OF_DAMAGE = (zlib.error, sqlite3.DatabaseError)


class Unsent(NamedTuple):
    number: int
    asset: str
    record: str


class Store:
    def __init__(self, path: Path) -> None:
        """Raises OperationError if it is locked, damaged, unwritable or from a newer release."""
        self.database = Database(path)
        self.journal = Journal()
        self.journalled = 0
        """Readings in the journal on disk."""
        self.mark = 0
        """The number of the journal's last row."""
        self.on_events: Callable[[DurableAsset, list[Record]], None] = lambda asset, events: None
        self._chunks = Chunks(self.database)
        self._unsaved: set[DurableAsset] = set()
        try:
            fold_journal(self.database)
            self.database.defer("UPDATE assets SET counted_through = 0, filed_through = 0")
            self.must_commit()
        except BaseException as error:
            self.close()
            if isinstance(error, _SIGNS_OF_DAMAGE):
                raise files.damaged(path, error) from None
            raise

    def _asset_id(self, name: str | None) -> int | None:
        row = self.database.query("SELECT id FROM assets WHERE name = ?", name).fetchone()
        return row[0] if row else None

    def open_asset(self, plan: AssetPlan, rewind: int, now: int) -> DurableAsset:
        """Load it, or begin its record. Commit before the engine runs."""
        database, asset_id = self.database, self._asset_id(plan.name)
        if claimed := self._asset_id(plan.renamed_from):
            rename = "UPDATE assets SET name = ? WHERE id = ?"
            database.defer(rename, f"{plan.name} (set aside {format_time(now)})", asset_id)
            database.defer(rename, plan.name, asset_id := claimed)
        elif asset_id is None:
            row = (asset_id := database.new_id("assets")), plan.name, pack_plain({}), self.mark
            database.defer("INSERT INTO assets VALUES (?1, ?2, ?3, ?4, ?4)", *row)
        try:
            record = AssetRecord(database, self._chunks, asset_id, plan)
            asset = DurableAsset(plan, record, self.journal, rewind, now, self._tell)
        except _SIGNS_OF_DAMAGE as error:
            raise files.damaged(database.path, f'the record of "{plan.name}": {error}') from None
        if claimed:
            message = f'It has taken over the record of "{plan.renamed_from}".'
            asset.emit([asset.notice("config", now, message)])
        return asset

    def _tell(self, asset: DurableAsset, events: list[Record]) -> None:
        asset.record.add_events(events)
        self._unsaved.add(asset)
        self.on_events(asset, events)

    def note_change(self, asset: DurableAsset) -> None:
        """Have the next commit save its alarms and counts."""
        self._unsaved.add(asset)

    def _seal_journal(self) -> None:
        if self.journal.times:
            self.mark += 1
            self.journalled += len(self.journal.times)
            row = self.mark, pack_journal(self.journal)
            self.database.defer("INSERT INTO journal VALUES (?, ?)", *row)
            self.journal.clear()

    def commit(self) -> bool:
        """Whether all readings, commands and events so far are on disk. While they are not,
        neither offer readings nor run the engine: only try again."""
        self._seal_journal()
        while self._unsaved:
            self._unsaved.pop().save_ledger(self.mark)
        return self.database.commit()

    def must_commit(self) -> None:
        if not self.commit():
            raise OperationError(self.database.failure)

    def checkpoint(self, assets: Iterable[DurableAsset]) -> bool:
        """Commit with a snapshot of each, so that a restart need not redo their journal."""
        self._seal_journal()
        for asset in assets:
            asset.checkpoint(self.mark)
            self._unsaved.add(asset)
        return self.commit()

    def trim_journal(self, mark: int, readings: int) -> None:
        """Every asset has had a checkpoint since the journal had this mark and size."""
        self.database.defer("DELETE FROM journal WHERE id <= ?", mark)
        self.journalled -= readings

    def unsent(self, after: int, most: int) -> list[Unsent]:
        rows = self.database.query(
            "SELECT events.id, name, record FROM events JOIN assets ON assets.id = asset"
            " WHERE NOT sent AND events.id > ? ORDER BY events.id LIMIT ?",
            *(after, most),
        )
        return [Unsent(*row) for row in rows]

    def count_unsent(self) -> int:
        return int(self.database.query("SELECT count(*) FROM events WHERE NOT sent").fetchone()[0])

    def mark_sent(self, number: int) -> None:
        self.database.defer("UPDATE events SET sent = 1 WHERE id = ?", number)

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        self.close()
        if isinstance(error, sqlite3.OperationalError):
            raise OperationError(f"{self.database.path}: {error}") from None
        if isinstance(error, _SIGNS_OF_DAMAGE):
            raise files.damaged(self.database.path, error) from None
