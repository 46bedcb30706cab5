import csv
import json

import numpy as np
import pytest

from monitor.api import HOUR, Batch, Context, InputError, Setup, check_estimator, parse_time
from monitor.config.load import plan_plant
from monitor.contract.state import from_plain, to_plain
from monitor.engine.asset import Asset
from monitor_plugins.estimators.eoh import Eoh
from monitor_plugins.estimators.eoh.announcements import WORDS
from tests.support.data import shared_data

START, LATER = parse_time("2020-01-01"), parse_time("2100-01-01")
KEYS = {"speed": "speed", "running_above": 2700, "initial": "new"}
FACTORS = {"hot": 10, "warm": 30, "cold": 100, "trip": 50}


def instants(hours):
    return START + np.rint(np.asarray(hours) * HOUR).astype(np.int64)


class Unit:
    """An asset with one `eoh`, fed (hour, value) pairs by signal."""

    def __init__(self, stale_after="1y", **keys):
        signals = {name: {"topic": name} for name in ("speed", "events", "metal")}
        signals["speed"]["stale_after"], signals["metal"]["unit"] = stale_after, "degF"
        tables = {"signals": signals, "estimators": {"hours": {"kind": "eoh", **KEYS, **keys}}}
        self.asset = Asset(plan_plant({"assets": {"unit": tables}}).assets["unit"])
        self.events = []

    def feed(self, speed=(), **others):
        columns = {
            name: (
                instants([at for at, _ in pairs]),
                np.array([WORDS.get(v, v) for _, v in pairs], float),
            )
            for name, pairs in {"speed": list(speed), **others}.items()
            if len(pairs)
        }
        self.events += self.asset.feed(columns, LATER)
        return self

    def command(self, command, **fields):
        return self.asset.command({"command": command, "estimator": "hours", **fields}, LATER)[-1]

    @property
    def result(self):
        return self.asset.result("hours")

    def read(self, *names):
        values = [self.result["values"][name] for name in names]
        return values if len(names) > 1 else values[0]

    def of_type(self, kind):
        return [event for event in self.events if event["type"] == kind]


def runs(*spans, end=None):
    """Speed on change, for runs given as (from, to) hours."""
    changes = [pair for first, last in spans for pair in ((first, 3000), (last, 0))]
    return [(0, 0), *changes, *([(end, 0)] if end else [])]


def test_conforms():
    check_estimator(Eoh)


@pytest.mark.parametrize(
    ("hours", "starts", "eoh"),
    [
        (73_547, 39, 74_327),
        (93_937, 58, 95_097),
        (155_315, 134, 157_995),
        (190_551, 556, 201_671),
        (201_535, 582, 213_175),
    ],
)
def test_the_thesis_s_table_reproduces_from_counters_and_from_readings(hours, starts, eoh):
    assert Unit(initial={"operating_hours": hours, "starts": starts}).read("eoh") == eoh
    run = hours / starts
    spans = [(1 + n * (run + 30), 1 + n * (run + 30) + run) for n in range(starts)]
    found = Unit().feed(runs(*spans)).read("operating_hours", "starts", "eoh")
    assert found == pytest.approx([hours, starts, eoh], abs=1e-3)


@pytest.mark.parametrize(
    ("column", "level", "expected"), [("NPS", 25, [190.0, 16]), ("MORTLK12", 14.15, [481.5, 27])]
)
def test_measured_load_gives_the_published_hours_and_starts(column, level, expected):
    with shared_data("unit-load/june-2017.csv").open() as file:
        rows = [(parse_time(row["timestamp"]), float(row[column])) for row in csv.DictReader(file)]
    unit = Unit(running_above=level).feed(((time - START) / HOUR, mw) for time, mw in rows)
    assert unit.read("operating_hours", "starts") == expected
    assert len(unit.of_type("start")) == expected[1]


def test_chatter_around_running_speed_is_one_start():
    chatter = [(1 + n / 6, 2650 + 100 * (n % 2)) for n in range(30)]
    assert Unit().feed([(0, 0), *chatter, (7, 3000), (9, 0)]).read("starts") == 1


def test_a_first_reading_that_is_already_running_is_no_start():
    assert Unit().feed([(0, 3000), (5, 0)]).read("operating_hours", "starts") == [5, 0]


def test_a_speed_that_drops_out_for_a_minute_is_no_start():
    assert Unit().feed([(0, 3000), (5, 0), (5 + 1 / 60, 3000), (9, 0)]).read("starts") == 0


def test_a_breaker_s_state_serves_as_the_signal():
    unit = Unit(running_above=0.5).feed([(0, 0), (1, 1), (4, 0), (9, 1), (10, 0)])
    assert unit.read("operating_hours", "starts") == [4, 2]


