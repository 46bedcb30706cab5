import json

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.signal import lfilter

from benchmarks.accuracy import change_points
from benchmarks.accuracy.change_points import detect
from monitor.api import DAY, HOUR, MINUTE, SECOND, Batch, Context, Setup, check_estimator
from monitor.contract.state import to_plain
from monitor_plugins.estimators.change_point import ChangePoint
from tests.support.data import shared_data

pytestmark = pytest.mark.filterwarnings("error")

ROWS = np.arange(700)
STORY = 50 + 20 * (ROWS >= 150) + 0.1 * np.maximum(ROWS - 400, 0)


def noise(count=700, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def wander(count=700, time_constant=30, seed=1):
    memory = np.exp(-1 / time_constant)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise(count, seed))


def events(values, step=DAY, **settings):
    return detect(np.arange(len(values)), values, step, **settings)


def observed(values, step=DAY):
    estimator = ChangePoint(ChangePoint.settings_model(signal="y"), Setup())
    state = estimator.start(np.random.default_rng(0))
    times = np.arange(len(values)) * step
    estimator.observe_many(state, Batch(times, times / HOUR, {"signal": values}, {}))
    return state, estimator.result(state, Context(times.item(-1), 0.0))


def assert_is_the_story(found, scale=1.0):
    step, ramp = found
    assert (step.shape, step.onset, ramp.shape) == ("step", 150, "ramp")
    assert step.size == pytest.approx(20 * scale, rel=0.15)
    assert ramp.onset == pytest.approx(400, abs=50)
    assert ramp.size * scale > 0


def test_conforms():
    check_estimator(ChangePoint)


@pytest.mark.parametrize(
    "case",
    [
        lambda: change_points.false_alarms(6, 1100),
        lambda: change_points.steps(20),
        lambda: change_points.ramps(10),
        lambda: change_points.bearings(shared_data("bearing-vibration/rms.csv")),
    ],
    ids=["false alarms", "steps", "ramps", "bearing"],
)
def test_meets_its_accuracy_target(case):
    *row, met = case()
    assert met, row


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (-1, 0), (1, 1e9)])
def test_unit_sign_and_zero_make_no_difference(scale, offset):
    assert_is_the_story(events(scale * (STORY + noise() + wander()) + offset), scale)


@pytest.mark.parametrize(("step", "every"), [(SECOND, "365d"), (30 * DAY, "1000y")])
def test_finds_the_same_changes_each_second_and_each_month(step, every):
    assert_is_the_story(events(STORY + noise() + 0.5 * wander(), step, false_alarm_every=every))


def test_spikes_are_not_changes_and_hide_none():
    values = STORY + noise() + wander()
    values[[0, 60, 61, 145, 230, 390, 520]] += [40, 80, 80, -30, 1e30, 25, -500]
    assert_is_the_story(events(values))


@pytest.mark.parametrize("onset", range(360, 390, 3))
def test_a_step_is_found_at_once_wherever_it_falls_between_looks(onset):
    values = noise(420) + 12 * (np.arange(420) >= onset)
    (step,) = events(values, SECOND)
    assert step.onset == onset
    assert step.time - step.onset <= 10


def test_a_step_within_the_noise_is_found_in_time():
    last = events(noise() + (ROWS >= 300))[-1]
    assert (last.shape, last.onset) == ("step", pytest.approx(300, abs=15))


def test_a_ramp_is_one_event_and_its_end_another():
    begins, ends = events(noise() + 0.2 * np.clip(ROWS - 200, 0, 300))
    assert (begins.shape, ends.shape) == ("ramp", "ramp")
    assert [begins.onset, ends.onset] == pytest.approx([200, 500], abs=15)
    assert begins.size > 0 > ends.size


def test_a_step_during_a_ramp_leaves_the_ramp_standing():
    values = noise() + wander() + 0.1 * np.maximum(ROWS - 200, 0) - 25 * (ROWS >= 500)
    values = values[:560]
    assert [one.shape for one in events(values)] == ["ramp", "step"]
    assert observed(values)[1].values["slope_per_day"] == pytest.approx(0.1, rel=0.15)


def test_each_of_many_steps_is_found():
    found = events(noise() + 15 * (ROWS // 60))
    assert [(one.shape, one.onset) for one in found] == [("step", at) for at in range(60, 700, 60)]


def test_an_outage_during_a_ramp_is_not_a_step():
    days = ROWS[(ROWS < 450) | (ROWS > 600)]
    found = detect(days, noise(len(days)) + 0.1 * np.maximum(days - 200, 0))
    assert [one.shape for one in found] == ["ramp"]


@pytest.mark.parametrize("seed", range(6))
def test_a_step_during_an_outage_is_a_step(seed):
    days = ROWS[(ROWS < 130) | ((ROWS >= 150) & (ROWS < 180))]
    values = noise(180, seed) + 2 * wander(180, seed=seed + 10) + 20 * (ROWS[:180] >= 140)
    first = next(one for one in detect(days, values[days]) if one.time >= 150)
    assert (first.shape, first.onset) == ("step", 150)


def test_a_stuck_value_is_no_change_and_is_pointed_out():
    values = noise() + 2 * wander()
    values[200:450] = values[199]
    assert events(values[:450]) == events(np.full(700, 0.1)) == []
    assert observed(values[:300])[1].notes == ["The last 101 observations are all the same."]


def test_a_value_that_comes_unstuck_raises_no_more_than_the_set_rate():
    found = []
    for seed in range(8):
        values = noise(365, seed) + 2 * wander(365, seed=seed + 10)
        values[120:270] = values[119]
        found += events(values)
    assert len(found) <= 4


def test_a_noiseless_signal_gives_exact_answers():
    assert events(5.1 + 20 * (ROWS >= 300)) == [(303, 300, "step", pytest.approx(20))]
    (ramp,) = events(0.1 * np.maximum(ROWS[:400] - 300, 0))
    assert (ramp.onset, ramp.size) == (pytest.approx(300, abs=1), pytest.approx(0.1, rel=0.2))


def test_a_daily_cycle_is_learned():
    hours = np.arange(2000)
    assert events(3 * np.sin(2 * np.pi * hours / 24) + 0.3 * noise(2000), HOUR) == []


def test_a_longer_time_between_false_alarms_finds_a_ramp_later():
    values = noise() + wander() + 0.05 * np.maximum(ROWS - 300, 0)
    soon, late = (events(values, false_alarm_every=span)[0] for span in ("1y", "1000y"))
    assert 300 < soon.time < late.time


def test_a_long_fast_stream_raises_nothing_and_keeps_a_small_state():
    state, estimate = observed(0.3 * noise(100_000) + wander(100_000), MINUTE)
    assert estimate.values["changes"] == 0
    assert len(json.dumps(to_plain(state))) < 100_000


def test_is_learning_until_it_has_a_baseline():
    assert observed(noise(20))[1].status == "learning"
    estimate = observed(STORY + noise())[1]
    assert (estimate.status, estimate.rul, estimate.values["shape"]) == ("ok", None, "ramp")
    assert estimate.values["level"] == pytest.approx(STORY[-1], abs=1)


def test_no_time_between_false_alarms_is_refused():
    with pytest.raises(ValidationError, match="longer than zero"):
        ChangePoint.settings_model(signal="y", false_alarm_every="0d")
