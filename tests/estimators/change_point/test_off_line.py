import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.accuracy import change_points
from monitor_plugins.estimators.change_point.pieces import bend_in
from monitor_plugins.estimators.change_point.segment import cusum, default
from tests.support.data import shared_data

pytestmark = pytest.mark.filterwarnings("error")
both = pytest.mark.parametrize("segmenter", [default, cusum])

ROWS = np.arange(600)


def noise(count=600, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def test_the_score_of_no_change_points_is_the_published_one():
    series = change_points.marked_series(shared_data("change-points"))
    score = np.mean([change_points.f1(marks, []) for _, marks in series])
    assert score == pytest.approx(0.689, abs=0.0005)


def test_the_default_beats_the_best_published_default():
    *row, met = change_points.segments(shared_data("change-points"))
    assert met, row


@both
@pytest.mark.parametrize("scale", [1, -1, 1e-6, 1e6, 1e200])
def test_steps_are_put_on_their_rows_in_any_unit(segmenter, scale):
    assert segmenter(scale * (noise() + 20 * (ROWS >= 200) + 8 * (ROWS >= 450))) == [200, 450]


@both
@pytest.mark.parametrize("memory", [0, 0.8])
def test_autocorrelated_noise_is_left_whole(segmenter, memory):
    cut = [bool(segmenter(lfilter([1], [1, -memory], noise(300, seed)))) for seed in range(20)]
    assert sum(cut) <= 1


@both
@pytest.mark.parametrize("count", [0, 1, 2, 5, 6, 7, 100])
def test_a_short_or_constant_series_has_none(segmenter, count):
    assert segmenter(np.full(count, 0.1)) == []


@both
def test_a_noiseless_step_is_one_change(segmenter):
    assert segmenter(1.0 * (ROWS >= 40)) == [40]


def test_a_line_is_one_piece_and_a_ramp_begins_one():
    assert default(0.1 * ROWS) == default(0.1 * ROWS + noise()) == []
    found = default(noise() + 20 * (ROWS >= 150) + 0.1 * np.maximum(ROWS - 350, 0))
    assert found == [150, pytest.approx(350, abs=10)]


def test_a_large_step_hides_no_small_one_and_spikes_are_none():
    values = noise() + 1000 * (ROWS >= 200) + 6 * (ROWS >= 400)
    values[[0, 90, 300, 301, 500, 599]] += 300
    assert default(values) == [200, 400]


def test_a_long_series_is_cut_on_the_exact_rows():
    rows = np.arange(200_000)
    values = noise(len(rows)) + 10 * (rows >= 60_123) - 8 * (rows >= 140_777)
    assert default(values) == [60_123, 140_777]


@pytest.mark.parametrize("seed", range(10))
def test_a_bend_is_where_least_squares_puts_it(seed):
    rows, values = ROWS[:20], noise(20, seed)

    def squares(bend):
        design = np.column_stack([np.ones(20), rows, np.maximum(rows - bend, 0)])
        return np.linalg.lstsq(design, values)[1].item()

    assert bend_in(values) == min(range(3, 18), key=squares)
