"""Maximum likelihood for ln length = terms·coefficients + unit effect + noise, with censoring."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import log_ndtr, logsumexp

from monitor.api import Floats

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(61)
_LARGEST_SHARE = 0.98


class Cracks(NamedTuple):
    """A row for each inspection."""

    units: NDArray[np.intp]
    """Numbered from 0."""
    terms: Floats
    log_lengths: Floats
    seen: NDArray[np.bool_]
    """If not, the length is the detection limit."""


class Fitted(NamedTuple):
    coefficients: Floats
    sigma: float
    unit_share: float
    covariance: Floats
    """Of the coefficients and sigma."""


def log_likelihood(cracks: Cracks, coefficients: Floats, sigma: float, share: float) -> float:
    """Each unit's effect is integrated out: exactly for cracks seen, by quadrature for the rest."""
    units, seen, unit_count = cracks.units, cracks.seen, cracks.units.max() + 1
    lasting, noise = share * sigma**2, (1 - share) * sigma**2
    excess = cracks.log_lengths - cracks.terms @ coefficients
    counts = np.bincount(units[seen], minlength=unit_count)
    sums = np.bincount(units[seen], excess[seen], minlength=unit_count)
    gain = lasting / (noise + counts * lasting)
    squares = (excess[seen] @ excess[seen] - gain @ sums**2) / noise
    log_determinant = seen.sum() * np.log(noise) + np.log1p(counts * lasting / noise).sum()

    effects = (gain * sums)[:, None] + np.sqrt(gain * noise)[:, None] * _NODES
    unseen = np.zeros_like(effects)
    scores = (excess[~seen, None] - effects[units[~seen]]) / np.sqrt(noise)
    np.add.at(unseen, units[~seen], log_ndtr(scores))
    censored = logsumexp(unseen[np.unique(units[~seen])], axis=1, b=_WEIGHTS / _WEIGHTS.sum())
    return float(np.sum(censored) - (squares + log_determinant) / 2)


def maximise(cracks: Cracks, share: float, fit_share: bool) -> Fitted:
    """Raises ValueError if the likelihood has no peak."""
    # Orthogonal terms: an intercept and a power of age are otherwise nearly one parameter.
    basis, triangle = np.linalg.qr(cracks.terms)
    rows, size = len(basis), len(triangle)
    plain = cracks._replace(terms=basis * np.sqrt(rows))
    start = plain.terms.T @ cracks.log_lengths / rows
    scale = max(float(np.std(cracks.log_lengths - plain.terms @ start)), 1e-6)

    def cost(point: Floats, share: float) -> float:
        sigma = scale * float(np.exp(point[size]))
        return -log_likelihood(plain, start + scale * point[:size], sigma, share) / rows

    def joint_cost(point: Floats) -> float:
        return cost(point, point.item(-1))

    guess: Floats = np.append(np.zeros(size + 1), share)
    shares = (0.0, _LARGEST_SHARE) if fit_share else (share, share)
    found = minimize(
        joint_cost,
        guess,
        method="L-BFGS-B",
        bounds=[*[(-1e3, 1e3)] * size, (-5.0, 5.0), shares],
        tol=1e-12,
    )
    peak, share = found.x[:-1], float(found.x[-1])
    # Doubt about a fitted share is also doubt about sigma.
    if fit_share and 0.01 < share < _LARGEST_SHARE:
        curvature = rows * _hessian(joint_cost, found.x)
    else:
        curvature = rows * _hessian(lambda point: cost(point, share), peak)
    if abs(peak[size]) > 4.9 or np.linalg.eigvalsh(curvature)[0] < 1e-6:
        raise ValueError("the inspections do not pin down the growth and its scatter")
    # Maximum likelihood understates the scatter of a small sample.
    widening = rows / (rows - size)
    sigma = scale * float(np.exp(peak[size]) * np.sqrt(widening))
    back = np.linalg.inv(triangle) * np.sqrt(rows)
    jacobian = np.pad(back * scale, (0, 1))
    jacobian[size, size] = sigma / np.sqrt(widening)
    covariance = widening * jacobian @ np.linalg.inv(curvature)[: size + 1, : size + 1] @ jacobian.T
    coefficients = back @ (start + scale * peak[:size])
    return Fitted(coefficients, sigma, share, (covariance + covariance.T) / 2)


def _hessian(cost: Callable[[Floats], float], at: Floats, step: float = 1e-3) -> Floats:
    moves = np.eye(len(at)) * step

    def bend(one: Floats, other: Floats) -> float:
        along = cost(at + one + other) + cost(at - one - other)
        return (along - cost(at + one - other) - cost(at - one + other)) / (4 * step**2)

    return np.array([[bend(one, other) for other in moves] for one in moves])
