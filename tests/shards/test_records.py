"""Records, parcels and parked messages, without a broker."""

import json
import random

import pytest

from monitor.contract.errors import OperationError
from monitor.contract.time import HOUR
from monitor.service.mqtt.client import Message
from monitor.service.shards.custody import Arrival
from monitor.service.shards.messages import Ask, Mark, Offer
from monitor.service.shards.parcels import Incoming, Outgoing
from monitor.service.shards.parking import Parking
from monitor.store.transfer import copy_record, names_in_use, owned_tables, retire_record
from tests.shards.rig import config
from tests.support.plant import NOW, START, Stored, plant_of

EXTRA = '[assets.a.estimators.old]\nkind = "blr"\nsignal = "wear"\nthreshold = 5\n'


def lived(path, name="a", extra=EXTRA):
    """With rows in every table."""
    stored = Stored(path, config([name]) + extra)
    stored.take((s, START + n * HOUR, 2600.0 + 3 * n) for n in range(99) for s in ("speed", "wear"))
    stored.command(command="correct", estimator="hours", starts=7, id="first")
    stored.restart(config([name]))
    stored.results()
    stored.checkpoint()
    return stored


def rows_of(database, name):
    """Every row, without the numbers that belong to one store."""
    (asset,) = database.query("SELECT id FROM assets WHERE name = ?", name).fetchone()
    signals = dict(database.query("SELECT id, name FROM signals WHERE asset = ?", asset))
    found = {}
    for table, columns in owned_tables(database).items():
        rows = [
            dict(zip(columns, r, strict=True)) for r in database.query(f"SELECT * FROM {table}")
        ]
        found[table] = [
            row | {"id": None, "asset": None, "signal": signals.get(row.get("signal"))}
            for row in rows
            if row.get("asset") == asset or row.get("signal") in signals
        ]
        if table not in ("events", "readings", "archive"):
            found[table].sort(key=str)
    return found


def test_a_copy_has_every_row_and_goes_on_as_the_original_would(tmp_path):
    with lived(tmp_path / "old.db") as old:
        source = old.store.database
        with lived(tmp_path / "new.db", "b", "") as other:
            target, own = other.store.database, rows_of(other.store.database, "b")
            copy_record(source, target, "a", other.store.mark)
            assert target.commit()
            assert rows_of(target, "a") == rows_of(source, "a")
            assert rows_of(target, "b") == own
        assert all(rows_of(source, "a").values()), "a table is not put to the test"
        tables = {
            row[0] for row in source.query("SELECT name FROM sqlite_master WHERE type='table'")
        }
        assert tables - owned_tables(source).keys() == {"assets", "memory", "journal", "parked"}

        with Stored(tmp_path / "new.db", config(["a"])) as new:
            for stored in (old, new):
                stored.take([("wear", START + 90 * HOUR + 1, 1.0), ("speed", START + 99 * HOUR, 0)])
            assert new.results() == old.results()
            assert new.command(command="correct", estimator="hours", starts=1, id="first")["repeat"]


def test_a_retired_record_is_kept_but_not_opened(tmp_path):
    with lived(tmp_path / "old.db") as old:
        retire_record(old.store.database, "a", NOW)
        old.store.must_commit()
        assert (names_in_use(old.store.database), old.events()) == ([], [])
        assert rows_of(old.store.database, "a (retired 2026-01-01T00:00:00Z)")["snapshots"]


def test_a_parcel_survives_lost_repeated_and_damaged_chunks(tmp_path):
    chance = random.Random(1)
    with lived(tmp_path / "old.db") as old:
        old.offer(("wear", START + 100 * HOUR + n, chance.random()) for n in range(250_000))
        old.checkpoint()
        sent = Outgoing(old.store.database, "cut", ["a"])
        mark = Mark(token="cut", giver="0-a", ask=Ask(sender="1-b", serial=1, wants={}))
        offer = Offer(mark=mark, titles={}, size=sent.size, sha256=sent.sha256.hex())
        parcel, fetches = Incoming(tmp_path / "new.db", offer), 0
        while not parcel.is_whole:
            fetches += 1
            for chunk in sent.chunks(parcel.next_fetch()):
                damaged = chunk[:-1] + bytes([chunk[-1] ^ 1])
                for one in chance.choice([[], [damaged], *[[chunk, chunk]] * 8]):
                    parcel.take(one)
        received = parcel.open()
        assert fetches > 2
        assert rows_of(received, "a") == rows_of(old.store.database, "a")
        received.close()
    with parcel.path.open("ab") as file:
        file.write(b"!")
    with pytest.raises(OperationError, match="checksum"):
        parcel.open()


def test_what_both_owners_heard_counts_once_and_what_the_old_one_missed_is_made_up(tmp_path):
    def timed(hour):
        return "plant/a/speed", json.dumps({"time": (NOW + hour * HOUR) // 1000, "value": 1})

    bare = "plant/a/speed", "2"
    command = "turbine-monitor/a/commands", '{"command": "replace", "estimator": "line"}'
    before, after = [timed(-9), timed(-8), bare, command], [bare, command, timed(-1)]
    with Stored(tmp_path / "new.db", config(["a"])) as new:
        # The old owner had these, the bare one by its own clock, and missed the second.
        new.take([("speed", NOW - 9 * HOUR, 1.0), ("speed", NOW - 5, 2.0)])
        parking = Parking(new.store.database, plant_of(config(["a"])))
        for number, (topic, text) in enumerate(before + after, 1):
            parking.park(Message(topic, text.encode(), 1, False, False, number), NOW + number)
        new.store.must_commit()
        list(parking.play(Arrival(assets=["a"], since=0, row=len(before)), {"a": new.asset}))
        counts = new.asset.signal("speed")["readings"]
        assert (counts["accepted"], counts["duplicate"], len(new.asset.orders)) == (5, 1, 1)
