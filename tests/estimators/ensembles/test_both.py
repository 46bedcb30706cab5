import json
from functools import cache

import numpy as np
import pytest

from benchmarks.accuracy.blades import (
    FLEET_LINE,
    OWN_LINE,
    accuracy_row,
    batch,
    blade,
    build,
    estimates,
    fleet_ensembles,
    fleet_model,
)
from monitor.api import Context, FitOptions, check_estimator, load_plugin
from monitor.contract.state import to_plain

pytestmark = pytest.mark.parametrize("kind", ["fleet_ensemble", "unit_ensemble"])

LIFE = 2900 * 24.0
MONTHS = np.arange(60) * 720.0


@cache
def ensemble(kind, scale=1.0):
    if kind == "unit_ensemble":
        return build(kind, threshold=1.5 * scale, direction="rising" if scale > 0 else "falling")
    generator = np.random.default_rng(0)
    paths = [(each.hours, scale * each.readings) for each in (blade(generator) for _ in range(13))]
    return build(kind, model=fleet_model(paths, FitOptions(1.5 * scale)))


def wear(hours):
    return 1.5 * hours / LIFE + np.random.default_rng(0).normal(0, 0.02, len(hours))


def last(estimator, hours, readings):
    return next(estimates(estimator, hours, readings, [np.inf]))


def holds(estimate, hours):
    return estimate.rul.percentile(5) < hours < estimate.rul.percentile(95)


def test_it_conforms(kind):
    check_estimator(load_plugin("estimators", kind))


@pytest.mark.parametrize("spikes", [0, 0.01])
def test_blades_are_judged_as_well_as_by_the_reference_lines(kind, spikes):
    fleet = kind == "fleet_ensemble"
    estimators = fleet_ensembles(10) if fleet else [ensemble(kind)]
    reference = FLEET_LINE if fleet else OWN_LINE
    *_, measured, met = accuracy_row(kind, estimators, 200, reference, 25, (80, 97), spikes)
    assert met, measured


def test_no_data_is_learning(kind):
    estimator = ensemble(kind)
    state = estimator.start(np.random.default_rng(0))
    assert estimator.result(state, Context(0, 0)).status == "learning"


@pytest.mark.parametrize("scale", [1e-6, 1e6, -1.0])
def test_the_unit_and_sign_do_not_matter(kind, scale):
    plain = last(ensemble(kind), MONTHS, wear(MONTHS))
    scaled = last(ensemble(kind, scale), MONTHS, scale * wear(MONTHS))
    assert scaled.rul.quantiles == pytest.approx(plain.rul.quantiles, rel=1e-4)
    middle = np.array(plain.details["forecast"]["p50"])
    assert scaled.details["forecast"]["p50"] == pytest.approx(scale * middle, rel=1e-3)


@pytest.mark.parametrize("scale", [1.0, -1.0])
def test_the_fan_meets_the_threshold_at_the_percentiles_of_life(kind, scale):
    estimate = last(ensemble(kind, scale), MONTHS, scale * wear(MONTHS))
    fan = estimate.details["forecast"]
    assert fan["threshold"] == 1.5 * scale
    for band, percent in zip(("p95", "p50", "p05")[:: int(scale)], (5, 50, 95), strict=True):
        crossing = np.interp(1.5, scale * np.array(fan[band]), fan["ahead"])
        assert crossing == pytest.approx(estimate.rul.percentile(percent), rel=0.02)


@pytest.mark.parametrize("spike", [0.5, -5, 1e300])
@pytest.mark.parametrize("row", [0, 30, 59])
def test_one_spike_is_left_out(kind, row, spike):
    readings = wear(MONTHS)
    readings[row] += spike
    assert holds(last(ensemble(kind), MONTHS, readings), LIFE - MONTHS[-1])


def test_a_reading_a_second_keeps_the_state_small_and_raises_no_alarm(kind):
    estimator, hours = ensemble(kind), LIFE / 2 + np.arange(50_000) / 3600
    readings = wear(hours)
    readings[50::100] += 3
    state = estimator.start(np.random.default_rng(0))
    for rows in np.split(np.arange(50_000), 50):
        estimator.observe_many(state, batch(hours[rows], signal=readings[rows]))
        estimate = estimator.result(state, Context(0, hours[rows[-1]]))
        assert estimate.rul.percentile(5) > 48
        assert estimate.rul.percentile(5) < LIFE / 2 * 1.05
    assert len(json.dumps(to_plain(state))) < 10_000


@pytest.mark.parametrize("first", [0, 40])
def test_a_stuck_reading_gives_no_life(kind, first):
    readings = wear(MONTHS)
    readings[first:] = readings[first]
    estimate = last(ensemble(kind), MONTHS, readings)
    assert estimate.status == "learning"
    assert "check the sensor" in estimate.notes[0]


def test_a_monthly_reading_republished_daily_is_not_stuck(kind):
    hours = np.arange(1800) * 24.0
    assert holds(last(ensemble(kind), hours, np.repeat(wear(MONTHS), 30)), LIFE - hours[-1])


def test_passing_the_threshold_is_exceeded(kind):
    hours = np.arange(105) * 720.0
    assert last(ensemble(kind), hours, wear(hours)).status == "exceeded"


def test_three_spikes_close_together_are_left_out(kind):
    readings = wear(MONTHS)
    readings[[40, 55, 59]] += 1.0, -0.5, -0.7
    estimate = last(ensemble(kind), MONTHS, readings)
    assert estimate.rul.percentile(50) == pytest.approx(LIFE - MONTHS[-1], rel=0.15)
