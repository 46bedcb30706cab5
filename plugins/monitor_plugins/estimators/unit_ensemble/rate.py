"""The ensemble of rates, from a bootstrap of a path's increments.

An increment is rate × span + process noise + the errors of the readings at its two ends.
Neighbours share an error, so they are first turned into independent combinations; resampling
them as they come would count each error twice where it cancels.
"""

from typing import NamedTuple

import numpy as np

from monitor.api import Floats
from monitor_plugins.estimators.unit_ensemble.history import Points

MEMBERS = 25
_TRAINING_SHARE = 0.75
# Process variance over the whole path, as a multiple of a typical point's error variance.
_RATIOS = np.geomspace(0.03, 3e4, 25)
_PRIOR = -0.1 * np.log(_RATIOS)


class Line(NamedTuple):
    """The path from its last point on."""

    level: float
    level_variance: float
    rate: float
    rate_variance: float
    process: float
    """The variance that each unit of age adds."""
    bend: float
    """The rate's change per unit of age."""
    bend_score: float
    """That change in standard errors."""


def fit_line(points: Points, generator: np.random.Generator) -> Line:
    duration = float(points.ages[-1] - points.ages[0])
    ages = (points.ages - points.ages[0]) / duration
    spans, rises = np.diff(ages), np.diff(points.values)
    errors = points.counts.mean() / points.counts
    count, root = len(spans), np.sqrt(spans)

    # One rotation makes the increments independent at every ratio of process noise to error.
    shared = np.diag(errors[1:] + errors[:-1]) - np.diag(errors[1:-1], -1)
    error_parts, rotation = np.linalg.eigh(shared / np.outer(root, root))
    rotation = rotation / root[:, None]
    whiten = (np.maximum(error_parts, 0) + _RATIOS[:, None]) ** -0.5
    x, y = spans @ rotation * whiten, rises @ rotation * whiten
    information = (x * x).sum(1)
    rates = (x * y).sum(1) / information
    residuals = y - rates[:, None] * x
    noise = np.maximum((residuals**2).sum(1) / (count - 1), (1e-9 * np.abs(rises).max()) ** 2)
    fit = np.log(whiten).sum(1) - np.log(information) / 2 - (count - 1) / 2 * np.log(noise) + _PRIOR
    belief = np.exp(fit - fit.max())
    belief /= belief.sum()

    # Each member takes a ratio by its likelihood, and resamples the increments under it.
    own = np.searchsorted(belief.cumsum(), (np.arange(MEMBERS) + 0.5) / MEMBERS)
    drawn = residuals[own[:, None], generator.integers(count, size=(MEMBERS, count))]
    drawn -= residuals[own].mean(axis=1, keepdims=True)
    members = rates[own] + (x[own] * drawn).sum(1) / information[own]
    rate, rate_variance = float(belief @ rates), float(members.var(ddof=1))

    last = errors[-1] * rotation[-1] * whiten
    levels = points.values[-1] - (last * residuals).sum(1)
    unsure = noise * (errors[-1] - (last**2).sum(1) + (last * x).sum(1) ** 2 / information)
    level = float(belief @ levels)

    error = float(belief @ noise)
    validated = _validated_process(ages, points.values, error * errors, rate_variance)
    process = (float(belief @ (noise * _RATIOS)) + validated) / 2
    curve = (spans * (ages[1:] + ages[:-1]) / 2) @ rotation * whiten
    bend, bend_score = _bend(x, curve, residuals, noise, fit)
    return Line(
        level,
        max(float(belief @ (unsure + (levels - level) ** 2)), 0.0),
        rate / duration,
        rate_variance / duration**2,
        process / duration,
        bend / duration**2,
        bend_score,
    )


def _validated_process(ages: Floats, values: Floats, errors: Floats, rate_variance: float) -> float:
    """Process variance per unit of age, from how the training rate misses the later pairs."""
    cut = int(_TRAINING_SHARE * len(ages))
    centred = ages[:cut] - ages[:cut].mean()
    rate = centred @ values[:cut] / (centred @ centred)
    first, second = (rows + cut for rows in np.triu_indices(len(ages) - cut, 1))
    spans = ages[second] - ages[first]
    misses = values[second] - values[first] - rate * spans
    excess = misses**2 - errors[first] - errors[second] - rate_variance * spans**2
    return max(float(excess.sum() / spans.sum()), 0.0)


def _bend(
    x: Floats, curve: Floats, residuals: Floats, noise: Floats, fit: Floats
) -> tuple[float, float]:
    """Add a steadily changing rate to the fit: its size, and that in standard errors."""
    curve = curve - x * ((x * curve).sum(1) / (x * x).sum(1))[:, None]
    information, freedom = (curve * curve).sum(1), x.shape[1] - 2
    bends = (curve * residuals).sum(1) / information
    left = np.maximum(noise * (freedom + 1) - bends**2 * information, 1e-9 * noise) / freedom
    fit = fit + (freedom + 1) / 2 * np.log(noise) - freedom / 2 * np.log(left)
    fit -= np.log(information) / 2
    belief = np.exp(fit - fit.max())
    belief /= belief.sum()
    bend = float(belief @ bends)
    return bend, bend / float(np.sqrt(belief @ (left / information + (bends - bend) ** 2)))
