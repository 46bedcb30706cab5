"""`trend` without a fleet model."""

import json

import numpy as np
import pytest

from benchmarks.accuracy import ramps
from benchmarks.accuracy.trend import false_alarms, follow, ramp_score, trend
from monitor.api import HOUR, Batch, Context, SettingError, Setup, check_estimator
from monitor.contract.state import to_plain
from monitor_plugins.estimators.trend import Trend

DAYS = np.arange(500.0)
NOISE = np.random.default_rng(0).normal(0, 0.5, len(DAYS))
RAMP = 50 + 0.04 * DAYS + NOISE
DAYS_LEFT = (82.5 - 50) / 0.04 - DAYS[-1]


def result(values, hours=None, setup=None, **keys):
    hours = 24.0 * np.arange(len(values)) if hours is None else hours
    estimator = trend(setup, **{"threshold": 82.5, **keys})
    return next(follow(estimator, hours, np.asarray(values, float)))[1]


def days(estimate):
    assert estimate.status == "ok", estimate
    return estimate.rul.quantiles[[4, 49, 94]] / 24


def test_conforms():
    check_estimator(Trend)


def test_a_clean_ramp_is_projected_to_its_crossing():
    estimate = result(RAMP)
    low, median, high = days(estimate)
    assert 0.7 * DAYS_LEFT < low < DAYS_LEFT < high < 1.3 * DAYS_LEFT
    assert median == pytest.approx(DAYS_LEFT, rel=0.03)
    assert estimate.values == pytest.approx({"level": 69.96, "slope_per_day": 0.04}, rel=0.02)


@pytest.mark.parametrize(
    ("path", "crossing"),
    [
        (50 + 0.04 * DAYS, 812.5),
        (50 + 2 * np.exp(DAYS / 250), 250 * np.log(16.25)),
        (40 + 10 / (1 - DAYS / 1200), 1200 * (1 - 10 / 42.5)),
        (50 + 0.1 * np.maximum(DAYS - 400, 0), 725),
    ],
    ids=["line", "exponential", "crack", "late onset"],
)
@pytest.mark.parametrize("noise", [0, 0.2])
def test_the_interval_holds_a_path_with_a_known_crossing(path, crossing, noise):
    low, median, high = days(result(path + noise * NOISE))
    assert low < crossing - DAYS[-1] < high
    assert median == pytest.approx(crossing - DAYS[-1], rel=0.35)


def test_intervals_are_honest_on_straight_ramps():
    found = ramp_score(120, 0)
    assert 85 <= found.holds <= 97
    assert found.late <= 5
    assert found.median_error <= 8.5
    assert found.p05_over_truth >= 0.35


def test_intervals_are_honest_on_accelerating_ramps():
    found = ramp_score(120, ramps.ACCELERATING)
    assert found.holds >= 80
    assert found.late <= 15


def test_healthy_wandering_shafts_raise_no_alarm():
    assert false_alarms(100) <= 2


def test_a_healthy_shafts_first_weeks_raise_few_alarms():
    estimator, short = trend(threshold=82.5), []
    for shaft in ramps.healthy(40, days=120):
        results = follow(estimator, 24 * shaft.days, shaft.values, 24.0 * np.arange(10, 120, 20))
        short += [one.status == "ok" and days(one)[0] < 90 for _, one in results]
    assert np.mean(short) <= 0.05


@pytest.mark.parametrize("values", [50 + NOISE, 70 - 0.02 * DAYS + NOISE], ids=["flat", "mending"])
def test_a_signal_that_does_not_rise_has_no_breach_within_the_horizon(values):
    assert days(result(values))[0] > 50 * 365


@pytest.mark.parametrize("count", [1, 2, 7])
def test_a_few_readings_are_learning(count):
    assert result(RAMP[:count]).status == "learning"


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_unit_of_the_signal_changes_nothing(scale):
    scaled = result(RAMP * scale, threshold=82.5 * scale)
    assert days(scaled) == pytest.approx(days(result(RAMP)), rel=1e-4)


def test_a_falling_signal_mirrors_a_rising_one():
    rising, falling = result(RAMP), result(100 - RAMP, threshold=17.5, direction="falling")
    assert days(falling) == pytest.approx(days(rising), rel=1e-4)
    assert falling.values["slope_per_day"] == pytest.approx(-rising.values["slope_per_day"])
    mirrored = 100 - np.array(rising.details["forecast"]["p95"])
    assert falling.details["forecast"]["p05"] == pytest.approx(mirrored, rel=1e-4)


@pytest.mark.parametrize("step_hours", [1 / 3600, 730])
def test_sampling_each_second_or_each_month_stretches_the_life_to_match(step_hours):
    stretched = days(result(RAMP, DAYS * step_hours)) * 24 / step_hours
    assert stretched == pytest.approx(days(result(RAMP)), rel=0.03)


def test_a_million_readings_with_spikes_leave_a_small_state_and_the_right_life():
    generator = np.random.default_rng(1)
    hours = np.arange(1_000_000) / 3600
    values = 50 + 0.05 * hours + generator.normal(0, 1, len(hours))
    values[generator.random(len(hours)) < 0.01] = 5000
    estimator = trend(threshold=82.5)
    state, times = estimator.start(generator), (hours * HOUR).astype(np.int64)
    estimator.observe_many(state, Batch(times, hours, {"signal": values}, {}))
    assert len(json.dumps(to_plain(state))) < 15_000
    life = estimator.result(state, Context(times[-1], hours[-1])).rul.percentile(50)
    assert life == pytest.approx(650 - hours[-1], rel=0.03)


