"""Disks that fill, files that are damaged, and stores of another release."""

import contextlib
import sqlite3
import subprocess

import pytest

from monitor.contract.errors import OperationError
from monitor.store import schema
from monitor.store.store import Store
from tests.faults import simulated
from tests.faults.small import (
    CONFIG,
    EVENTS,
    count,
    hours,
    reading,
    wait_for_cause,
    wait_until_ready,
)
from tests.support.daemon import Daemon
from tests.support.plant import START, Stored
from tests.support.processes import cli, wait_for


def fill(disk):
    with contextlib.suppress(OSError):
        (disk / "filler").write_bytes(bytes(2**22))


def test_a_full_disk_acknowledges_nothing_and_goes_on_by_itself(tmp_path, small_disk, broker, peer):
    with Daemon(tmp_path, broker.url, CONFIG, store='path = "disk/state.db"') as daemon:
        fill(small_disk)
        peer.publish_all(reading(hour, 10) for hour in range(100))
        wait_for_cause(daemon, "disk is full")
        assert daemon.get("/healthz")[0] == 200
        assert daemon.stop() == 1
        (small_disk / "filler").unlink()
        daemon.start()
        wait_for(lambda: hours(daemon) == 99, "the broker to redeliver")

        fill(small_disk)
        peer.publish_all(reading(hour, 60) for hour in range(100, 200))
        wait_for(lambda: daemon.metric("turbine_monitor_store_writable") == 0)
        assert not peer.records(EVENTS)
        (small_disk / "filler").unlink()
        wait_until_ready(daemon)
        wait_for(lambda: (hours(daemon), count(daemon, "accepted")) == (199, 200))
        assert peer.wait_for(EVENTS)["alarm"] == "high"


def stocked(path):
    with Stored(path, CONFIG) as stored:
        stored.take(("x", START + second * 10**6, 10.0 + second % 7) for second in range(3000))
        stored.checkpoint()
        return stored.results()


@pytest.fixture
def path(tmp_path):
    stocked(path := tmp_path / "state" / "monitor.db")
    return path


def test_a_read_only_disk_is_named_at_the_start(small_disk):
    stocked(small_disk / "state.db")
    subprocess.run(["mount", "-o", "remount,ro", small_disk], check=True)
    with pytest.raises(OperationError, match="cannot write here: Read-only file system"):
        Store(small_disk / "state.db")


def test_a_load_or_a_backup_that_fills_the_disk_changes_nothing(tmp_path, small_disk):
    config = tmp_path / "plant.toml"
    config.write_text(f'[store]\npath = "disk/state.db"\nrewind = "9y"\n{CONFIG}')
    before = stocked(small_disk / "state.db")
    (small_disk / "filler").write_bytes(bytes(1800_000))
    columns = {"x": simulated.readings(1, 100_000, start=START - 10**15)["shaft"]}
    done = cli("replay", "-c", config, "--store", simulated.write_csv(tmp_path / "x.csv", columns))
    assert (done.returncode, "disk is full; it is as it was" in done.stderr) == (1, True)
    (small_disk / "filler").write_bytes(bytes(1900_000))
    done = cli("backup", "-c", config, small_disk / "copy.db")
    assert (done.returncode, "no copy was made" in done.stderr) == (1, True), done.stderr
    (small_disk / "filler").unlink()
    assert not list(small_disk.glob("copy*"))
    with Stored(small_disk / "state.db", CONFIG) as stored:
        assert stored.results() == before


def blob_of(path, sql):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        return connection.execute(sql).fetchone()[0]


def flip_a_bit(sql):
    def damage(path, content):
        piece = blob_of(path, sql)[20:60]
        return content.replace(piece, bytes([piece[0] ^ 1]) + piece[1:])

    return damage


DAMAGES = {
    "emptied": lambda path, content: b"",
    "cut short": lambda path, content: content[: len(content) // 2],
    "not a database": lambda path, content: b"time,value\n" * 1000,
    "a page of zeros": lambda path, content: content[:8192] + bytes(4096) + content[12288:],
    "a bit of a snapshot": flip_a_bit("SELECT data FROM snapshots ORDER BY time DESC"),
    "a bit of the alarms": flip_a_bit("SELECT ledger FROM assets"),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_database_is_refused_and_left_alone(path, damage):
    path.write_bytes(damaged := DAMAGES[damage](path, path.read_bytes()))
    with pytest.raises(
        OperationError, match=r"is damaged .* To restore: .*`turbine-monitor backup`"
    ):
        Store(path)
    assert path.read_bytes() == damaged


def test_the_daemon_refuses_a_damaged_database_and_runs_from_its_backup(tmp_path, broker, peer):
    with Daemon(tmp_path, broker.url, CONFIG) as daemon:
        peer.publish_all([reading(0, 10), reading(5, 10)])
        wait_for(lambda: hours(daemon) == 5)
        assert cli("backup", "-c", daemon.config, tmp_path / "copy.db").returncode == 0
        peer.publish(*reading(6, 0))
        wait_for(lambda: hours(daemon) == 6)
        daemon.stop()
        path = tmp_path / "monitor.db"
        path.write_bytes(path.read_bytes()[:10_000])
        refused = cli("run", "-c", daemon.config)
        assert (refused.returncode, "To restore" in refused.stderr) == (1, True)
        assert "Traceback" not in refused.stderr

        for file in tmp_path.glob("monitor.db*"):
            file.unlink()
        (tmp_path / "copy.db").rename(path)
        since = tmp_path / "since.csv"
        since.write_text("time,x\n" + f"{reading(6, 0)[1]['time']},0\n")
        assert cli("replay", "-c", daemon.config, "--store", since).returncode == 0
        assert hours(daemon.start()) == 6


def test_a_newer_format_is_refused_and_left_alone(path):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA user_version = {schema.current_format() + 1}")
    before = path.read_bytes()
    with pytest.raises(OperationError, match="is from a newer release"):
        Store(path)
    assert path.read_bytes() == before


def test_a_migration_runs_once_whole_and_after_a_backup(tmp_path, monkeypatch):
    results, old = stocked(path := tmp_path / "state.db"), schema.current_format()
    fails = [True]

    def migrate(connection):
        connection.execute("ALTER TABLE archive ADD COLUMN remark TEXT")
        if fails.pop():
            raise KeyboardInterrupt

    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, migrate])
    with pytest.raises(KeyboardInterrupt):
        Store(path)
    assert blob_of(path, "PRAGMA user_version") == old
    fails.append(False)
    with Stored(path, CONFIG) as stored:
        stored.restart()
        assert stored.results() == results
    assert blob_of(path, "PRAGMA user_version") == old + 1

    monkeypatch.undo()
    with Stored(tmp_path / f"state.db.format{old}", CONFIG) as rolled_back:
        assert rolled_back.results() == results
