import numpy as np
import pytest

from benchmarks.accuracy.blades import blade, build, estimates

HOURS = np.arange(100) * 24.0


def last(readings, **keys):
    estimator = build("unit_ensemble", **{"threshold": 30.0, **keys})
    return next(estimates(estimator, HOURS[: len(readings)], readings, [np.inf]))


def noise(seed=0):
    return np.random.default_rng(seed).normal(0, 0.1, len(HOURS))


def test_it_starts_at_thirty_observations():
    readings = HOURS / 240 + noise()
    assert [last(readings[:count]).status for count in (29, 30)] == ["learning", "ok"]


def test_a_clean_line_gives_the_distance_over_the_rate():
    estimate = last(HOURS / 240)
    assert estimate.rul.quantiles == pytest.approx(30 * 240 - HOURS[-1], rel=0.01)
    assert estimate.values["rate"] == pytest.approx(1 / 240)


def test_the_interval_holds_a_random_walks_life():
    held = []
    for seed in range(200):
        path = np.random.default_rng(seed).normal(0.1, 0.05, 500).cumsum()
        rul = last(path[:100]).rul
        held.append(rul.percentile(5) <= 24 * (np.argmax(path > 30) - 99.5) <= rul.percentile(95))
    assert 0.8 <= np.mean(held) <= 0.97


def test_shared_measurement_noise_is_not_taken_for_a_random_walk():
    widths = [np.ptp(last(HOURS / 240 + noise(seed)).rul.quantiles[[4, 94]]) for seed in range(20)]
    # Increments of sd 0.14, resampled as they come, would put the rate's sd at 14%.
    assert np.median(widths) < 0.1 * 3.29 * 0.14 * 4800


def test_a_path_that_bends_is_flagged_and_still_covered():
    estimate = last(2 * np.exp(HOURS / 1500) + noise())
    assert estimate.values["bending"] == 1
    assert "bends" in estimate.notes[0]
    life = 1500 * np.log(15) - HOURS[-1]
    assert estimate.rul.percentile(5) < life < estimate.rul.percentile(95)


def test_a_flat_signal_has_no_breach_in_sight():
    rul = last(5 + noise()).rul
    assert rul.percentile(95) == np.inf
    assert rul.percentile(5) > 20 * HOURS[-1]


def test_a_signal_that_moves_away_says_so():
    assert "check direction" in last(-HOURS / 240 + noise()).notes[0]


def test_smoothing_steadies_the_predicted_end():
    hours, readings, _ = blade(np.random.default_rng(0))
    at, jumps = hours[35:85], []
    for smooth in (False, True):
        answers = estimates(
            build("unit_ensemble", threshold=1.5, smooth=smooth), hours, readings, at
        )
        jumps.append(np.diff(at + [each.rul.percentile(50) for each in answers]).std())
    assert jumps[1] < 0.8 * jumps[0]


def test_a_path_that_slows_does_not_promise_a_longer_median_life():
    estimate = last(10 * -np.expm1(-HOURS / 3000) + noise())
    steady = (30 - estimate.values["level"]) / estimate.values["rate"]
    assert estimate.values["bending"] == 1
    assert estimate.rul.percentile(50) < 1.4 * steady


def test_a_falling_signal_with_no_direction_is_asked_about():
    assert "check direction" in last(50 - HOURS / 240 + noise()).notes[0]
    assert not last(50 + HOURS / 240 + noise()).notes


def test_a_forecast_of_over_twice_the_history_warns_of_quickening():
    assert "quickens" in last(HOURS / 480).notes[0]
    assert not last(HOURS / 120).notes


def test_a_crack_that_runs_away_is_covered():
    rul = last(9 / (1 - HOURS / 6000) + noise()).rul
    assert rul.percentile(5) < 6000 * (1 - 9 / 30) - HOURS[-1] < rul.percentile(95)
