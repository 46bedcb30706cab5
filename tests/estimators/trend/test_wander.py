"""The filter and the first passage, against direct calculations."""

import numpy as np
import pytest

from monitor_plugins.estimators.trend.wander import passage_times, whiten


def test_the_filter_equals_dense_algebra_for_uneven_cells_and_gaps():
    starts = np.array([0, 0.3, 1.0, 1.1, 2.5])
    widths = np.array([0.3, 0.2, 0.0, 0.9, 0.1])
    noise, tau = np.array([0.1, 0.2, 0.5, 0.05, 0.3]), 0.7
    values = np.array([0.3, -0.2, 1.1, 0.4, -0.9])
    points = starts[:, None] + widths[:, None] * (np.arange(200) + 0.5) / 200
    lags = np.abs(points[:, :, None, None] - points)
    covariance = np.exp(-lags / tau).mean(axis=(1, 3)) + np.diag(noise)
    with_present = np.exp(-(2.6 - points) / tau).mean(axis=1)

    found = whiten(values[:, None], starts + widths / 2, widths, noise[:, None], np.array([tau]))
    expected = np.linalg.solve(np.linalg.cholesky(covariance), values)
    assert found.columns.ravel() == pytest.approx(expected, rel=1e-3)
    assert found.log_determinant == pytest.approx(np.linalg.slogdet(covariance)[1], rel=1e-3)
    assert found.present == pytest.approx(with_present @ np.linalg.solve(covariance, values), 1e-3)


@pytest.mark.parametrize("speed", [0.05, 0.5, 3])
def test_long_steps_give_the_passage_times_of_a_fine_simulation(speed):
    generator, draws, step = np.random.default_rng(0), 2000, 0.002 / speed**0.5
    wander, fine = np.zeros(draws), np.full(draws, np.inf)
    # Siegmund's allowance for the crossings that fall between two steps.
    missed = 0.5826 * np.sqrt(2 * step)
    for time in np.arange(step, 7 / speed, step):
        wander += -wander * step + np.sqrt(2 * step) * generator.standard_normal(draws)
        fine[(wander + missed >= 4 - speed * time) & np.isinf(fine)] = time

    times = np.tile(np.linspace(0, 7 / speed, 14)[:, None], draws)
    shocks, patience = generator.standard_normal(times.shape), generator.exponential(size=draws)
    coarse = passage_times(times, 4 - speed * times, np.zeros(draws), 1.0, shocks, patience)
    shares = [0.05, 0.5, 0.95]
    assert np.quantile(coarse, shares) == pytest.approx(np.quantile(fine, shares), rel=0.12)
