import numpy as np
import pytest

from monitor_plugins.estimators.change_point import noise
from monitor_plugins.estimators.change_point.cells import MOST_CELLS, Cells


def test_whitening_equals_generalised_least_squares_on_the_readings_behind_the_cells():
    generator = np.random.default_rng(0)
    counts = np.array([400, 200, 300, 200, 1, 1, 1, 1])
    groups = np.repeat(np.arange(len(counts)), counts)
    times = np.arange(len(groups)) + 70 * groups + 500 * (groups > 2)
    values = generator.normal(size=len(times))
    cells = Cells().extended(times, values).joined(np.diff(groups, prepend=-1) > 0)
    squares = (noise.Filters.over(cells).whiten(cells.means[:, None]) ** 2).sum(axis=(1, 2))

    averaging = (groups == np.arange(len(counts))[:, None]) / counts[:, None]
    shortest = 2 * times[-1] / len(times)
    slow = np.flatnonzero((noise._AVERAGING == 1) & (noise._SLOWNESS > 0.5))
    for at in slow[::4]:
        constant = shortest * (times[-1] / shortest) ** noise._SLOWNESS[at]
        share = noise._WANDER[at]
        readings = share * np.exp(-abs(times - times[:, None]) / constant)
        covariance = averaging @ (readings + (1 - share) * np.eye(len(times))) @ averaging.T
        expected = cells.means @ np.linalg.solve(covariance, cells.means)
        assert squares[at] == pytest.approx(expected, rel=0.02)


def test_thinning_keeps_the_totals_the_onsets_and_the_newest_readings():
    times, values = np.arange(5000) * 1000, np.random.default_rng(0).normal(size=5000)
    cells = Cells().extended(times, values).thinned([times[1234]])
    assert len(cells) == MOST_CELLS
    assert times[1234] in cells.firsts
    assert cells.counts @ cells.means == pytest.approx(values.sum())
    assert cells.counts @ cells.times_since(0) == pytest.approx(times.sum())
    assert cells.means[-6:].tolist() == values[-6:].tolist()
