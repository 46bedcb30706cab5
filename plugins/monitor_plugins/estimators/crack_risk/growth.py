"""A lognormal crack length whose log-mean is linear in ln age, and what inspections do to it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from monitor.api import Floats

ASSUMED_UNIT_SHARE = 0.8
_DRAWS = 10_000
_SURPRISE_SIGMAS = 1.645
_SHORTEST_AGEING = 0.1
"""In ln age. Inspections closer than this differ by their errors as much as by growth."""
_LARGEST_LOG = 600.0


def log_age(age: float) -> float:
    return math.log(max(age, 1e-300))


class Growth(NamedTuple):
    """ln length ~ N(a0 + a1·ln age, sigma), with length as a share of the critical length."""

    a0: float
    a1: float
    sigma: float

    def log_survival(self, age: float) -> float:
        return float(log_ndtr(-(self.a0 + self.a1 * log_age(age)) / self.sigma))

    def failure_probability(self, age: float) -> float:
        return -math.expm1(self.log_survival(age))

    def risk(self, age: float, further: float) -> float:
        """(P(t+Δ) − P(t)) / (1 − P(t))."""
        return max(-math.expm1(self.log_survival(age + further) - self.log_survival(age)), 0.0)

    def age_at_risk(self, age: float, risks: ArrayLike) -> Floats:
        """The ages at which the risk of running on from `age` reaches each of `risks`."""
        scores = ndtri_exp(self.log_survival(age) + np.log1p(-np.asarray(risks, dtype=np.float64)))
        log_ages = np.minimum(-(self.a0 + self.sigma * scores) / self.a1, _LARGEST_LOG)
        ages: Floats = np.maximum(np.exp(log_ages), age)
        return ages


class Finding(NamedTuple):
    """One inspection."""

    terms: tuple[float, ...]
    """1, ln age, then the log of each covariate."""
    log_length: float
    seen: bool
    """If not, the length is the detection limit, which any crack was shorter than."""


class UnitEffect(NamedTuple):
    """How much longer, in ln length, this unit's crack runs than the fleet's."""

    mean: float
    variance: float
    quickening: float = 0.0
    """If a crack was longer than the inspections before it allow, those are set aside, and this is
    the least addition to the power of age that explains it."""


def unit_effect(
    coefficients: Floats, sigma: float, share: float, findings: Sequence[Finding]
) -> UnitEffect:
    """The conjugate normal update. "No crack seen" is matched in mean and variance."""
    lasting, noise = share * sigma**2, (1 - share) * sigma**2
    mean, variance = 0.0, lasting
    unexplained = before_jump = 0.0
    for number, finding in enumerate(findings):
        excess = finding.log_length - float(coefficients @ finding.terms)
        surprising = excess - mean > _SURPRISE_SIGMAS * math.sqrt(variance + noise)
        together = mean + (excess - mean) * variance / (variance + noise)
        # Old short cracks must not average away a new long one.
        if number and finding.seen and surprising and share * excess > together:
            unexplained = excess - mean - math.sqrt(variance + noise)
            mean, variance, before_jump = 0.0, lasting, findings[number - 1].terms[1]
        spread = math.sqrt(variance + noise)
        pull, kept = (excess - mean) / spread, 1.0
        if not finding.seen:
            mills = math.exp(-(pull**2) / 2 - float(log_ndtr(pull))) / math.sqrt(2 * math.pi)
            pull, kept = -mills, min(max(mills * (mills + pull), 0.0), 1.0)
        mean += variance / spread * pull
        variance -= kept * (variance / spread) ** 2
    ageing = findings[-1].terms[1] - before_jump if findings else 0.0
    return UnitEffect(mean, variance, unexplained / max(ageing, _SHORTEST_AGEING))


def fleet_update(
    parameters: Floats, covariance: Floats, findings: Sequence[Finding], seed: int
) -> Floats:
    """The mean of draws of (coefficients…, sigma), each kept with its relative likelihood.

    Weighting by that likelihood gives the same mean as keeping at random, with less noise.
    """
    scales, axes = np.linalg.eigh(covariance)
    scores = np.random.default_rng(seed).standard_normal((_DRAWS // 2, len(parameters)))
    offsets = scores * np.sqrt(np.maximum(scales, 0.0)) @ axes.T
    draws = parameters + np.concatenate((offsets, -offsets))
    draws = draws[draws[:, -1] > 0]
    log_sigmas, log_likelihood = np.log(draws[:, -1]), np.zeros(len(draws))
    for finding in findings:
        score = (finding.log_length - draws[:, :-1] @ finding.terms) / draws[:, -1]
        log_likelihood += -(score**2) / 2 - log_sigmas if finding.seen else log_ndtr(score)
    weights = np.exp(log_likelihood - log_likelihood.max())
    mean: Floats = weights @ draws / weights.sum()
    return mean
