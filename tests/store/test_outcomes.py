"""Each reading has one outcome, and silence is judged on arrival time."""

import pytest

from monitor.contract.time import DAY, HOUR, MINUTE, SECOND, YEAR
from tests.support.plant import NOW, START, Stored

CONFIG = """
[assets.unit.signals]
x = { topic = "x", range = [0, 100] }
other = { topic = "other", stale_after = "1h" }
[assets.unit.estimators.line]
kind = "blr"
signal = "x"
threshold = 80
"""


@pytest.fixture
def stored(tmp_path):
    with Stored(tmp_path / "state.db", CONFIG) as stored:
        stored.take(("x", START + minute * MINUTE, 1.0) for minute in range(30))
        yield stored


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize(
    ("time", "raw", "outcome"),
    [
        (START + DAY, "2.5", "accepted"),
        (START + SECOND, True, "accepted"),
        (START + MINUTE, 1, "duplicate"),
        (START + MINUTE, 2.0, "corrected"),
        (START + DAY, 101, "out_of_range"),
        (START + DAY, "Bad Input", "not_a_number"),
        (START + DAY, float("nan"), "not_a_number"),
        (NOW + 6 * MINUTE, 1.0, "future"),
        (NOW + 73 * YEAR, 1.0, "future"),
        (START - 3 * DAY, 1.0, "too_late"),
        (0, 1.0, "too_late"),
    ],
)
def test_a_reading_has_one_outcome(stored, restarted, time, raw, outcome):
    if restarted:
        stored.restart()
    before = stored.asset.signal("x")["readings"]
    stored.take([("x", time, raw), ("x", START + 31 * MINUTE, 1.0)])
    before[outcome] += 1
    before["accepted"] += 1
    assert stored.asset.signal("x")["readings"] == before


def test_a_silent_signal_raises_one_alarm_which_a_restart_does_not_clear(stored):
    stored.asset.watch(NOW + 4 * MINUTE, listening=NOW)
    assert not stored.asset.result("line")["stale"]
    stored.asset.watch(NOW + 2 * HOUR, listening=NOW)
    stored.restart()
    stored.asset.watch(NOW, listening=NOW)
    assert stored.asset.result("line")["stale"]
    assert [event["alarm"] for event in stored.events("alarm")] == ["data_lost"]

    stored.take([("x", START + HOUR, 1.0), ("other", START + HOUR, 1.0)])
    stored.asset.watch(NOW, listening=NOW)
    assert stored.asset.alarm("data_lost")["state"] == "returned"
    assert not stored.asset.result("line")["stale"]


def test_a_lost_broker_makes_results_stale_but_blames_no_signal(stored):
    stored.asset.watch(NOW + 2 * HOUR, listening=None)
    assert stored.asset.result("line")["stale"]
    assert stored.asset.alarm("data_lost")["state"] == "normal"


def test_a_clock_that_is_always_an_hour_slow_is_named(stored):
    for now in range(NOW, NOW + 12 * SECOND, SECOND):
        stored.asset.inlets["x"].offer(now - HOUR, 1.0, now)
        stored.asset.inlets["other"].offer(now, 1.0, now)
        stored.asset.watch(now, listening=NOW)
    assert "1h behind" in stored.asset.signal("x")["clock_problem"]
    assert stored.asset.signal("other")["clock_problem"] is None
