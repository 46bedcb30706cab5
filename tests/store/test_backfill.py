"""`replay --store` gives the state that timely data would have, and never loses counted life."""

import contextlib
import json
import sqlite3

import pytest

from monitor.cli import main
from monitor.contract.plugins import load_plugin
from monitor.contract.time import HOUR, MINUTE, format_time
from monitor.offline.backfill.asset import Backfilled
from tests.faults.simulated import CONFIG, in_good_order, readings, results_of, rows, write_csv
from tests.support.plant import NOW, START, Stored, assert_close


class Site:
    """A config and its store. Spans are in hours."""

    def __init__(self, directory, capsys):
        self.directory, self._capsys = directory, capsys
        self.config, self.path = directory / "plant.toml", directory / "monitor.db"
        self.config.write_text(CONFIG)

    def open(self):
        return Stored(self.path, self.config.read_text())

    def run(self, first, last):
        """As the daemon would, with a checkpoint each day."""
        with self.open() as stored:
            for day in range(first, last, 24):
                stored.take(rows(readings(day, min(day + 24, last))))
                stored.checkpoint()

    def load(self, *files, status=0):
        """Each file is a span, columns or a path. Returns what was printed."""
        paths = [self._file(number, one) for number, one in enumerate(files)]
        found = main(["replay", "-c", str(self.config), "--store", "--json", *map(str, paths)])
        printed = self._capsys.readouterr()
        assert found == status, printed.err
        return printed

    def _file(self, number, one):
        one = readings(*one) if isinstance(one, tuple) else one
        return write_csv(self.directory / f"{number}.csv", one) if isinstance(one, dict) else one

    def events(self, kind=None, sent="sent"):
        with contextlib.closing(sqlite3.connect(self.path)) as connection:
            sql = f"SELECT record FROM events WHERE sent = {sent} ORDER BY id"
            events = [json.loads(row[0]) for row in connection.execute(sql)]
        return [event for event in events if kind in (None, event["type"])]

    def dump(self):
        with contextlib.closing(sqlite3.connect(self.path)) as connection:
            return sorted(connection.iterdump())

    def settled_dump(self):
        """Opening a store folds its journal, which changes no content."""
        self.open().store.close()
        return self.dump()

    def assert_is_replay_of(self, first, last):
        expected, events = in_good_order(readings(first, last), self.config.read_text())
        unsent = self.events(sent=False)
        with self.open() as stored:
            assert_close(stored.results(), results_of(expected))
            assert stored.asset.signal("speed")["readings"]["accepted"] == last - first
            assert stored.asset.alarm("high")["active"] == expected.alarm("high")["active"]
            assert stored.events() == unsent, "opening it told something new"
        retracted = {event["event"] for event in self.events("retracted")}
        starts = [event for event in self.events("start") if event["id"] not in retracted]
        assert [one["time"] for one in starts] == [
            e["time"] for e in events if e["type"] == "start"
        ]


@pytest.fixture
def site(tmp_path, capsys):
    return Site(tmp_path, capsys)


def test_an_empty_store_takes_what_replay_prints_and_goes_on(site, capsys):
    printed = site.load((0, 752)).out
    assert main(["replay", "-c", str(site.config), "--json", str(site.directory / "0.csv")]) == 0
    assert printed == capsys.readouterr().out
    assert_close(site.events(sent=True), in_good_order(readings(0, 752))[1])
    assert not site.events(sent=False)
    with site.open() as stored:
        assert stored.asset.alarm("high")["active"]
    site.run(700, 900)
    site.assert_is_replay_of(0, 900)


def test_a_late_reading_can_rewind_into_what_was_loaded(site):
    site.load((0, 1000))
    with site.open() as stored:
        before = stored.values("hours")["operating_hours"]
        stored.take([("speed", START + 970 * HOUR, 0.0)])
        assert stored.values("hours")["operating_hours"] == before - 1


