import json

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.accuracy.blades import (
    BEST_ATTAINABLE,
    accuracy_row,
    batch,
    blade,
    build,
    creep_steps,
    estimates,
)
from monitor.api import Context, check_estimator, load_plugin
from monitor.contract.state import to_plain

PER_DAY = 1.5 / 2893
"""The mean creep rate with the mean A and n."""
KNOWN = {"A_spread": 0, "n_spread": 0}


def last(days, readings, **keys):
    estimator = build("particle_filter", **{"threshold": 1.5, **keys})
    (estimate,) = estimates(estimator, 24.0 * np.asarray(days), np.asarray(readings), [np.inf])
    return estimate


def creeping(days, seed=0):
    return PER_DAY * days + np.random.default_rng(seed).normal(0, 0.02, len(days))


def days_left(estimate):
    return estimate.rul.quantiles[[4, 49, 94]] / 24


def holds(estimate, days):
    return estimate.status == "ok" and days_left(estimate)[0] < days < days_left(estimate)[2]


def variance_days(estimate):
    sources = ("process", "model", "measurement")
    return np.array([estimate.values[f"variance_{source}"] for source in sources]) / 24**2


def test_it_conforms():
    check_estimator(load_plugin("estimators", "particle_filter"))


def test_blades_are_judged_nearly_as_well_as_they_can_be():
    estimators = [build("particle_filter", threshold=1.5)]
    *_, measured, met = accuracy_row("", estimators, 200, BEST_ATTAINABLE, 10, (85, 95))
    assert met, measured


def test_a_new_blade_has_the_populations_life():
    estimate = last([0], [0.0])
    assert estimate.rul.quantiles.mean() / 24 == pytest.approx(2907, rel=0.01)
    assert variance_days(estimate).sum() ** 0.5 == pytest.approx(229, rel=0.05)


@pytest.mark.parametrize(
    ("strain", "mean", "sd"), [(0, 2893, 58), (0.3, 2315, 52), (0.75, 1448, 41), (1.2, 581, 26)]
)
def test_with_known_parameters_only_the_process_is_left(strain, mean, sd):
    estimate = last([strain / PER_DAY], [strain], parameters=KNOWN, noise=1e-5)
    low, middle, high = days_left(estimate)
    assert middle == pytest.approx(mean, abs=6)
    assert (high - low) / 3.29 == pytest.approx(sd, rel=0.07)
    assert variance_days(estimate) == pytest.approx([sd**2, 0, 0], rel=0.07, abs=0.1)


def test_it_agrees_with_a_plain_filter_of_many_particles():
    hours, readings, _ = blade(np.random.default_rng(1))
    generator, count = np.random.default_rng(0), 30_000
    a, n = generator.normal(7.2e-3, 3.6e-4, count), generator.normal(6, 0.012, count)
    strain = np.zeros(count)
    for reading in readings[1:31]:
        strain += creep_steps(generator, a, n, (6, count)).sum(0)
        weights = np.exp(-0.5 * ((reading - strain) / 0.02) ** 2)
        kept = generator.choice(count, count, p=weights / weights.sum())
        a, n, strain = a[kept], n[kept], strain[kept]
    paths = strain[:3000] + creep_steps(generator, a[:3000], n[:3000], (500, 3000)).cumsum(0)
    lives = 5 * (paths < 1.5).sum(0) + 2.5

    estimate = last(hours[:31] / 24, readings[:31])
    assert days_left(estimate) == pytest.approx(np.percentile(lives, [5, 50, 95]), abs=20)
    assert variance_days(estimate).sum() == pytest.approx(lives.var(), rel=0.15)
    fan = estimate.details["forecast"]
    levels = np.percentile(paths[round(fan["ahead"][6] / 120) - 1], [5, 50, 95])
    assert [fan[band][6] for band in ("p05", "p50", "p95")] == pytest.approx(levels, abs=0.012)


@pytest.mark.parametrize("scale", [1e-6, 1e6, -1])
def test_the_unit_and_sign_do_not_matter(scale):
    days, size = np.arange(50) * 30.0, abs(scale)
    keys = {"threshold": 1.5 * scale, "noise": 0.02 * size, "parameters": {"A": 7.2e-3 * size}}
    direction = "rising" if scale > 0 else "falling"
    scaled = last(days, scale * creeping(days), direction=direction, **keys)
    plain = last(days, creeping(days))
    assert days_left(scaled) == pytest.approx(days_left(plain), rel=1e-3)
    fan, plain_fan = scaled.details["forecast"], plain.details["forecast"]
    assert fan["p50"] == pytest.approx(scale * np.array(plain_fan["p50"]), rel=1e-3)
    assert fan["p05"][-1] < fan["p50"][-1] < fan["p95"][-1]


