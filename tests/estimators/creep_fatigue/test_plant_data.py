"""Through the engine, with data as plants send it."""

import json

import numpy as np
import pytest

from monitor.api import InputError, check_estimator
from monitor.contract.state import from_plain, to_plain
from monitor_plugins.estimators.creep_fatigue import CreepFatigue
from tests.estimators.creep_fatigue.rig import Rig, asset, damages, feed, flat, reference, steady


def outcome(history, units=("degC", "rpm"), **keys):
    unit = asset(units, **keys)
    events = feed(unit, *history)
    return unit.result("rotor"), events


def of_type(events, kind):
    return [event for event in events if event["type"] == kind]


def on_change(values, deadband):
    sent, last = np.full(len(values), np.nan), np.inf
    for row, value in enumerate(values.tolist()):
        if abs(value - last) >= deadband or row == len(values) - 1:
            sent[row] = last = value
    return sent


@pytest.fixture(scope="module")
def clean():
    return damages(outcome(reference())[0]["values"])


def test_conforms():
    check_estimator(CreepFatigue)


@pytest.mark.parametrize("seconds", [1, 600])
def test_the_sampling_rate_does_not_change_the_damage(seconds, clean):
    result, _ = outcome(reference(seconds=seconds))
    assert damages(result["values"]) == pytest.approx(clean, rel=0.1)


@pytest.mark.parametrize("speed_on_change", [False, True])
def test_sampling_on_change_gives_the_same_damage(speed_on_change, clean):
    hours, celsius, rpm = reference(seconds=5)
    rpm = on_change(rpm, 5) if speed_on_change else rpm
    result, events = outcome((hours, on_change(celsius, 0.5), rpm))
    assert damages(result["values"]) == pytest.approx(clean, rel=0.1)
    assert len(of_type(events, "start")) == 1
    assert not of_type(events, "wild_reading")


def test_fahrenheit_and_hertz_give_the_same_damage(clean):
    hours, celsius, rpm = reference()
    result, _ = outcome((hours, celsius * 1.8 + 32, rpm / 60), ("degF", "Hz"))
    assert damages(result["values"]) == pytest.approx(clean, rel=1e-6)


def test_a_temperature_read_hourly_runs_straight_between_faster_speeds(clean):
    hours, celsius, rpm = reference()
    result, _ = outcome((hours, np.where(hours % 1, np.nan, celsius), rpm))
    assert damages(result["values"]) == pytest.approx(clean, rel=0.02)


def test_a_month_of_sensor_noise_costs_under_a_hundredth_of_a_start(clean):
    hours, celsius, rpm = steady(720)
    noise = np.random.default_rng(0).normal(0, 1, (2, len(hours)))
    result, events = outcome((hours, celsius + noise[0], rpm + noise[1]))
    for name in ("bore_fatigue", "surface_fatigue"):
        assert result["values"][name] < 0.01 * clean[name]
    assert not events


