"""The state file on disk: locked, checked, created, migrated and copied."""

import contextlib
import fcntl
import os
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from monitor.contract.errors import InputError, OperationError
from monitor.store import schema

_VITAL_BLOBS = (
    "SELECT ledger FROM assets",
    "SELECT data FROM journal",
    "SELECT data FROM orders",
    "SELECT data FROM snapshots WHERE rowid IN"
    " (SELECT rowid FROM (SELECT rowid, max(time) FROM snapshots GROUP BY asset))",
)


def damaged(path: Path, cause: object) -> OperationError:
    return OperationError(
        f"{path}: the state database is damaged ({cause}), and has been left as it is. To restore: "
        f"move it away together with {path.name}-wal and {path.name}-shm, put a copy made by "
        "`turbine-monitor backup` in its place, and fill the time since with `replay --store`"
    )


def lock(path: Path) -> IO[str]:
    """Held until the returned file is closed, or the process ends."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        real = path.resolve()
        file = real.with_name(f"{real.name}.lock").open("a")
    except OSError as error:
        raise OperationError(f"{path}: cannot write here: {error.strerror}") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise OperationError(
            f"{path}: locked: another turbine-monitor is already using this store; stop it first"
        ) from None
    return file


@contextlib.contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection, which needs no lock."""
    if not path.is_file():
        raise InputError(f"{path}: there is no state database; `run` or `replay --store` makes it")
    connection = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
    try:
        _check_format(path, connection)
        yield connection
    except sqlite3.OperationalError as error:
        raise OperationError(f"{path}: {error}") from None
    except sqlite3.DatabaseError as error:
        raise damaged(path, error) from None
    finally:
        connection.close()


def _check_format(path: Path, connection: sqlite3.Connection) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
        raise damaged(path, "it is empty, or another program's")
    if (found := _format(connection)) > schema.current_format():
        raise OperationError(
            f"{path}: format {found} is from a newer release, and this one reads up to format "
            f"{schema.current_format()}; upgrade, or restore a backup from before the upgrade"
        )


def _format(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _check_pages(path: Path, connection: sqlite3.Connection) -> None:
    if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise damaged(path, verdict.splitlines()[-1])
    # SQLite has no checksums of its own, and a start must not write before it has read these.
    for sql in _VITAL_BLOBS:
        for (data,) in connection.execute(sql):
            try:
                zlib.decompress(data)
            except (zlib.error, TypeError):
                raise damaged(path, "a record fails its checksum") from None


def open_for_writing(path: Path) -> sqlite3.Connection:
    """Take the lock first."""
    try:
        if not path.exists():
            _create(path)
        with reading(path) as probe:
            _check_pages(path, probe)
            found = _format(probe)
        if found < schema.current_format():
            back_up(path, path.with_name(f"{path.name}.format{found}"))
        connection = sqlite3.connect(path, isolation_level=None)
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "journal_size_limit = 16777216"):
            connection.execute(f"PRAGMA {pragma}")
        for reached, migrate in enumerate(schema.MIGRATIONS[found - 1 :], found + 1):
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                migrate(connection)
                connection.execute(f"PRAGMA user_version = {reached}")
    except sqlite3.OperationalError as error:
        raise OperationError(f"{path}: {error}") from None
    return connection


@contextlib.contextmanager
def _whole_or_absent(path: Path) -> Iterator[sqlite3.Connection]:
    partial = path.with_name(f"{path.name}.partial")
    partial.unlink(missing_ok=True)
    try:
        with contextlib.closing(sqlite3.connect(partial, isolation_level=None)) as connection:
            yield connection
        # A log left by an earlier file of this name would be played into this one.
        for suffix in ("-wal", "-shm"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    directory = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(directory)
    finally:
        os.close(directory)


def _create(path: Path) -> None:
    with _whole_or_absent(path.resolve()) as connection:
        connection.executescript(
            f"BEGIN; {schema.TABLES} PRAGMA application_id = {schema.APPLICATION_ID};"
            f"PRAGMA user_version = {schema.current_format()}; COMMIT;"
        )


def back_up(path: Path, target: Path) -> None:
    """A consistent, checked copy in one file, also while the daemon writes."""
    if target.is_dir() or not target.absolute().parent.is_dir():
        raise InputError(f"{target}: name a file in a folder that exists")
    own = [path.with_name(path.name + suffix) for suffix in ("", "-wal", "-shm", ".lock")]
    if target.resolve() in [one.resolve() for one in own]:
        raise InputError(f"{target}: that is the store itself; name another file")
    with reading(path) as source:
        try:
            with _whole_or_absent(target) as copy:
                source.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
                _check_pages(path, copy)
        except sqlite3.OperationalError as error:
            raise OperationError(f"{target}: no copy was made: {error}") from None
