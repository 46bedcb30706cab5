"""Copies an asset's whole record from one store to another, and retires the original."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from monitor.contract.time import format_time
from monitor.store.database import Database, Row

_OUT_OF_USE = re.compile(r" \((set aside|retired) \d{4}-\d\d-\d\dT[\d:.]+Z\)$")
_BYTES_A_ROW = 200


def is_in_use(name: str) -> bool:
    return not _OUT_OF_USE.search(name)


def names_in_use(database: Database) -> list[str]:
    rows = database.query("SELECT name FROM assets ORDER BY id")
    return [name for (name,) in rows if is_in_use(name)]


def owned_tables(database: Database) -> dict[str, list[str]]:
    """With their columns. A row is an asset's by its `asset` or its `signal`."""
    names = [row[0] for row in database.query("SELECT name FROM sqlite_master WHERE type='table'")]
    tables = {
        name: [row[0] for row in database.query("SELECT name FROM pragma_table_info(?)", name)]
        for name in names
    }
    return {name: columns for name, columns in tables.items() if {"asset", "signal"} & {*columns}}


def _its_rows(table: str, columns: list[str]) -> str:
    if "asset" in columns:
        return f"FROM {table} WHERE asset = ?"
    return f"FROM {table} WHERE signal IN (SELECT id FROM signals WHERE asset = ?)"


def record_bytes(database: Database, name: str) -> int:
    """Roughly."""
    row = database.query("SELECT id FROM assets WHERE name = ?", name).fetchone()
    total = 0
    for table, columns in owned_tables(database).items() if row else ():
        size = "length(data)" if "data" in columns else _BYTES_A_ROW
        sql = f"SELECT total({size}) {_its_rows(table, columns)}"
        total += int(database.query(sql, row[0]).fetchone()[0])
    return total


def copy_record(source: Database, target: Database, name: str, journal_mark: int = 0) -> None:
    """Deferred in the target. The source's journal must hold nothing of it that is unfiled."""
    row = source.query("SELECT id, ledger FROM assets WHERE name = ?", name).fetchone()
    if row is None:
        return
    (old, ledger), new = row, target.new_id("assets")
    target.defer("INSERT INTO assets VALUES (?1, ?2, ?3, ?4, ?4)", new, name, ledger, journal_mark)
    signals = {}
    for number, signal in source.query("SELECT id, name FROM signals WHERE asset = ?", old):
        signals[number] = target.new_id("signals")
        target.defer("INSERT INTO signals VALUES (?, ?, ?)", signals[number], new, signal)
    numbers = {"asset": {old: new}, "signal": signals}
    for table, columns in owned_tables(target).items():
        if table != "signals":
            # The order of ids tells which chunk wins, and which event came first.
            order = " ORDER BY id" if "id" in columns else ""
            listed = ", ".join(columns)
            rows = source.query(f"SELECT {listed} {_its_rows(table, columns)}{order}", old)
            target.defer_many(
                f"INSERT INTO {table} ({listed}) VALUES ({', '.join('?' * len(columns))})",
                _renumbered(rows, table, columns, numbers, target),
            )


def _renumbered(
    rows: Iterator[Row],
    table: str,
    columns: list[str],
    numbers: Mapping[str, Mapping[int, int]],
    target: Database,
) -> Iterator[list[Any]]:
    keys = [(place, numbers[column]) for place, column in enumerate(columns) if column in numbers]
    for row in map(list, rows):
        for place, new in keys:
            row[place] = new[row[place]]
        if "id" in columns:
            row[columns.index("id")] = target.new_id(table)
        yield row


def retire_record(database: Database, name: str, now: int) -> None:
    """Keep it for `export` under a name that no config opens. Its unsent events are dropped."""
    own = "(SELECT id FROM assets WHERE name = ?)"
    database.defer(f"UPDATE events SET sent = 1 WHERE NOT sent AND asset = {own}", name)
    kept_as = f"{name} (retired {format_time(now)})"
    database.defer("UPDATE assets SET name = ? WHERE name = ?", kept_as, name)