@pytest.mark.parametrize(
    ("ran", "file"),
    [
        ((0, 400), (400, 900)),
        ((0, 400), (380, 410)),
        ((0, 400), (350, 370)),
        ((0, 400), (100, 900)),
        ((0, 400), (0, 400)),
        ((800, 850), (0, 800)),
        ((800, 850), (0, 900)),
        ((500, 900), (0, 830)),
        ((500, 900), (0, 1200)),
    ],
)
def test_files_before_over_or_after_live_data_count_nothing_twice(site, ran, file):
    site.run(*ran)
    published = site.events()
    site.load(file)
    first, last = min(ran[0], file[0]), max(ran[1], file[1])
    site.assert_is_replay_of(first, last)
    assert [event for event in site.events() if event in published] == published
    assert len({event["id"] for event in site.events()}) == len(site.events())
    site.run(last, last + 30)
    site.assert_is_replay_of(first, last + 30)


def test_a_file_fills_an_outage_longer_than_the_rewind(site):
    site.run(0, 200)
    site.run(500, 800)
    site.load((0, 750))
    with site.open() as stored:
        assert_close(stored.results(), results_of(in_good_order(readings(0, 800))[0]))
    assert len(site.events("start")) == 2 * 13, "one from each of two estimators"


def test_a_coarser_export_serves_for_what_was_counted_from_finer_data(site):
    with site.open() as stored:
        for day in range(300, 500, 20):
            stored.take(rows(readings(day, day + 20, 7 * MINUTE)))
            stored.checkpoint()
    site.load((0, 450))
    with site.open() as stored:
        assert stored.values("hours")["starts"] == 10 + 8
    retracted = [one for one in site.events("retracted") if one["event_type"] == "start"]
    assert len(site.events("start")) - len(retracted) == 2 * 8


def test_the_same_file_again_changes_nothing_even_months_later(site):
    site.load((0, 500))
    site.run(500, 900)
    events = site.events()
    assert "loaded before" in site.load((0, 500)).err
    site.assert_is_replay_of(0, 900)
    assert site.events() == events


def without(columns, name):
    return {key: column for key, column in columns.items() if key != name}


@pytest.mark.parametrize(
    ("files", "missing"),
    [
        ([(0, 500)], "speed: readings are missing for 3"),
        ([(0, 600), (606, 900)], "speed: readings are missing for 5 h"),
        ([(600, 700)], "speed: readings are missing"),
        ([(0, 600), (700, 900)], "from 2024-01-26T00:00:00Z to 2024-01-30T03:00:00Z"),
        ([without(readings(0, 900), "metal")], "  metal: readings are missing"),
    ],
)
def test_files_that_would_lose_counted_life_are_refused(site, files, missing):
    site.run(500, 900)
    before = site.settled_dump()
    error = site.load(*files, status=2).err
    assert f"from {format_time(START + 500 * HOUR)} to 2024-02-0" in error
    assert missing in error
    assert site.dump() == before


def test_a_renamed_signal_must_cover_what_was_counted_under_its_old_name(site):
    site.run(500, 900)
    site.config.write_text(CONFIG.replace("metal = {", "hot = {").replace('= "metal"', '= "hot"'))
    columns = readings(0, 900)
    assert "metal, under its new name" in site.load(without(columns, "metal"), status=2).err
    columns["hot"] = columns.pop("metal")
    site.load(columns)
    with site.open() as stored:
        expected, _ = in_good_order(columns, site.config.read_text())
        assert_close(stored.results(), results_of(expected))


def test_a_rewind_into_loaded_history_tells_nothing_twice(site):
    site.run(425, 440)
    site.load((400, 425))
    with site.open() as stored:
        stored.take([("shaft", START + 410 * HOUR + MINUTE, 40.0)])
    assert len(site.events("start")) == 2


def test_a_second_older_file_needs_the_first_beside_it(site):
    site.load((500, 900))
    site.load((0, 500), status=2)
    site.load((0, 500), (500, 900))
    site.assert_is_replay_of(0, 900)


