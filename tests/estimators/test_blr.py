import numpy as np
import pytest

from monitor.api import DAY, Batch, Context, Observation, Setup, check_estimator
from monitor_plugins.estimators.blr import Blr
from tests.support.data import shared_data


def make(setup=None, **settings):
    settings = {"signal": "y", "threshold": 82.5, **settings}
    return Blr(Blr.settings_model(**settings), setup or Setup())


def run(ages, values, setup=None, **settings):
    blr = make(setup, **settings)
    state = blr.start(np.random.default_rng(0))
    ages, values = np.asarray(ages, float), np.asarray(values, float)
    blr.observe_many(state, Batch(np.arange(len(ages)) * DAY, ages, {"signal": values}, {}))
    return blr.result(state, Context(0, ages[-1]))


def batch_posterior(x, y, alpha=2, beta=25):
    design = np.column_stack([np.ones_like(x), x])
    covariance = np.linalg.inv(alpha * np.eye(2) + beta * design.T @ design)
    return beta * covariance @ design.T @ y, covariance


def ramp(count, slope=0.05, seed=0):
    days = np.arange(float(count))
    return days, 50 + slope * days + np.random.default_rng(seed).normal(0, 0.2, count)


def test_conforms():
    check_estimator(Blr)


def test_equals_the_batch_posterior_after_a_million_updates():
    hours = 150_000 + np.arange(1_000_000) / 60
    days = (hours - hours[0]) / 24
    values = 50 + 0.01 * days + np.random.default_rng(1).normal(0, 0.2, len(days))
    blr = make()
    state = blr.start(np.random.default_rng(0))
    for age, value in zip(hours.tolist(), values.tolist(), strict=True):
        blr.observe(state, Observation(0, age, value, {}))
    mean, _ = batch_posterior(days, values)
    for estimate in blr.result(state, Context(0, hours[-1])), run(hours, values):
        found = [estimate.values["intercept"], estimate.values["slope_per_day"]]
        assert found == pytest.approx(mean, rel=1e-9)


@pytest.mark.parametrize(("count", "slope"), [(200, 0.05), (20, 0.05), (12, 0.0)])
def test_percentiles_are_those_of_lines_drawn_from_the_posterior(count, slope):
    days, values = ramp(count, slope)
    lines = np.random.default_rng(2).multivariate_normal(*batch_posterior(days, values), 200_000)
    crossings = np.where(lines[:, 1] > 0, (82.5 - lines[:, 0]) / lines[:, 1], np.inf)
    lives = (crossings - days[-1]) * 24
    rul = run(days * 24, values).rul
    for percent in (5, 10, 50, 90, 95):
        share = np.mean(lives <= rul.percentile(percent))
        if np.isfinite(rul.percentile(percent)):
            assert share == pytest.approx(percent / 100, abs=0.004)
        else:
            assert np.isfinite(lives).mean() < percent / 100


def test_two_sigma_figure_is_in_hours_and_matches_drawn_lines():
    days, values = ramp(25)
    lines = np.random.default_rng(2).multivariate_normal(*batch_posterior(days, values), 200_000)
    lives = ((82.5 - lines[:, 0]) / lines[:, 1] - days[-1]) * 24
    found = run(days * 24, values).values["rul_two_sigma"]
    assert found == pytest.approx(lives.mean() - 2 * lives.std(), rel=0.005)


def test_a_signal_moving_away_from_the_limit_never_breaches():
    days, values = ramp(300, slope=-0.05)
    estimate = run(days * 24, values)
    assert np.isinf(estimate.rul.quantiles).all()
    assert estimate.values["rul_two_sigma"] is None


def test_falling_mirrors_rising():
    days, values = ramp(100)
    up = run(days * 24, values)
    down = run(days * 24, -values, threshold=-82.5, direction="falling")
    assert down.rul.quantiles == pytest.approx(up.rul.quantiles)
    assert down.values["slope_per_day"] == pytest.approx(-up.values["slope_per_day"])


def test_on_a_counter_slope_and_life_are_per_count():
    cycles, values = ramp(200)
    estimate = run(cycles + 7000, values, Setup(clock="starts", clock_unit="cycles"))
    assert estimate.values["slope_per_day"] == pytest.approx(0.05, rel=0.02)
    assert estimate.rul.percentile(50) == pytest.approx(650 - 199, rel=0.03)


@pytest.mark.parametrize("spike", [90, 1e6])
def test_one_spike_is_not_a_breach(spike):
    days, values = ramp(50)
    values[-1] = spike
    assert run(days * 24, values).status == "ok"


def test_readings_that_stay_over_the_limit_are_a_breach_before_the_line_gets_there():
    days, values = ramp(300)
    values[-3:] = 90
    assert run(days * 24, values).status == "exceeded"


@pytest.mark.parametrize("ages", [[0], [0, 24], [5, 5, 5, 5]])
def test_too_few_readings_or_a_clock_that_has_not_moved_is_learning(ages):
    assert run(ages, [50] * len(ages)).status == "learning"


@pytest.mark.parametrize("sign", [1, -1])
def test_the_forecast_is_the_posteriors_band_and_reaches_the_breach(sign):
    days, values = ramp(60)
    direction = "rising" if sign > 0 else "falling"
    estimate = run(days * 24, sign * values, threshold=sign * 82.5, direction=direction)
    forecast = estimate.details["forecast"]
    mean, covariance = batch_posterior(days, sign * values)
    design = np.column_stack([np.ones(12), days[-1] + np.array(forecast["ahead"]) / 24])
    sd = np.sqrt(np.diag(design @ covariance @ design.T))
    for name, score in (("p05", -1.644854), ("p50", 0), ("p95", 1.644854)):
        assert forecast[name] == pytest.approx(design @ mean + score * sd)
    assert forecast["threshold"] == sign * 82.5
    assert forecast["ahead"][0] == 0 < estimate.rul.percentile(95) < forecast["ahead"][-1]


def test_with_no_breach_in_sight_the_forecast_is_as_long_as_the_history():
    days, values = ramp(300, slope=-0.05)
    assert run(days * 24, values).details["forecast"]["ahead"][-1] == 299 * 24


def test_the_failing_bearing_gets_a_life_and_then_exceeds_its_limit():
    rms = np.loadtxt(
        shared_data("bearing-vibration") / "rms.csv", delimiter=",", skiprows=1, usecols=1
    )
    hours = np.arange(len(rms)) / 6
    estimate = run(hours[:900], rms[:900], threshold=0.3)
    slope, intercept = np.polyfit(hours[:900], rms[:900], 1)
    assert estimate.rul.percentile(50) == pytest.approx((0.3 - intercept) / slope - 150, rel=0.01)
    assert run(hours[:980], rms[:980], threshold=0.3).status == "exceeded"
