"""Consumed life survives config edits, new parts and failing plugins."""

import pytest

from monitor.contract.plugins import load_plugin
from monitor.contract.time import HOUR, format_time
from tests.support.plant import START, Stored, assert_close

SIGNALS = """
[assets.unit.signals]
speed = { unit = "rpm" }
shaft = { unit = "um" }
"""
HOURS = """
[assets.unit.estimators.hours]
kind = "eoh"
speed = "speed"
running_above = 2700
initial = { operating_hours = 1000, starts = 10 }
"""
LINE = """
[assets.unit.estimators.line]
kind = "blr"
signal = "shaft"
threshold = 80
alpha = 1e-9
window = "2h"
"""
CONFIG = SIGNALS + HOURS + LINE


def run(stored, first, last, speed="speed", rpm=3000.0):
    """Steady running from one hour to another, with a checkpoint each day."""
    for day in range(first, last + 1, 24):
        for hour in range(day, min(day + 24, last + 1)):
            time = START + hour * HOUR
            stored.asset.inlets[speed].offer(time, rpm, time)
            stored.asset.inlets["shaft"].offer(time, 40 + hour / 50 + hour % 3, time)
        stored.take([])
        stored.checkpoint()


@pytest.fixture
def stored(tmp_path):
    with Stored(tmp_path / "state.db", CONFIG) as stored:
        run(stored, 0, 240)
        yield stored


def from_the_start(tmp_path, config, estimator, last):
    with Stored(tmp_path / "reference.db", config) as reference:
        run(reference, 0, last)
        return reference.asset.result(estimator)["rul"]


def operating_hours(stored, name="hours"):
    return stored.values(name)["operating_hours"]


def test_a_stored_snapshot_is_all_that_a_restart_needs(stored):
    before = stored.results()
    stored.restart()
    assert stored.results() == before
    assert not stored.events("config")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("threshold = 80", "threshold = 70"),
        ("alpha = 1e-9", "alpha = 1e-3\nbeta = 2"),
        (
            'kind = "blr"\nsignal = "shaft"\nthreshold = 80\nalpha = 1e-9',
            'kind = "trend"\nsignal = "shaft"\nthreshold = 80',
        ),
        ("estimators.line]", "estimators.line]\nrul_horizon = '3y'"),
    ],
)
def test_an_edited_model_ends_as_if_it_had_always_been_so(stored, tmp_path, old, new):
    stored.restart(edited := CONFIG.replace(old, new))
    run(stored, 241, 260)
    assert_close(stored.asset.result("line")["rul"], from_the_start(tmp_path, edited, "line", 260))


def test_an_edited_window_keeps_the_earlier_observations(stored):
    before = stored.asset.result("line")["rul"]["p50"]
    stored.restart(CONFIG.replace('"2h"', '"4h"'))
    assert stored.asset.result("line")["rul"]["p50"] == pytest.approx(before, rel=0.03)
    assert "since 2024-01-01" in stored.events("config")[0]["message"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2700", "2800\nlife_factor = 30"),
        ("{ operating_hours = 1000, starts = 10 }", '"new"'),
    ],
)
def test_an_accumulator_carries_its_life_through_an_edit_and_a_rewind(stored, old, new):
    stored.restart(CONFIG.replace(old, new))
    assert operating_hours(stored) == 1240
    assert "carried on" in stored.events("config")[0]["message"]
    stored.take([("speed", START + 200 * HOUR, 0.0)])
    assert operating_hours(stored) == 1239


@pytest.mark.parametrize(
    ("edits", "signal", "running"),
    [
        ({'"rpm"': '"Hz"', "2700": "45"}, "speed", 50.0),
        ({"speed = {": "rotation = {", '"speed"': '"rotation"'}, "rotation", 3000.0),
    ],
)
def test_no_rewind_crosses_a_change_of_signal(stored, edits, signal, running):
    config = CONFIG
    for old, new in edits.items():
        config = config.replace(old, new)
    stored.restart(config)
    run(stored, 241, 250, signal, running)
    stored.take([("shaft", START + 200 * HOUR + 1, 44.0)])
    assert operating_hours(stored) == 1250
    assert stored.asset.signal("shaft")["readings"]["too_late"] == 1


