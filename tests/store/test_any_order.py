"""However readings arrive, and whenever the process dies, the results are those of good order."""

import numpy as np
import pytest

from monitor.contract.time import DAY, HOUR
from monitor.engine.asset import Asset
from tests.support.plant import NOW, START, Stored, assert_close, plant_of

CONFIG = """
[assets.unit.signals]
speed = { unit = "rpm" }
shaft = { unit = "um" }
power = { unit = "MW" }

[assets.unit.estimators.hours]
kind = "eoh"
speed = "speed"
running_above = 2700
initial = { operating_hours = 1000, starts = 10 }

[assets.unit.estimators.line]
kind = "blr"
signal = "shaft"
threshold = 80
clock = "hours.operating_hours"
when = { power = { above = 300 } }

[assets.unit.estimators.daily]
kind = "trend"
signal = "shaft"
threshold = 80
window = "6h"

[assets.unit.alarms.life]
watch = "line.rul.p05"
below = 900
[assets.unit.alarms.high]
watch = "shaft"
above = 47
on_delay = "2h"
"""


def simulated(seed, hours=400):
    random = np.random.default_rng(seed)
    times = START + np.arange(hours) * HOUR
    running = np.repeat(random.random(hours // 10) < 0.7, 10)
    return {
        "speed": (times, 3000.0 * running),
        "power": (times[::3] + 7, 500.0 * running[::3]),
        "shaft": (times, 40 + np.arange(hours) / 40 + random.normal(0, 0.5, hours)),
    }


def in_good_order(columns):
    asset = Asset(plant_of(CONFIG).assets["unit"])
    events = asset.feed(columns, NOW)
    return asset, events


def disordered(columns, random):
    """Doubled, held back by up to the rewind, and sometimes wrong before they are right."""
    arrivals = []
    for signal, (times, values) in columns.items():
        for time, value in zip(times.tolist(), values.tolist(), strict=True):
            arrival = time + int(random.random() ** 8 * 2.9 * DAY)
            arrivals += [(arrival, signal, time, value)] * (1 + (random.random() < 0.1))
            if random.random() < 0.03:
                arrivals.append((time - 1, signal, time, 3000.0 - value))
    return [reading for _, *reading in sorted(arrivals)]


@pytest.mark.parametrize("seed", range(12))
def test_disorder_and_crashes_change_no_result(tmp_path, seed):
    random, columns = np.random.default_rng(seed), simulated(seed)
    readings = disordered(columns, random)
    with Stored(tmp_path / "state.db", CONFIG) as stored:
        for part in np.array_split(np.arange(len(readings)), 30):
            stored.offer(readings[row] for row in part)
            for action in random.integers(7, size=2):
                if action == 0:
                    stored.asset.release(stored.asset.front.newest - HOUR)
                elif action == 1:
                    next(stored.asset.rewind(), None)
                    stored.store.must_commit()
                elif action == 2:
                    stored.asset.catch_up()
                elif action == 3:
                    stored.crash()
                else:
                    stored.checkpoint()
        stored.take([])

        ordered, events = in_good_order(columns)
        assert_close(stored.results(), {name: ordered.result(name) for name in stored.results()})
        for name in ("life", "high"):
            assert stored.asset.alarm(name)["active"] == ordered.alarm(name)["active"]
        for name, (times, _) in columns.items():
            assert stored.asset.signal(name)["readings"]["accepted"] == len(times)
        retracted = {event["event"] for event in stored.events("retracted")}
        standing = [one["time"] for one in stored.events("start") if one["id"] not in retracted]
        assert sorted(standing) == [one["time"] for one in events if one["type"] == "start"]
        ids = [event["id"] for event in stored.events()]
        assert len(ids) == len(set(ids))
        assert stored.asset.record.snapshots.times[0] > START


@pytest.mark.parametrize("seed", range(3))
def test_crashes_neither_repeat_nor_lose_an_event(tmp_path, seed):
    random, columns = np.random.default_rng(seed), simulated(seed)
    with Stored(tmp_path / "state.db", CONFIG) as stored:
        for hour in range(0, 400, 20):
            since, until = START + hour * HOUR, START + (hour + 20) * HOUR
            stored.offer(
                (name, time, value)
                for name, (times, values) in columns.items()
                for time, value in zip(times.tolist(), values.tolist(), strict=True)
                if since <= time < until
            )
            for action in random.permutation([stored.asset.catch_up, stored.checkpoint])[
                : hour % 3
            ]:
                action()
            stored.crash()
        assert_close(stored.events(), in_good_order(columns)[1])


@pytest.mark.parametrize("crashes", [False, True])
def test_an_alarm_in_an_instant_that_was_cut_in_two_is_raised_at_its_own_time(tmp_path, crashes):
    config = CONFIG.replace('on_delay = "2h"', "")
    columns = {
        "speed": (START + HOUR * np.arange(3), np.full(3, 3000.0)),
        "shaft": (START + HOUR * np.arange(3), np.array([40.0, 50.0, 40.0])),
    }
    with Stored(tmp_path / "state.db", config) as stored:
        stored.take([("speed", START, 3000.0), ("shaft", START, 40.0)])
        stored.take([("speed", START + HOUR, 3000.0)])
        stored.checkpoint()
        stored.offer([("shaft", START + HOUR, 50.0), ("shaft", START + 2 * HOUR, 40.0)])
        if crashes:
            stored.crash()
        stored.take([("speed", START + 2 * HOUR, 3000.0)])
        expected = Asset(plant_of(config).assets["unit"]).feed(columns, NOW)
        assert stored.events("alarm") == [one for one in expected if one["type"] == "alarm"] != []
