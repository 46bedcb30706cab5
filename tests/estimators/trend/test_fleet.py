"""`fit trend`, and `trend` with its model."""

import dataclasses
from functools import cache

import numpy as np
import pytest

from benchmarks.accuracy import ramps
from benchmarks.accuracy import trend as benchmark
from benchmarks.accuracy.trend import fitted, follow, table, trend
from monitor.api import FitOptions, InputError, Model, SettingError, Setup, check_estimator
from monitor_plugins.estimators.trend import Trend
from monitor_plugins.estimators.trend.fit import fit_trend
from tests.support.data import ROOT, shared_data

LIMIT = FitOptions(threshold=10)
FORMAT_1 = ROOT / "tests/fixtures/models/trend-1.json"


def wear(life, until=None, noise=0.05, seed=0):
    """A simulated part whose wear is 2 + 8 × (share of life)², read every 10 hours."""
    hours = np.arange(0, until or 1.05 * life, 10.0)
    scatter = np.random.default_rng(seed).normal(0, noise, len(hours))
    return hours, 2 + 8 * (hours / life) ** 2 + scatter


def fleet(count=15, until=np.inf):
    lives = 1000 * np.exp(0.25 * np.random.default_rng(1).standard_normal(count))
    return lives, [wear(life, min(until, 1.05 * life), seed=n) for n, life in enumerate(lives)]


@cache
def model():
    return fitted(fleet()[1], LIMIT)


def result(readings, setup=None, **keys):
    return next(follow(trend(setup, **{"model": model(), **keys}), *readings))[1]


def hours(estimate):
    assert estimate.status == "ok", estimate
    return estimate.rul.quantiles[[4, 49, 94]]


def assert_life(estimate, truth, within=0.08):
    low, median, high = hours(estimate)
    assert low < truth < high
    assert median == pytest.approx(truth, rel=within)


def test_conforms_with_a_model():
    class Guided(Trend):
        @classmethod
        def example(cls):
            settings = {
                "signal": "y",
                "model": fitted([(2.4 * a, y) for a, y in fleet()[1]], LIMIT),
            }
            readings = {"y": wear(1000, 800)[1]}
            return dataclasses.replace(Trend.example(), settings=settings, readings=readings)

    check_estimator(Guided)


def test_the_fit_learns_the_path_and_the_lives():
    lives, paths = fleet()
    fit = fit_trend(table(paths), LIMIT)
    assert fit.parameters["path"] == pytest.approx(2 + 8 * np.linspace(0, 1, 101) ** 2, abs=0.08)
    assert fit.summary["life"]["p50"] == pytest.approx(np.exp(np.log(lives).mean()), rel=0.01)
    assert fit.fitted_on["units"] == fit.fitted_on["failed"] == 15


def test_censored_units_count_towards_the_lives():
    lives, paths = fleet(30, until=850)
    fit = fit_trend(table(paths), LIMIT)
    assert fit.fitted_on["censored"] == (lives > 840).sum() > 20
    assert fit.summary["life"]["p50"] == pytest.approx(np.exp(np.log(lives).mean()), rel=0.03)
    assert fit.parameters["life_spread"] == pytest.approx(np.log(lives).std(ddof=1), rel=0.1)


def test_a_fleet_with_no_failure_is_extrapolated_and_says_so():
    paths = [wear(life, 0.75 * life, seed=life) for life in range(800, 1300, 50)]
    estimate = result(wear(1000, 501), model=fitted(paths, LIMIT))
    assert_life(estimate, 500, within=0.15)
    assert "extrapolated" in estimate.notes[0]


def test_the_units_own_data_narrows_the_fleets_spread():
    early, later = (hours(result(wear(1200, until + 1))) + until for until in (30, 700))
    assert early[0] < 750 and early[2] > 1300
    assert 1100 < later[0] < 1200 < later[2] < 1300


@pytest.mark.parametrize("life", [300, 4000])
def test_a_unit_far_faster_or_slower_than_the_fleet_gets_its_own_life(life):
    assert_life(result(wear(life, 0.6 * life + 1)), 0.4 * life)


@pytest.mark.parametrize("shift", [-400, 50_000])
def test_a_clock_that_does_not_count_from_new_is_seen_through(shift):
    ages, values = wear(1000, 801)
    assert_life(result((ages[40:] + shift, values[40:])), 200, within=0.12)


def test_a_unit_that_does_not_wear_is_given_no_short_life():
    assert hours(result(wear(1e9, 3000)))[0] > 3000


def test_a_unit_unlike_the_fleet_is_forecast_from_its_own_history():
    ages, values = wear(1000, 601)
    estimate = result((ages, values - 30))
    assert "model is not used" in estimate.notes[0]
    assert hours(estimate) == pytest.approx(
        hours(result((ages, values - 30), model=None, threshold=10))
    )


def test_a_noisier_sensor_than_the_fleets_still_uses_the_model():
    estimate = result(wear(1000, 701, noise=0.6))
    assert_life(estimate, 300, within=0.15)
    assert not estimate.notes