def test_starts_are_classed_and_priced_by_time_off_line():
    unit = Unit(life_factor=FACTORS).feed(runs((1, 2), (14, 15), (87, 88), (161, 162)))
    assert [event["class"] for event in unit.of_type("start")] == ["cold", "hot", "warm", "cold"]
    assert unit.read("starts_hot", "starts_warm", "starts_cold", "eoh") == [1, 1, 2, 4 + 240]


def test_metal_temperature_overrules_time_off_line():
    metal = [(0, 800), (9, 211), (19, 213), (29, 9999)]
    unit = Unit(temperature="metal").feed(runs((1, 2), (10, 11), (20, 21), (30, 31)), metal=metal)
    assert [event["class"] for event in unit.of_type("start")] == ["hot", "cold", "warm", "warm"]


@pytest.mark.parametrize(
    "events",
    [
        [(9.5, 1), (49.5, 1)],
        [(0, 0), (9.5, 1), (9.6, 0), (50.5, 1), (50.6, 0)],
        [(hour / 2, int(19 <= hour < 40 or 99 <= hour < 120)) for hour in range(140)],
        [(0, 134), (10.2, 135), (49, 136)],
        [(9, "cold"), (49, "warm")],
    ],
    ids=["bare pulse", "pulse", "polled boolean", "counter", "word"],
)
def test_an_event_and_the_run_up_that_it_announces_are_one_start(events):
    unit = Unit(starts="events").feed(runs((10, 20), (50, 60)), events=events)
    assert unit.read("starts") == len(unit.of_type("start")) == 2


def test_a_counter_tells_of_starts_that_the_speed_missed():
    unit = Unit(starts="events").feed([(0, 0), (100, 0)], events=[(0, 134), (99, 137)])
    assert unit.read("starts") == 3


@pytest.mark.parametrize("glitch", [0, 65_535])
def test_a_counter_s_glitch_adds_no_starts(glitch):
    events = [(0, 134), (1, glitch), (2, 134), (3, 135)]
    assert Unit(starts="events").feed([(0, 0), (9, 0)], events=events).read("starts") == 1


def test_words_class_starts_and_count_trips():
    events = [(9, "hot"), (20, "trip"), (20.1, "trip"), (31, "cold")]
    unit = Unit(starts="events", life_factor=FACTORS).feed(runs((10, 20), (30, 40)), events=events)
    assert unit.read("starts_hot", "starts_cold", "trips", "eoh") == [1, 1, 1, 20 + 10 + 50 + 100]


def test_a_gap_counts_in_the_last_known_state_and_one_past_max_gap_as_nothing():
    unit = Unit("1h", max_gap="2d").feed([(0, 3000), (1, 3000), (7, 3000), (107, 3000), (108, 0)])
    assert unit.read("operating_hours", "unobserved_hours", "starts") == [8, 106, 0]
    assert [event["hours"] for event in unit.of_type("gap")] == [6, 100]
    assert len(unit.result["notes"]) == 2


def daily(days, hours_a_day=12):
    return [(hour, 3000 * (6 <= hour % 24 < 6 + hours_a_day)) for hour in range(24 * days + 1)]


def test_remaining_life_is_calendar_time_at_the_recent_pace():
    rul = Unit(threshold=32 * 300).feed(daily(200)).result["rul"]
    assert rul["p50"] == pytest.approx(2400, rel=0.02)
    assert 1400 < rul["p05"] < rul["p50"] < rul["p95"] < 4000


def test_a_unit_that_runs_all_the_time_cannot_get_there_much_sooner():
    rul = Unit(threshold=10_000).feed((hour, 3000) for hour in range(2001)).result["rul"]
    assert 7800 < rul["p05"] <= rul["p50"] == pytest.approx(8000)


def test_an_idle_unit_may_yet_be_called_on():
    rul = Unit(threshold=1000).feed(daily(14, 0)).result["rul"]
    assert rul["p50"] is None
    assert 1000 < rul["p05"] < 5000


def test_the_interval_holds_the_truth_for_simulated_random_duty():
    random, held, late = np.random.default_rng(0), 0, 0
    for _ in range(100):
        means = random.uniform(5, 300, 2)
        edges = (random.exponential(means, (3000, 2)) + 1).ravel().cumsum()
        hours = np.union1d(edges, np.arange(0, edges[-1], 24))
        speeds = 3000.0 * (edges.searchsorted(hours, "right") % 2)
        seen = hours.searchsorted(4000)
        eoh = play(make(), hours, speeds)[1].tracks["eoh"]
        estimator = make(threshold=eoh[seen - 1] + 3000)
        truth = hours[eoh.searchsorted(eoh[seen - 1] + 3000)] - hours[seen - 1]
        rul = estimator.result(play(estimator, hours[:seen], speeds[:seen])[0], Context(0, 0)).rul
        held += rul.percentile(5) <= truth <= rul.percentile(95)
        late += rul.percentile(5) > truth
    assert held >= 85
    assert late <= 8


