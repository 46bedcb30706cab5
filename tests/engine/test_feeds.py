"""Gates, windows and clocks, seen through the line that `blr` fits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.contract.time import DAY, HOUR
from monitor.engine.asset import Asset
from monitor.engine.series import Series, between
from tests.support.plant import NOW, START, assert_close, plant_of

HOURS = np.arange(240)
TIMES = START + HOURS * HOUR


def asset_with(keys, **options):
    config = f"""
    [assets.u.signals]
    x = {{}}
    power = {{}}
    cycles = {{ unit = "cycles" }}
    [assets.u.estimators.hours]
    kind = "eoh"
    speed = "power"
    running_above = 100
    initial = "new"
    [assets.u.alarms.life]
    watch = "line.rul.p05"
    below = 1200
    [assets.u.estimators.line]
    kind = "blr"
    signal = "x"
    threshold = 1000
    alpha = 1e-12
    beta = 1e12
    {keys}
    """
    return Asset(plant_of(config).assets["u"], **options)


def life(keys, **columns):
    asset = asset_with(keys)
    asset.feed({name: (TIMES, np.asarray(one, float)) for name, one in columns.items()}, NOW)
    return asset.result("line")["rul"]


def test_a_gate_read_at_the_same_instant_keeps_readings_out():
    power = np.where(HOURS % 2, 700, 0)
    rul = life("when = { power = { above = 620 } }", x=np.where(power, HOURS, -500), power=power)
    assert rul["p50"] == pytest.approx(1000 - 239)


def test_a_window_gives_its_mean_once_it_has_closed():
    daily_swing = np.where(HOURS % 24 < 12, 50, -50)
    last_closed_mean_hour = 8 * 24 + 11.5
    rul = life('window = "1d"', x=HOURS + daily_swing)
    assert rul["p50"] == pytest.approx(1000 - last_closed_mean_hour)


def test_life_on_operating_hours_is_dated_by_recent_usage():
    power = np.where(HOURS % 24 < 12, 700, 0)
    run = np.concatenate([[0], np.cumsum(power[:-1] > 0)])
    rul = life('clock = "hours.operating_hours"', x=run, power=power)
    assert rul["p50"] == pytest.approx(1000 - 120)
    # 880 running hours at half duty are 73 days after 10 January.
    assert rul["due"].startswith("2024-03-2")


def test_a_counter_that_is_reset_does_not_run_backwards():
    counter = np.where(HOURS < 100, HOURS, HOURS - 99)
    counter[100] = 0
    true_count = np.where(HOURS < 100, HOURS, HOURS - (HOURS == 100))
    rul = life('clock = "cycles"\nrul_horizon = 1e6', x=true_count, cycles=counter)
    assert (rul["unit"], rul["p50"]) == ("cycles", pytest.approx(1000 - 239))


def test_a_life_beyond_the_horizon_is_null():
    assert life('rul_horizon = "10d"', x=HOURS)["p05"] is None


@settings(max_examples=25)
@given(st.lists(st.integers(0, 240 * HOUR), max_size=8), st.sampled_from(["", 'window = "5h"']))
def test_how_history_is_cut_and_asked_about_changes_nothing(cuts, window):
    random = np.random.default_rng(1)
    block = {
        "x": Series(TIMES + 9, HOURS + random.normal(0, 3, 240)),
        "power": Series(TIMES[::7], random.choice([0.0, 700.0], 35, p=[0.2, 0.8])),
    }
    keys = f'clock = "hours.eoh"\nwhen = {{ power = {{ above = 100 }} }}\n{window}'
    whole, cut = asset_with(keys), asset_with(keys, every=DAY)
    expected = whole.feed(block, NOW)
    edges = [START - 1, *sorted(START + one for one in cuts), NOW]
    found = [
        record
        for row in range(len(edges) - 1)
        for record in cut.feed(between(block, edges[row], edges[row + 1]), NOW)
    ]
    assert_close([record for record in found if record["type"] != "result"], expected)
    assert_close(cut.result("line"), whole.result("line"))
    assert any(record["type"] == "alarm" for record in expected)