def test_readings_left_by_a_crash_are_not_read_in_a_new_unit(stored):
    stored.take([("shaft", START + 241 * HOUR, 45.0), ("speed", START + 241 * HOUR, 3000.0)])
    stored.config = CONFIG.replace('"um"', '"mm"').replace("= 80", "= 0.08")
    stored.config += '[assets.unit.alarms]\nhigh = { watch = "shaft", above = 0.06 }'
    stored.crash()
    assert stored.asset.signal("shaft")["value"] is None
    assert not stored.events("alarm")
    assert operating_hours(stored) == 1241


def test_an_estimator_added_later_catches_up_and_says_from_when(stored):
    stored.restart(CONFIG + HOURS.replace("hours]", "second]").replace("1000", "0"))
    caught_up = operating_hours(stored, "second")
    assert 72 <= caught_up < 120
    (event,) = stored.events("config")
    assert format_time(START + (239 - int(caught_up)) * HOUR) in event["message"]


def test_a_removed_estimator_comes_back_from_the_archive_with_the_hours_between(stored):
    stored.restart(SIGNALS + LINE)
    run(stored, 241, 260)
    stored.restart(CONFIG)
    assert operating_hours(stored) == 1260


@pytest.mark.parametrize("claimed_at_once", [True, False])
@pytest.mark.parametrize(
    ("old", "new", "table"),
    [("hours]", "rotor]", "estimators.rotor]"), ("assets.unit.", "assets.st1.", None)],
)
def test_a_renamed_one_claims_its_state_for_good(stored, claimed_at_once, old, new, table):
    renamed = CONFIG.replace(old, new)
    if not claimed_at_once:
        stored.restart(renamed)
    if table:
        stored.restart(renamed.replace(table, f'{table}\nrenamed_from = "hours"'))
    else:
        stored.restart(f'[assets.st1]\nrenamed_from = "unit"\n{renamed}')
    stored.restart(renamed)
    run(stored, 241, 250)
    stored.take([("speed", START + 245 * HOUR, 0.0)])
    assert operating_hours(stored, "rotor" if table else "hours") == 1249


def test_a_correction_records_who_and_survives_a_crash_and_a_rewind(stored):
    reply = stored.command(command="correct", estimator="hours", operating_hours=5000, by="planner")
    assert (reply["ok"], reply["by"]) == (True, "planner")
    assert reply["previous"]["values"]["operating_hours"] == 1240
    stored.crash()
    run(stored, 241, 250)
    stored.take([("speed", START + 200 * HOUR, 0.0)])
    assert operating_hours(stored) == 5010


def test_a_part_replaced_yesterday_has_run_since_then(stored):
    time = format_time(START + 216 * HOUR)
    assert stored.command(command="replace", estimator="hours", time=time, id="new-rotor")["ok"]
    assert operating_hours(stored) == 24
    stored.restart()
    assert stored.command(command="replace", estimator="hours", id="new-rotor")["repeat"]
    assert operating_hours(stored) == 24


@pytest.mark.parametrize("fault", ["raises", "nan"])
def test_a_failing_estimator_is_isolated_and_catches_up_after_a_fix(
    stored, tmp_path, monkeypatch, fault
):
    blr = load_plugin("estimators", "blr")
    sound = blr.result
    if fault == "raises":
        monkeypatch.setattr(blr, "observe_many", lambda *_: 1 / 0)
    else:
        nan = {"values": {"slope": float("nan")}}
        monkeypatch.setattr(blr, "result", lambda *given: type(sound(*given))("ok", **nan))
    run(stored, 241, 480)
    stored.restart()
    assert operating_hours(stored) == 1480
    assert stored.asset.result("line")["rul"] is None
    assert [event["alarm"] for event in stored.events("alarm")] == ["estimator_fault"]

    monkeypatch.undo()
    stored.restart()
    assert_close(stored.asset.result("line")["rul"], from_the_start(tmp_path, CONFIG, "line", 480))
    assert stored.asset.alarm("estimator_fault")["state"] == "returned"
