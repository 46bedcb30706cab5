"""Running the particles on to the threshold."""

from typing import Any, NamedTuple

import numpy as np

from monitor.api import Floats, Law, Rul
from monitor_plugins.estimators.particle_filter.cloud import (
    Cloud,
    choose,
    mean_rate,
    moments,
    predict,
)

_LIVES = 4000
_PATHS = 1000


class Variances(NamedTuple):
    """The variance of remaining life, by source."""

    process: float
    model: float
    measurement: float


class Forecast:
    """Equally likely futures from an equivalent age on. Ages are in the law's unit.

    `doubt` is the sd of the future's log pace.
    """

    def __init__(
        self, cloud: Cloud, law: Law[Any], when: tuple[float, float], doubt: float, seed: int
    ) -> None:
        self._cloud, self._doubt = cloud, doubt
        self._scatter = law.scatter() * mean_rate(cloud) ** (law.scatter_power - 2)
        self._means, self._variance = predict(cloud, law, *when)
        chosen = choose(cloud.weights, max(_LIVES, len(cloud.weights)), 0.5)
        present, self._luck = np.random.default_rng(seed).standard_normal((2, len(chosen)))
        self._damages = self._means[chosen] + np.sqrt(self._variance) * present
        self._rates = cloud.rate[chosen]

    def rul(self, limit: float) -> Rul:
        """The age left until the damage is `limit`."""
        means = (limit - self._damages) / self._rates
        # A first passage has variance mean × scatter; a lognormal stands for its inverse Gaussian.
        log_variance = np.log1p(self._scatter / np.where(means > 0, means, np.inf))
        spread = np.sqrt(log_variance + self._doubt**2)
        return Rul.from_samples(means * np.exp(spread * self._luck - log_variance / 2))

    def variances(self, limit: float) -> Variances:
        rate, weights = self._cloud.rate, self._cloud.weights
        mean, between = moments(weights, np.maximum((limit - self._means) / rate, 0))
        return Variances(
            process=mean * self._scatter,
            model=between + (mean * self._doubt) ** 2,
            measurement=float(weights @ (self._variance / rate**2)),
        )

    def damages(self, ahead: Floats) -> Floats:
        """A row of possible damages for each age ahead."""
        some, ahead = slice(None, None, len(self._rates) // _PATHS), ahead[:, None]
        log_variance = np.log1p(self._scatter / np.where(ahead > 0, ahead, np.inf))
        spread = np.sqrt(log_variance + self._doubt**2)
        worn = ahead * np.exp(-spread * self._luck[some] - log_variance / 2)
        return np.asarray(self._damages[some] + self._rates[some] * worn)