@pytest.mark.parametrize("spike", [500, -500, 1.7e308])
@pytest.mark.parametrize("rows", [[0, 90, 91, 255, 400], [499], [498], [498, 499]])
def test_spikes_hardly_move_the_life(rows, spike):
    spiked = RAMP.copy()
    spiked[rows] = spike
    assert days(result(spiked)) == pytest.approx(days(result(RAMP)), rel=0.05)


def test_a_lasting_step_over_the_limit_is_a_breach_from_its_third_reading():
    two, three = (result([*RAMP, *(90 + NOISE[:count])]) for count in (2, 3))
    assert two.status == "ok"
    assert "far from those before" in two.notes[0]
    assert three.status == "exceeded"


@pytest.mark.parametrize("count", [3, 50])
def test_a_signal_that_starts_over_the_limit_is_exceeded(count):
    assert result(90 + NOISE[:count]).status == "exceeded"


def test_a_steep_last_reading_of_a_quickening_path_is_no_spike():
    values = 50 + 1.5 ** np.arange(-20.0, 8)
    assert result(values).values["level"] == pytest.approx(values[-1], rel=0.01)


def test_a_sensor_that_sticks_gives_no_life():
    estimate = result([*RAMP, *[RAMP[-1]] * 30])
    assert estimate.status == "learning"
    assert "stopped changing" in estimate.notes[0]


def test_a_value_that_never_changed_has_no_breach_and_a_note():
    estimate = result(np.full(600, 50.0))
    assert days(estimate)[0] > 50 * 365
    assert "stopped changing" in estimate.notes[0]


def test_a_coarse_sensor_is_not_stuck():
    estimate = result(np.round(50 + 0.04 * DAYS))
    assert not estimate.notes
    assert days(estimate)[1] == pytest.approx(DAYS_LEFT, rel=0.1)


def test_a_clock_that_stands_still_is_learning():
    estimator = trend(Setup(clock="starts", clock_unit="starts"), threshold=82.5)
    state, times = estimator.start(None), np.arange(500) * HOUR
    estimator.observe_many(state, Batch(times, np.full(500, 7.0), {"signal": RAMP}, {}))
    assert estimator.result(state, Context(times[-1], 7)).status == "learning"


def test_the_fan_reaches_the_threshold_at_the_lives():
    estimate = result(RAMP)
    fan = estimate.details["forecast"]
    assert fan["threshold"] == 82.5
    assert len(fan["ahead"]) == 12
    crossings = [np.interp(82.5, fan[edge], fan["ahead"]) / 24 for edge in ("p95", "p50", "p05")]
    assert crossings == pytest.approx(days(estimate), rel=0.03)


def test_a_threshold_is_needed_without_a_model():
    with pytest.raises(SettingError, match="threshold: is missing"):
        trend()


@pytest.mark.parametrize("day", [100, 390, 495])
@pytest.mark.parametrize("size", [8, -20])
def test_a_step_moves_the_level_and_leaves_the_slope(day, size):
    estimate = result(RAMP + size * (day < DAYS))
    assert days(estimate)[1] == pytest.approx(DAYS_LEFT - size / 0.04, rel=0.25)
    assert "one-off" in estimate.notes[0]


@pytest.mark.parametrize("every", [70, 160])
def test_wear_that_comes_in_steps_is_still_a_trend(every):
    assert days(result(50 + 0.04 * every * (DAYS // every) + NOISE))[0] < DAYS_LEFT


def test_a_burst_that_falls_back_is_not_excused_as_a_step():
    burst = 20 * np.exp((450 - DAYS.clip(450)) / 60) * (DAYS >= 450)
    estimate = result(50 + burst + NOISE)
    assert not estimate.notes
    assert days(estimate)[0] < 1000


@pytest.mark.parametrize("seed", range(5))
def test_a_hundred_quiet_days_are_enough_to_show_no_breach_in_sight(seed):
    low, median, _ = days(result(np.random.default_rng(seed).normal(50, 0.5, 100)))
    assert low > 365
    assert median == np.inf


def test_a_short_clean_history_of_slow_wear_gives_its_life():
    assert days(result(50 + 0.03 * DAYS[:100]))[1] == pytest.approx(32.5 / 0.03 - 99, rel=0.03)


def test_a_few_hours_of_easing_give_no_all_clear():
    assert result((60 - 0.1 * DAYS + NOISE)[:60], hours=DAYS[:60] / 6).status == "learning"


def test_a_pause_after_a_rise_is_no_plain_all_clear():
    young = (50 + 10 * (DAYS > 40) - 0.01 * DAYS + NOISE / 5)[:100]
    assert result(young).status == "learning"
    assert "no new burst" in result(50 + 10 * (DAYS > 200) + NOISE / 5).notes[-1]


def test_a_falling_signal_with_no_direction_is_asked_about():
    assert "check direction" in result(150 - RAMP, threshold=60).notes[-1]
    assert not result(RAMP, threshold=40).notes