def test_status_goes_from_learning_to_exceeded():
    assert Unit().feed([(0, 3000), (5, 3000)]).result["status"] == "learning"
    assert Unit(threshold=5).feed([(0, 3000), (5, 3000)]).result["status"] == "exceeded"


def test_replace_counts_from_zero_and_not_from_initial():
    unit = Unit(initial={"operating_hours": 1000, "starts": 10}).feed(daily(10))
    assert unit.command("replace")["previous"]["values"]["eoh"] == 1200 + 320
    unit.feed(daily(12)[241:])
    assert unit.read("operating_hours", "starts", "eoh") == [24, 2, 64]


def test_correct_sets_counters_without_changing_the_pace():
    unit = Unit(threshold=9600).feed(daily(100))
    assert unit.command("correct", operating_hours=4400)["ok"]
    assert unit.read("operating_hours", "starts", "eoh") == [4400, 100, 6400]
    assert unit.result["rul"]["p50"] == pytest.approx(2400, rel=0.02)
    assert "no counter" in unit.command("correct", hours=1)["error"]
    assert "whole number" in unit.command("correct", starts=200.5)["error"]


def make(**keys):
    return Eoh(Eoh.settings_model.model_validate(KEYS | keys), Setup())


def play(estimator, hours, speeds, state=None, late=None, **others):
    state = state or estimator.start(np.random.default_rng(0))
    values = {"speed": np.asarray(speeds, float), **others}
    overdue = dict.fromkeys(values, np.zeros(len(hours), bool) if late is None else late)
    return state, estimator.observe_many(state, Batch(instants(hours), hours, values, overdue))


def test_an_edited_life_factor_prices_only_later_starts():
    hours, speeds = np.array(daily(4), float).T
    state, edited = play(make(), hours[:48], speeds[:48])[0], make(life_factor=5)
    state, _ = play(edited, hours[48:], speeds[48:], edited.carry_over(state))
    result = edited.result(state, Context(0, 0))
    assert result.values["eoh"] == 48 + 2 * 20 + 2 * 5
    assert "Earlier starts keep" in result.notes[0]


@pytest.mark.parametrize("seed", range(18))
def test_cutting_and_restoring_a_hostile_history_changes_nothing(seed):
    random, count = np.random.default_rng(seed), 300
    hours = random.choice([0.01, 0.2, 3, 200], count, p=(0.4, 0.3, 0.28, 0.02)).cumsum()
    said = [[0, 1], list(WORDS.values()), [0, 7, 8, 9, 500]][seed % 3]
    columns = {
        "speeds": random.choice([0, 1500, 2600, 3000.0], count)[np.arange(count) // 3],
        "starts": random.choice(said, count)[np.arange(count) // 5] * 1.0,
        "temperature": random.choice([50, 200, 500, 9999.0], count),
    }
    for column in columns.values():
        column[random.random(count) < random.choice([0, 0.3, 0.9])] = np.nan
    columns["late"] = random.random(count) < 0.1
    keys = {"temperature": "metal", "life_factor": FACTORS, "max_gap": "7d", "starts": "events"}
    if seed % 2:
        del keys["starts"], columns["starts"]
    estimator = make(**keys)
    whole, expected = play(estimator, hours, **columns)
    state, events, eoh, first = None, [], [], 0
    while first < count:
        rows = slice(first, first := first + random.choice([1, 1, 2, 9]))
        part = {name: column[rows] for name, column in columns.items()}
        state, progress = play(estimator, hours[rows], state=state, **part)
        state = from_plain(Eoh.state_model, json.loads(json.dumps(to_plain(state))))
        events += progress.events
        eoh += progress.tracks["eoh"].tolist()
    assert events == expected.events
    assert eoh == expected.tracks["eoh"].tolist() == sorted(eoh)
    one, other = (estimator.result(each, Context(0, 0)) for each in (state, whole))
    assert one.values == other.values
    assert one.rul.quantiles == pytest.approx(other.rul.quantiles)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"initial": "old"}, 'initial: write "new"'),
        ({"initial": {"operating_hours": 5}}, "initial.starts"),
        ({"initial": {"operating_hours": 1e12, "starts": 1}}, "initial.operating_hours"),
        ({"life_factor": -1}, "life_factor"),
        ({"window": "1h"}, "window"),
        ({"temperature": "events"}, "temperature: .*no unit"),
    ],
)
def test_a_mistake_is_refused_by_name(keys, named):
    with pytest.raises(InputError, match=named):
        Unit(**keys)