def test_a_rebuild_keeps_orders_acknowledgements_and_shelves(site):
    orders = [
        {"command": "inspect", "estimator": "crack", "length": 0.4, "id": "visit"},
        {"command": "replace", "estimator": "rotor", "id": "new-rotor"},
        {"command": "correct", "estimator": "hours", "operating_hours": 5000, "id": "logbook"},
    ]
    site.run(800, 830)
    with site.open() as stored:
        assert all(stored.command(**order)["ok"] for order in orders)
        assert stored.command(command="shelve", alarm="overhaul", **{"for": "1h"})["ok"]
        stored.take(rows(readings(830, 852)))
        assert stored.command(command="acknowledge", alarm="high", by="shift-lead")["ok"]
        alarms = [stored.asset.alarm(name) for name in ("high", "overhaul")]
    printed = site.load((0, 800))
    assert "WARNING" not in printed.err

    expected, _ = in_good_order(readings(0, 830))
    for order in orders:
        expected.command(order, NOW)
    expected.feed(readings(830, 852), NOW)
    with site.open() as stored:
        assert_close(stored.results(), results_of(expected))
        assert [stored.asset.alarm(name) for name in ("high", "overhaul")] == alarms
        assert stored.command(**orders[1])["repeat"]


def test_a_correction_sent_before_any_data_holds_after_the_history(site):
    with site.open() as stored:
        stored.command(command="correct", estimator="hours", operating_hours=5000)
    site.load((0, 300))
    with site.open() as stored:
        assert stored.values("hours")["operating_hours"] == 5000


def test_it_warns_that_initial_has_moved_and_takes_a_second_try(site):
    site.run(500, 560)
    warned = site.load((0, 500)).err
    assert "`initial` of hours now stands for 2024-01-01" in warned
    assert "`initial` of rotor" not in warned
    site.config.write_text(CONFIG.replace("operating_hours = 1000", "operating_hours = 620"))
    site.load((0, 500))
    site.assert_is_replay_of(0, 560)


def test_it_warns_for_an_accumulator_that_was_added_later(site):
    site.config.write_text(CONFIG.replace("estimators.rotor]", "estimators.old]"))
    site.run(0, 300)
    site.config.write_text(CONFIG.replace('"new"', "{ operating_hours = 1200, starts = 15 }"))
    site.run(300, 320)
    warned = site.load((0, 320)).err
    assert "`initial` of rotor now stands for 2024-01-01" in warned
    assert "`initial` of hours" not in warned


def test_a_file_that_disproves_a_recent_alarm_retracts_it(site):
    site.run(0, 252)
    raised = site.events("alarm")[-1]
    calm = readings(250, 252)
    calm["shaft"][1][:] = 40
    site.load(calm)
    assert [event["event"] for event in site.events("retracted", sent=False)] == [raised["id"]]
    with site.open() as stored:
        assert stored.asset.alarm("high")["state"] == "returned"


def test_the_commands_of_a_recording_act_once(site):
    def recording(last):
        lines = [
            {"topic": f"plant/{name}", "payload": {"time": format_time(time), "value": value}}
            for name, time, value in rows(readings(0, last))
        ]
        replace = {"command": "replace", "estimator": "hours"}
        lines.insert(4 * 20, {"topic": "turbine-monitor/unit/commands", "payload": replace})
        path = site.directory / "recording.jsonl"
        path.write_text("".join(json.dumps(line) + "\n" for line in lines))
        return path

    site.load(recording(30))
    site.load(recording(40))
    with site.open() as stored:
        assert len(stored.asset.orders) == len(site.events("command")) == 1
        assert stored.values("hours")["operating_hours"] == 20


def test_an_interrupted_load_leaves_the_old_state_whole(site, monkeypatch):
    site.run(800, 850)
    before = site.settled_dump()

    def interrupt(_self):
        raise KeyboardInterrupt

    monkeypatch.setattr(Backfilled, "finish", interrupt)
    site.load((0, 800), status=1)
    assert site.dump() == before


def test_a_load_in_which_an_accumulator_fails_changes_nothing(site, monkeypatch):
    site.run(800, 850)
    before, eoh = site.settled_dump(), load_plugin("estimators", "eoh")
    sound = eoh.observe_many

    def fails_on_old_data(self, state, batch):
        return 1 / 0 if batch.times[0] == START else sound(self, state, batch)

    monkeypatch.setattr(eoh, "observe_many", fails_on_old_data)
    assert "hours has failed" in site.load((0, 800), status=1).err
    assert site.dump() == before


def test_it_is_refused_while_the_store_is_in_use(site):
    with site.open():
        assert "locked" in site.load((0, 10), status=1).err