def test_a_reading_a_second_with_spikes_keeps_the_state_small_and_the_interval_wide():
    days = 900 + np.arange(50_000) / 86_400
    readings = creeping(days)
    readings[50::100] += 3
    estimator = build("particle_filter", threshold=1.5)
    state = estimator.start(np.random.default_rng(0))
    estimator.observe_many(state, batch(24 * days, signal=readings))
    estimate = estimator.result(state, Context(0, 24 * days[-1]))
    assert holds(estimate, 1993)
    assert np.ptp(days_left(estimate)) > 200
    assert len(json.dumps(to_plain(state))) < 100_000


@pytest.mark.parametrize("spike", [0.3, -5, 1e300])
@pytest.mark.parametrize("row", [0, 20, 49])
def test_one_spike_is_left_out(row, spike):
    days = np.arange(50) * 30.0
    readings = creeping(days)
    readings[row] += spike
    assert holds(last(days, readings), 2893 - days[-1])


def test_a_lasting_step_far_outside_the_cloud_is_followed():
    days = np.arange(50) * 30.0
    estimate = last(days, creeping(days) + 0.4 * (days > 1200))
    assert holds(estimate, 1.1 / PER_DAY - days[-1])
    assert "departed" in " ".join(estimate.notes)


@pytest.mark.parametrize("pace", [0.5, 2])
def test_a_blade_unlike_the_prior_is_learned_and_flagged(pace):
    days = np.arange(50) * 30.0 / pace
    estimate = last(days, creeping(days * pace))
    assert holds(estimate, 2893 / pace - days[-1])
    assert estimate.notes


@pytest.mark.parametrize(
    "spoil",
    [
        lambda readings: readings.round(1),
        lambda readings: readings[np.arange(len(readings)) // 30 * 30],
        lambda readings: (
            readings + lfilter([0.006], [1, -0.95], np.random.default_rng(1).normal(size=1500))
        ),
    ],
    ids=["rounded", "held", "wandering"],
)
def test_daily_readings_that_share_their_errors_do_not_mislead(spoil):
    days = np.arange(1500.0)
    estimate = last(days, spoil(creeping(days)))
    assert holds(estimate, 2893 - 1499)
    assert np.ptp(days_left(estimate)) < 350


@pytest.mark.parametrize(("level", "status"), [(0.45, "learning"), (1.7, "exceeded")])
def test_a_stuck_reading_gives_no_life(level, status):
    days = np.arange(50) * 30.0
    estimate = last(days, np.where(days < 900, creeping(days), level))
    assert estimate.status == status
    assert "check the sensor" in estimate.notes[0]


def test_readings_of_the_wrong_sign_give_no_life():
    days = np.arange(50) * 30.0
    estimate = last(days, -creeping(days))
    assert estimate.status == "learning"
    assert "direction" in estimate.notes[0]


def test_passing_the_threshold_is_exceeded():
    days = np.arange(102) * 30.0
    assert last(days, creeping(days)).status == "exceeded"


def under(**conditions):
    """The estimate after 300 days under steady conditions, from one reading when new."""
    hours = np.arange(301) * 24.0
    columns = {key: np.full(301, float(value)) for key, value in conditions.items()}
    keys = {key: key for key in conditions}
    estimator = build("particle_filter", threshold=1.5, parameters=KNOWN, **keys)
    state = estimator.start(np.random.default_rng(0))
    estimator.observe_many(state, batch(hours, signal=np.where(hours, np.nan, 0), **columns))
    return estimator.result(state, Context(0, hours[-1]))


@pytest.mark.parametrize(("kelvin", "rpm"), [(1130, 3000), (1100, 3150), (1050, 2800), (300, 0)])
def test_measured_conditions_replace_the_assumed_ones_for_the_past(kelvin, rpm):
    stress = 1068 * (rpm * np.pi / 30) ** 2 / 1e6 + np.random.default_rng(0).gamma(10, 2, 200_000)
    strain = 300 * 7.2e-3 * np.exp(-290_000 / (8.314 * kelvin)) * np.mean(stress**6)
    estimate = under(temperature=kelvin, speed=rpm)
    assert estimate.values["level"] == pytest.approx(strain, rel=0.01, abs=1e-9)
    assert days_left(estimate)[1] == pytest.approx((1.5 - strain) / PER_DAY, rel=0.01)
    assert "measured conditions" in estimate.notes[0]


def test_an_absurd_temperature_does_not_use_up_the_blade():
    estimate = under(temperature=9999)
    assert estimate.values["level"] == pytest.approx(300 * PER_DAY, rel=0.01)
    assert "not believed" in estimate.notes[0]


@pytest.mark.parametrize("pace", [3, 6, 24])
def test_a_blade_far_faster_than_the_law_is_not_taken_for_a_run_of_steps(pace):
    days = 30.0 * np.arange(20)
    left = (2893 - days[-1]) / pace
    assert sum(holds(last(days / pace, creeping(days, seed)), left) for seed in range(10)) >= 8
