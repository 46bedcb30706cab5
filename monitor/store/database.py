"""One SQLite connection whose writes wait in memory until `commit`, and survive its failure."""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from monitor.contract.errors import OperationError
from monitor.store import files
from monitor.store.packing import compact_json

Row = Sequence[Any]


class Database:
    def __init__(self, path: Path) -> None:
        """Raises OperationError if it is locked, damaged or from a newer release."""
        self.path = path
        self._lock = files.lock(path)
        try:
            self._connection = files.open_for_writing(path)
        except BaseException:
            self._lock.close()
            raise
        self._deferred: list[tuple[str, list[Row]]] = []
        self._last_ids: dict[str, int] = {}
        self._is_one_transaction = False
        self.failure: str | None = None
        """Why the last commit failed. Until one succeeds, queries miss the deferred writes."""

    def query(self, sql: str, *parameters: Any) -> sqlite3.Cursor:
        return self._connection.execute(sql, parameters)

    def defer(self, sql: str, *parameters: Any) -> None:
        self.defer_many(sql, [parameters])

    def defer_many(self, sql: str, rows: Iterable[Row]) -> None:
        if self._deferred and self._deferred[-1][0] == sql:
            self._deferred[-1][1].extend(rows)
        else:
            self._deferred.append((sql, list(rows)))

    def new_id(self, table: str) -> int:
        if table not in self._last_ids:
            self._last_ids[table] = self.query(f"SELECT max(id) FROM {table}").fetchone()[0] or 0
        self._last_ids[table] += 1
        return self._last_ids[table]

    def recall(self, key: str, default: Any = None) -> Any:
        row = self.query("SELECT value FROM memory WHERE key = ?", key).fetchone()
        return json.loads(row[0]) if row else default

    def recall_all(self, prefix: str) -> dict[str, Any]:
        rows = self.query("SELECT key, value FROM memory WHERE instr(key, ?) = 1", prefix)
        return {key.removeprefix(prefix): json.loads(value) for key, value in rows}

    def remember(self, key: str, value: Any) -> None:
        self.defer("INSERT OR REPLACE INTO memory VALUES (?, ?)", key, compact_json(value))

    def commit(self) -> bool:
        """Whether everything deferred is now on disk. If not, it stays for the next try."""
        if not self._deferred:
            return True
        if self._is_one_transaction:
            self._write()
            self._deferred.clear()
            return True
        try:
            self._connection.execute("BEGIN IMMEDIATE")
            self._write()
            self._connection.execute("COMMIT")
        except sqlite3.OperationalError as error:
            self.failure = f"cannot write {self.path}: {error}"
            with contextlib.suppress(sqlite3.Error):
                self._connection.rollback()
            return False
        self._deferred.clear()
        self.failure = None
        return True

    def _write(self) -> None:
        for sql, rows in self._deferred:
            self._connection.executemany(sql, rows)

    @contextlib.contextmanager
    def one_transaction(self) -> Iterator[None]:
        """Within it a commit only frees memory: all is kept at its end, or nothing is."""
        self._is_one_transaction = True
        try:
            with self._connection:
                self._connection.execute("BEGIN IMMEDIATE")
                yield
                self.commit()
        except sqlite3.OperationalError as error:
            raise OperationError(f"cannot write {self.path}: {error}; it is as it was") from None
        finally:
            self._is_one_transaction = False
            self._deferred.clear()

    def close(self) -> None:
        self._connection.close()
        self._lock.close()
