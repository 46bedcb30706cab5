"""Fitting y = α·e^(βt): least squares first, then Bayes."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr, ndtri, stdtrit

from monitor.api import Floats

_GRID = 2000
_SMALLEST_NOISE = 1e-6


class LeastSquares(NamedTuple):
    """Each pair is (α, β)."""

    best: Floats
    half_width: Floats
    """Of the 90% confidence bounds."""
    noise: float


def fit_least_squares(ages: Floats, values: Floats) -> LeastSquares:
    """Levenberg-Marquardt, from the straight line through the logs."""
    units = np.array([values.max(), 1 / ages.max()])
    t, y = ages * units[1], values / units[0]
    slope, intercept = np.polyfit(t, np.log(np.maximum(y, 1e-3)), 1)

    def misses(point: Floats) -> Floats:
        return np.asarray(point[0] * np.exp(point[1] * t) - y)

    found = least_squares(misses, [np.exp(intercept), slope], method="lm", xtol=1e-12)
    alpha, beta = found.x
    freedom = len(t) - 2
    noise = max(float(np.sqrt(2 * found.cost / freedom)), _SMALLEST_NOISE)
    jacobian = np.exp(beta * t)[:, None] * np.column_stack((np.ones(len(t)), alpha * t))
    errors = noise * np.sqrt(np.diag(np.linalg.inv(jacobian.T @ jacobian)))
    return LeastSquares(found.x * units, stdtrit(freedom, 0.95) * errors * units, noise * units[0])


def posterior_draws(
    ages: Floats, values: Floats, fit: LeastSquares, shares: Floats, rising: bool
) -> tuple[Floats, Floats]:
    """Joint draws of α and β, one for each row of two uniform numbers in `shares`.

    The prior is uniform and twice as wide as the 90% bounds. Given β, α is a truncated normal,
    so only β needs a grid, however strongly the two are correlated.
    """
    low, high = fit.best - 2 * fit.half_width, fit.best + 2 * fit.half_width
    low[0] = max(low[0], 0.0)
    if rising:
        low[1] = max(low[1], 0.0)

    def given(betas: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        shapes = np.exp(np.clip(betas[:, None] * ages, -300, 300))
        sizes = (shapes**2).sum(axis=1)
        mean, sd = shapes @ values / sizes, fit.noise / np.sqrt(sizes)
        misfit = ((values - mean[:, None] * shapes) ** 2).sum(axis=1) / fit.noise**2
        return mean, sd, ndtr((low[0] - mean) / sd), ndtr((high[0] - mean) / sd), misfit

    edges = np.linspace(low[1], high[1], _GRID + 1)
    _, sd, below, above, misfit = given((edges[1:] + edges[:-1]) / 2)
    mass = np.append(0.0, np.cumsum(np.exp((misfit.min() - misfit) / 2) * sd * (above - below)))
    betas = np.interp(shares[:, 0], mass / mass[-1], edges)
    mean, sd, below, above, _ = given(betas)
    alphas = mean + sd * ndtri(below + shares[:, 1] * (above - below))
    return np.clip(alphas, max(low[0], 1e-300), high[0]), betas