@pytest.mark.parametrize("seconds", [60, 900])
@pytest.mark.parametrize(
    ("signal", "hour", "value"),
    [
        *((1, 30, celsius) for celsius in (0, 450, 700, 3276.7, -9999)),
        (1, 4, 0),
        (1, 80, 850),
        *((2, 30, rpm) for rpm in (0, 5000, 65_535, -9999)),
        (2, 80, 3600),
    ],
)
def test_one_wild_reading_invents_no_peak_and_is_reported(seconds, signal, hour, value):
    history = reference(seconds=seconds)
    expected = damages(outcome(history)[0]["values"])
    history[signal][hour * 3600 // seconds] = value
    result, events = outcome(history)
    assert damages(result["values"]) == pytest.approx(expected, rel=1e-3)
    assert [event["value"] for event in of_type(events, "wild_reading")] == [value]
    assert len(of_type(events, "start")) == 1
    assert any("Wild readings" in note for note in result["notes"])


def test_a_wild_reading_does_not_show_while_it_waits_for_its_verdict():
    rig = Rig().play(*steady(1)).play([1.02], [0], [5000])
    assert rig.values["bore_stress"] == pytest.approx(148.37, abs=0.01)
    assert rig.values["surface_fatigue"] == 0


def test_a_wild_reading_after_a_long_quiet_spell_invents_no_peak():
    hours = np.array([0, 1, 2, 30, 30.01, 40])
    result, events = outcome((hours, np.array([538, 538, 538, 0, 538, 538.0]), 3600 + 0 * hours))
    assert result["values"]["surface_fatigue"] == 0
    assert len(of_type(events, "wild_reading")) == 1


@pytest.mark.parametrize("rows", [slice(0, 1), slice(1, 2), slice(30, 40)])
def test_a_wild_opening_or_a_short_dropout_invents_no_peak(rows):
    history = steady(3)
    history[1][rows] = 0
    result, events = outcome(history)
    assert result["values"]["surface_fatigue"] == 0
    assert len(of_type(events, "wild_reading")) == 1


def test_a_real_quench_is_believed_and_flagged_as_beyond_the_fatigue_model():
    hours, celsius, rpm = steady(6)
    result, events = outcome((hours, np.where(hours > 2, 238, celsius), rpm))
    assert result["values"]["surface_fatigue"] > 1e-3
    assert not of_type(events, "wild_reading")
    assert any("plastic strain factor" in note for note in result["notes"])


@pytest.mark.parametrize("first", [1.5, 20, 53])
def test_a_six_hour_gap_invents_no_peak_and_is_reported(first, clean):
    hours, celsius, rpm = reference()
    seen = (hours <= first) | (hours >= first + 6)
    result, events = outcome((hours[seen], celsius[seen], rpm[seen]))
    assert result["values"]["surface_fatigue"] <= 1.001 * clean["surface_fatigue"]
    assert result["values"]["unobserved_hours"] == pytest.approx(6)
    assert [event["hours"] for event in of_type(events, "gap")] == [pytest.approx(6)]


def test_a_gap_counts_in_the_last_known_state_unless_it_passes_max_gap():
    hours, celsius, rpm = steady(500)
    seen = (hours <= 50) | (hours >= 450)
    history = hours[seen], celsius[seen], rpm[seen]
    bridged, blind = outcome(history)[0]["values"], outcome(history, max_gap="10d")[0]["values"]
    assert bridged["bore_creep"] == pytest.approx(5 * blind["bore_creep"])
    assert bridged["unobserved_hours"] == blind["unobserved_hours"] == pytest.approx(400)


def test_creep_goes_on_in_a_small_state_while_the_thermocouple_is_dead():
    hours, celsius, rpm = steady(500, per_hour=360)
    rpm += np.random.default_rng(0).normal(0, 1, len(rpm))
    expected = Rig().play(hours, celsius, rpm).values["bore_creep"]
    unit = asset()
    feed(unit, hours, np.where(hours > 10, np.nan, celsius), rpm)
    result = unit.result("rotor")
    assert result["values"]["bore_creep"] == pytest.approx(expected, rel=1e-3)
    assert any("held at its last value for 490" in note for note in result["notes"])
    assert len(json.dumps(to_plain(unit.pipeline.runners["rotor"].own))) < 20_000


def test_the_state_does_not_grow_over_a_year_of_minutes():
    rig, sizes = Rig(), []
    hours, celsius, rpm = reference(7)
    for month in range(12):
        rig.play(hours[1:] + month * hours[-1], celsius[1:], rpm[1:])
        sizes.append(len(json.dumps(to_plain(rig.state))))
    assert len(rig.of_type("start")) == 84
    assert max(sizes) < 10_000


def hostile_history(random):
    count = 700
    spans = random.choice(
        [1 / 3600, 1 / 60, 0.1, 1, 30, 200], count, p=SPAN_SHARES[random.integers(3)]
    )
    hours = spans.cumsum()
    celsius = (300 + 200 * np.sin(hours / 7) + random.normal(0, 2, count)).round(1)
    celsius += 80 * (random.random(count) < 0.02).cumsum() % 160
    rpm = random.choice([0, 900, 1300, 3000, 3600], count)[np.arange(count) // 25]
    rpm = rpm + random.normal(0, 4, count)
    for column, wild in ((celsius, (0, 800, 5000)), (rpm, (0, 4800, 1e6))):
        rows = random.random(count) < 0.03
        column[rows] = random.choice(wild, rows.sum())
        column[random.random(count) < random.choice([0, 0.3, 0.95])] = np.nan
    rows = ~(np.isnan(celsius) & np.isnan(rpm))
    return hours[rows], celsius[rows], rpm[rows], random.random((2, rows.sum())) < 0.05


SPAN_SHARES = [
    (0.5, 0.4, 0.1, 0, 0, 0),
    (0.1, 0.4, 0.3, 0.18, 0.01, 0.01),
    (0, 0, 0.2, 0.5, 0.2, 0.1),
]


@pytest.mark.parametrize("seed", range(12))
def test_cutting_and_restoring_a_hostile_history_changes_nothing(seed):
    random = np.random.default_rng(seed)
    hours, celsius, rpm, late = hostile_history(random)
    keys = {"max_gap": "7d", "initial": {"operating_hours": 900 * (seed % 2), "starts": seed % 2}}
    whole = Rig(**keys).play(hours, celsius, rpm, {"temperature": late[0], "speed": late[1]})
    cut, first = Rig(**keys), 0
    while first < len(hours):
        rows = slice(first, first := first + random.choice([1, 1, 2, 9]))
        overdue = {"temperature": late[0, rows], "speed": late[1, rows]}
        cut.play(hours[rows], celsius[rows], rpm[rows], overdue)
        if random.random() < 0.1:
            saved = json.dumps(to_plain(cut.state))
            json.dumps(dict(cut.values), allow_nan=False)
            assert json.dumps(to_plain(cut.state)) == saved
            cut.state = from_plain(CreepFatigue.state_model, json.loads(saved))
    assert [(e.type, e.time) for e in cut.events] == [(e.type, e.time) for e in whole.events]
    for one, other in zip(cut.events, whole.events, strict=True):
        assert flat(one.fields) == pytest.approx(flat(other.fields), rel=1e-8)
    assert flat(cut.values) == pytest.approx(flat(whole.values), rel=1e-8)
    assert cut.result.notes == whole.result.notes
    if whole.result.rul:
        assert cut.result.rul.quantiles == pytest.approx(whole.result.rul.quantiles, rel=1e-8)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"bore_radius": 0.5}, "bore_radius: .*no wall"),
        ({"bore_radius": -0.1}, "bore_radius"),
        ({"outer_radius": 400}, "outer_radius: .*metres"),
        ({"outer_radius": 2.9}, "outer_radius: .*burst"),
        ({"units": (None, "rpm")}, "temperature: .*no unit"),
        ({"units": ("degC", "MW")}, "speed: .*rpm"),
        ({"initial": "old"}, 'initial: write "new"'),
        ({"initial": {"bore_creep": 0.1}}, "initial: also give surface_creep"),
        ({"material": "1CrMo"}, 'material: give "1CrMoV"'),
        ({"material": {"creep": [9, 28]}}, "material.creep: .*does not fall"),
        ({"material": {"modulus": 180e9}}, "material.modulus"),
        ({"interaction": {"alpha": 1}}, "interaction.*beta"),
        ({"probability_bands": [0.1, 0.01, 0.2, 0.3]}, "probability_bands: .*rising"),
    ],
)
def test_a_mistake_is_refused_by_name(keys, named):
    with pytest.raises(InputError, match=named):
        asset(**keys)
