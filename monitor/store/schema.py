"""The state database's tables, and the steps from each released format to the next."""

import sqlite3
from collections.abc import Callable

APPLICATION_ID = 0x54524D4E

# Times are microseconds since 1970. A `data` blob is compressed, which also checksums it.
TABLES = """
CREATE TABLE memory (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE journal (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE assets (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    ledger BLOB NOT NULL,
    counted_through INTEGER NOT NULL,
    filed_through INTEGER NOT NULL
);
CREATE TABLE signals (
    id INTEGER PRIMARY KEY, asset INTEGER NOT NULL, name TEXT NOT NULL, UNIQUE (asset, name)
);
CREATE TABLE readings (
    id INTEGER PRIMARY KEY,
    signal INTEGER NOT NULL,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX readings_by_time ON readings (signal, last, first);
CREATE TABLE heard (
    signal INTEGER NOT NULL,
    day INTEGER NOT NULL,
    hours INTEGER NOT NULL,
    PRIMARY KEY (signal, day)
) WITHOUT ROWID;
CREATE TABLE snapshots (
    asset INTEGER NOT NULL, time INTEGER NOT NULL, data BLOB NOT NULL, PRIMARY KEY (asset, time)
);
CREATE TABLE observations (
    asset INTEGER NOT NULL,
    feed INTEGER NOT NULL,
    time INTEGER NOT NULL,
    columns BLOB NOT NULL,
    PRIMARY KEY (asset, feed, time)
) WITHOUT ROWID;
CREATE TABLE results (
    asset INTEGER NOT NULL,
    estimator TEXT NOT NULL,
    hour INTEGER NOT NULL,
    record TEXT NOT NULL,
    PRIMARY KEY (asset, estimator, hour)
);
CREATE TABLE orders (
    asset INTEGER NOT NULL, number INTEGER NOT NULL, data BLOB NOT NULL, PRIMARY KEY (asset, number)
);
CREATE TABLE obeyed (
    asset INTEGER NOT NULL, command TEXT NOT NULL, PRIMARY KEY (asset, command)
) WITHOUT ROWID;
CREATE TABLE archive (
    id INTEGER PRIMARY KEY,
    asset INTEGER NOT NULL,
    estimator TEXT NOT NULL,
    kind TEXT NOT NULL,
    data BLOB NOT NULL
);
CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    asset INTEGER NOT NULL,
    type TEXT NOT NULL,
    sent INTEGER NOT NULL,
    record TEXT NOT NULL
);
CREATE INDEX events_by_asset ON events (asset, type);
CREATE INDEX events_unsent ON events (id) WHERE NOT sent;
CREATE TABLE parked (
    id INTEGER PRIMARY KEY,
    arrival INTEGER NOT NULL,
    topic TEXT NOT NULL,
    payload BLOB NOT NULL,
    qos INTEGER NOT NULL,
    retain INTEGER NOT NULL,
    dup INTEGER NOT NULL,
    mid INTEGER NOT NULL
);
"""

MIGRATIONS: list[Callable[[sqlite3.Connection], None]] = []
"""The first turns format 1 into format 2, and so on. Each runs inside a transaction."""


def current_format() -> int:
    return len(MIGRATIONS) + 1
