"""The particles: sampling, importance weights and resampling.

A particle is one guess at the law's parameters. Given those, damage is linear and Gaussian, so
each particle carries its mean instead of one draw (Rao-Blackwellisation). They share one variance:
were it each particle's own, a path smoother than the law expects would pass for a slower one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.api import Floats, Law

_RESAMPLE_BELOW = 0.5
_COLLAPSED_BELOW = 0.2
_MOST_STAGES = 20
_JITTER = 0.5


@dataclass(slots=True)
class Cloud:
    scores: Floats
    """A row of standard normal scores for each uncertain parameter."""
    log_pace: Floats
    """A factor on the law's rate. It is zero until the readings contradict the law."""
    rate: Floats
    """Damage per unit of age, which follows from the two above."""
    damage: Floats
    variance: float
    weights: Floats
    age: float = 0.0
    """The equivalent age that `damage` belongs to."""
    age_variance: float = 0.0


def draw(law: Law[Any], count: int, generator: np.random.Generator) -> Cloud:
    """New parts from the prior, one from each equally likely slice of each parameter."""
    fine = np.linspace(-6, 6, 1201)
    shares = [(1 + math.erf(score / math.sqrt(2))) / 2 for score in fine.tolist()]
    slices = np.interp((np.arange(count) + 0.5) / count, shares, fine)
    scores = generator.permuted(np.tile(slices, (len(law.uncertain), 1)), axis=1)
    new = 0.0 if law.new_level is None else law.damage(law.new_level)
    even = np.full(count, 1 / count)
    rate = rates(law, scores)
    return Cloud(scores, np.zeros(count), rate, np.full(count, new), 0.0, even)


def parameters(law: Law[Any], scores: Floats) -> Mapping[str, Floats]:
    return law.parameters(dict(zip(law.uncertain, scores, strict=True)))


def rates(law: Law[Any], scores: Floats, log_pace: Floats | None = None) -> Floats:
    pace = np.ones(scores.shape[1]) if log_pace is None else np.exp(log_pace)
    return law.rate(parameters(law, scores)) * pace


def mean_rate(cloud: Cloud) -> float:
    return float(cloud.weights @ cloud.rate)


def predict(cloud: Cloud, law: Law[Any], age: float, age_variance: float) -> tuple[Floats, float]:
    """Each particle's mean damage, and their variance about it, at a later equivalent age."""
    added = max(age_variance - cloud.age_variance, 0.0) * mean_rate(cloud) ** law.scatter_power
    return cloud.damage + cloud.rate * (age - cloud.age), cloud.variance + added


def moments(weights: Floats, samples: Floats) -> tuple[float, float]:
    mean = float(weights @ samples)
    return mean, float(weights @ (samples - mean) ** 2)


def effective_size(weights: Floats) -> float:
    return 1 / float(weights @ weights)


def update(
    cloud: Cloud,
    law: Law[Any],
    generator: np.random.Generator,
    when: tuple[float, float],
    measured: float,
    noise_variance: float,
) -> None:
    """Take in a measured damage at an equivalent age and its variance.

    A reading that would leave only a few particles is taken in stages, each a power of its
    likelihood, with the cloud renewed in between so that it can travel.
    """
    count, left = len(cloud.weights), 1.0
    for stage in range(_MOST_STAGES + 1):
        damage, variance = predict(cloud, law, *when)
        miss, spread = measured - damage, variance + noise_variance
        fit = miss * miss * (-0.5 / spread)
        fit -= fit.max()
        power = left
        weights = _reweighted(cloud.weights, power * fit)
        while effective_size(weights) < _COLLAPSED_BELOW * count and power > 1e-12:
            power /= 2
            weights = _reweighted(cloud.weights, power * fit)
        cloud.weights, left = weights, left - power
        if not left or stage == _MOST_STAGES:
            break
        resample(cloud, law, generator)
    gain = variance / spread
    cloud.damage, cloud.variance = damage + gain * miss, gain * noise_variance
    cloud.age, cloud.age_variance = when
    if effective_size(cloud.weights) < _RESAMPLE_BELOW * count:
        resample(cloud, law, generator)


def _reweighted(weights: Floats, log_likelihood: Floats) -> Floats:
    product = weights * np.exp(np.maximum(log_likelihood, -300))
    product /= product.sum()
    return product


def choose(weights: Floats, count: int, offset: float) -> NDArray[np.intp]:
    """Systematic sampling: the particles under `count` evenly spaced marks."""
    passed = np.minimum((weights.cumsum() * count + offset).astype(np.intp), count)
    passed[-1] = count
    return np.repeat(np.arange(len(weights)), np.diff(passed, prepend=0))


def resample(cloud: Cloud, law: Law[Any], generator: np.random.Generator) -> None:
    """Systematic resampling, then a jitter that keeps the mean and covariance (Liu and West)."""
    count = len(cloud.weights)
    joint = np.vstack((cloud.scores, cloud.log_pace, cloud.damage))
    mean = (joint @ cloud.weights)[:, None]
    joint -= mean
    covariance = (joint * cloud.weights) @ joint.T
    sd = np.sqrt(covariance.diagonal())
    sd_or_one = np.where(sd > 0, sd, 1)
    correlation = covariance / np.outer(sd_or_one, sd_or_one)
    root = sd[:, None] * np.linalg.cholesky(correlation + 1e-9 * np.eye(len(sd)))
    chosen = choose(cloud.weights, count, generator.random())
    jitter = root @ generator.standard_normal(joint.shape)
    joint = math.sqrt(1 - _JITTER**2) * joint[:, chosen] + _JITTER * jitter
    joint += mean - joint.mean(axis=1, keepdims=True)
    cloud.scores, cloud.log_pace, cloud.damage = joint[:-2], joint[-2], joint[-1]
    cloud.weights = np.full(count, 1 / count)
    cloud.rate = rates(law, cloud.scores, cloud.log_pace)
