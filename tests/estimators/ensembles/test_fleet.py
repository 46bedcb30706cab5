import json

import numpy as np
import pytest

from benchmarks.accuracy.blades import blade, build, estimates, fleet_model, read_cracks, table
from monitor.api import FitOptions, InputError, Model, SettingError, Setup, load_plugin
from tests.support.data import ROOT, shared_data

STORED = ROOT / "tests" / "fixtures" / "models" / "fleet_ensemble-1.json"
MONTHS = np.arange(50) * 720.0
PER_HOUR = 1.5 / (2900 * 24)
OPTIONS = FitOptions(1.5)


def blades(count):
    generator = np.random.default_rng(0)
    return [blade(generator)[:2] for _ in range(count)]


def fit(paths, options=OPTIONS):
    return load_plugin("fitters", "fleet_ensemble")(table(paths), options)


def last(readings, ages=MONTHS, model=STORED, setup=None):
    return next(estimates(build("fleet_ensemble", setup, model=model), ages, readings, [np.inf]))


def test_a_model_file_of_format_1_still_gives_a_blades_life():
    assert json.loads(STORED.read_text())["format"] == 1
    estimate = last(PER_HOUR * MONTHS)
    life = 2900 * 24 - MONTHS[-1]
    assert estimate.rul.percentile(50) == pytest.approx(life, rel=0.06)
    assert estimate.rul.percentile(5) < life < estimate.rul.percentile(95)
    assert 0 < estimate.values["variance_model"] < estimate.values["variance_process"]


def test_blades_get_a_line():
    assert fit(blades(13)).summary["regressor"] == "line"


def test_measured_cracks_get_a_curve_that_beats_a_line():
    cracks = read_cracks(shared_data("virkler-cracks") / "histories.csv")
    model = fleet_model(cracks[::2], FitOptions(49.8, age_unit="cycles"))
    estimator, errors = build("fleet_ensemble", Setup(clock_unit="cycles"), model=model), []
    for ages, lengths in cracks[1::2]:
        at = [ages[ages <= share * ages[-1]][-1] for share in (0.3, 0.5, 0.7, 0.9)]
        for age, estimate in zip(at, estimates(estimator, ages, lengths, at), strict=True):
            errors.append(abs((age + estimate.rul.percentile(50)) / ages[-1] - 1))
    assert np.mean(errors) < 0.04  # A line gives 6%.


def test_the_models_units_are_converted_to_the_signals_and_the_clocks():
    in_days = [(hours / 24, readings) for hours, readings in blades(13)]
    model = fleet_model(in_days, FitOptions(1.5, age_unit="d", unit="mm"))
    converted = last(1000 * PER_HOUR * MONTHS, model=model, setup=Setup({"signal": "um"}))
    plain = last(PER_HOUR * MONTHS, model=fleet_model(blades(13), OPTIONS))
    assert converted.rul.quantiles == pytest.approx(plain.rul.quantiles, rel=1e-4)
    assert converted.details["forecast"]["threshold"] == pytest.approx(1500)


def test_a_spike_in_a_history_is_not_its_failure():
    paths = blades(13)
    clean = last(PER_HOUR * MONTHS, model=fleet_model(paths, OPTIONS))
    for _, readings in paths[:4]:
        readings[20] = 9
    spiked = last(PER_HOUR * MONTHS, model=fleet_model(paths, OPTIONS))
    assert spiked.rul.quantiles == pytest.approx(clean.rul.quantiles, rel=0.03)


def test_a_unit_twice_as_fast_as_the_fleet_is_flagged_and_covered():
    estimate = last(PER_HOUR * MONTHS, MONTHS / 2)
    assert "times as fast" in estimate.notes[0]
    assert estimate.rul.percentile(5) < (2900 * 24 - MONTHS[-1]) / 2 < estimate.rul.percentile(95)


def test_a_unit_that_does_not_wear_gets_no_life():
    estimate = last(np.random.default_rng(0).normal(0.5, 0.02, 50))
    assert estimate.status == "learning"
    assert "does not fit" in estimate.notes[0]


def test_a_sensor_noisier_than_the_fleets_widens_the_interval():
    errors = np.append(np.random.default_rng(0).normal(0, 1, 49), 0)
    quiet, noisy = (last(PER_HOUR * MONTHS + sd * errors).values for sd in (0.02, 0.08))
    added = (noisy["variance_process"] - quiet["variance_process"]) ** 0.5
    assert added == pytest.approx((0.08**2 - 0.02**2) ** 0.5 / PER_HOUR, rel=0.35)


def test_units_that_survive_are_counted_and_left_out():
    paths = blades(8)
    paths[:3] = [(hours[:40], readings[:40]) for hours, readings in paths[:3]]
    summary = fit(paths).summary
    assert (summary["units"], summary["censored"]) == (5, 3)
    assert "lean short" in summary["note"]


@pytest.mark.parametrize(
    ("paths", "options", "words"),
    [
        (blades(2), OPTIONS, "too few units: 2 of 2"),
        (blades(5), FitOptions(15), "too few units: 0 of 5"),
        ([(np.empty(0), np.empty(0))], OPTIONS, "history is empty"),
        ([(MONTHS, np.full(50, np.nan))], OPTIONS, "history is empty"),
        ([(MONTHS, np.ones(50))] * 5, FitOptions(ends_in_failure=True), "says nothing"),
        ([(MONTHS[:1], np.ones(1))] * 5, FitOptions(ends_in_failure=True), "too few units"),
        (blades(5), FitOptions(), "say what a failure is"),
        (blades(5), FitOptions(1.5, extra={"depth": "3"}), "no option depth"),
    ],
)
def test_histories_that_teach_nothing_are_refused_with_the_cause(paths, options, words):
    with pytest.raises(InputError, match=words):
        fit(paths, options)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"kind": "trend"}, 'is a "trend" model'),
        ({"parameters": {}}, "damaged"),
        ({"age_unit": "cycles"}, 'counts age in "cycles"'),
    ],
)
def test_a_model_that_does_not_fit_is_refused_with_the_cause(changes, words):
    model = Model(**json.loads(STORED.read_text()) | changes)
    with pytest.raises(SettingError, match=words):
        build("fleet_ensemble", model=model)


def test_a_unit_a_fifth_faster_than_its_fleet_is_flagged_and_covered():
    estimate = last(1.2 * PER_HOUR * MONTHS)
    assert "as fast as the fleet" in estimate.notes[0]
    assert estimate.rul.percentile(5) < 2900 * 24 / 1.2 - MONTHS[-1] < estimate.rul.percentile(95)