@pytest.mark.parametrize("threshold", [6.5, 12])
def test_another_threshold_than_the_fits_moves_the_life_along_the_path(threshold):
    truth = 1000 * np.sqrt((threshold - 2) / 8) - 600
    assert_life(result(wear(1000, 601), threshold=threshold), truth)


def test_two_readings_are_learning_and_passing_the_models_threshold_is_exceeded():
    assert result(wear(1000, 11)).status == "learning"
    assert result(wear(1000, 1021)).status == "exceeded"


@pytest.mark.parametrize("scale", [1e-6, 1e6, -1])
def test_the_unit_and_direction_of_the_signal_change_nothing(scale):
    scaled = fitted([(a, scale * y) for a, y in fleet()[1]], FitOptions(10 * scale))
    ages, values = wear(1000, 601)
    found = result((ages, scale * values), model=scaled)
    assert hours(found) == pytest.approx(hours(result((ages, values))), rel=1e-3)


def test_spikes_over_the_threshold_are_not_failures():
    generator = np.random.default_rng(2)

    def spiked(ages, values):
        return ages, np.where(generator.random(len(ages)) < 0.02, 500, values)

    dirty = fitted([spiked(*path) for path in fleet()[1]], LIMIT)
    assert dirty.parameters["typical_life"] == pytest.approx(
        model().parameters["typical_life"], rel=0.01
    )
    assert_life(result(spiked(*wear(1000, 601)), model=dirty), 400)


def test_ages_and_levels_are_converted_from_the_models_units():
    options = FitOptions(0.01, age_unit="d", unit="mm")
    other = fitted([(ages / 24, values / 1000) for ages, values in fleet()[1]], options)
    estimate = result(wear(1000, 601), Setup(units={"y": "um"}), model=other)
    assert hours(estimate) == pytest.approx(hours(result(wear(1000, 601))), rel=1e-3)
    assert estimate.details["forecast"]["threshold"] == pytest.approx(10)


def test_histories_that_begin_at_any_age_are_aligned_by_their_first_readings():
    paths = [(ages + 700 * n**2, values) for n, (ages, values) in enumerate(fleet()[1])]
    shifted = fitted(paths, LIMIT)
    assert shifted.parameters["age_from_first_reading"]
    ages, values = wear(1000, 601)
    assert_life(result((ages + 9000, values), model=shifted), 400)


def test_the_fan_reaches_the_threshold_at_the_lives():
    estimate = result(wear(1000, 301))
    fan = estimate.details["forecast"]
    crossings = [np.interp(10, fan[edge], fan["ahead"]) for edge in ("p95", "p50", "p05")]
    assert crossings == pytest.approx(hours(estimate), rel=0.01)


def test_a_format_1_file_still_opens_and_forecasts():
    assert_life(result(wear(1000, 601), model=str(FORMAT_1)), 400)


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        ({"age_unit": "cycles"}, {}, 'counts age in "cycles" and the clock in "h"'),
        ({"kind": "crack_risk"}, {}, 'is a "crack_risk" model'),
        ({"parameters": {}}, {}, "damaged"),
        ({}, {"direction": "falling"}, "direction: the model's signal is rising"),
        ({}, {"threshold": 1}, "threshold: the model's units went from"),
    ],
)
def test_a_model_that_does_not_fit_the_config_is_refused(change, keys, message):
    with pytest.raises(SettingError, match=message):
        trend(model=Model(**model().model_dump() | change), **keys)


@pytest.mark.parametrize(
    ("paths", "options", "message"),
    [
        (fleet(2)[1], LIMIT, "too few units: a fleet model needs 3"),
        ([(a[:2], y[:2]) for a, y in fleet()[1]], LIMIT, "too few units"),
        ([(np.array([np.nan]), np.array([1.0]))], LIMIT, "the history is empty"),
        (fleet()[1], FitOptions(1000), "check --threshold"),
        (fleet()[1], FitOptions(), "give --threshold X or --ends-in-failure"),
        ([(a, 0 * y) for a, y in fleet()[1]], FitOptions(ends_in_failure=True), "not rising"),
    ],
)
def test_histories_that_cannot_be_fitted_get_a_clear_error(paths, options, message):
    with pytest.raises(InputError, match=message):
        fit_trend(table(paths), options)


def test_a_model_makes_accelerating_ramps_honest_and_sharp():
    found = benchmark.ramp_score(50, ramps.ACCELERATING, fleet=30)
    assert 85 <= found.holds <= 97
    assert found.median_error <= 10


@pytest.mark.parametrize("name", ["virkler-cracks", "turbofan-pressure"])
def test_public_fleets_are_forecast_within_their_targets(name):
    options, most_error = benchmark.FLEETS[name]
    found = benchmark.fleet_score(benchmark.read_fleet(shared_data(name)), options, folds=7)
    assert found.mean_error <= most_error
    assert 85 <= found.holds <= 97


@pytest.mark.parametrize("power", [2.5, 3, 4, 5])
def test_a_unit_that_bends_more_than_the_fleet_has_p05_within_a_tenth_of_its_life(power):
    ages, values = wear(1000, 701)
    bent = values + 8 * ((ages / 1000) ** power - (ages / 1000) ** 2)
    assert hours(result((ages, bent)))[0] == pytest.approx(300, rel=0.1)
