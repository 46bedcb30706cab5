"""D = creep + fatigue + α (creep × fatigue)^β, and the locus on which that is 1."""

from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from monitor.api import Floats

Amount = TypeVar("Amount", float, Floats)

THESIS = {
    "base": ((2.038, 0.3563), (1.213, 0.2787)),
    "peak": ((0.3115, 0.0439), (0.4306, 0.2228)),
}
"""α and β by duty, for the bore and the surface."""


class Wear(NamedTuple):
    """The damage at one place."""

    creep: float
    fatigue: float
    alpha: float
    beta: float
    least_term: float = 0.0
    """What the interaction had reached under earlier coefficients."""

    @property
    def linear(self) -> float:
        return self.creep + self.fatigue

    @property
    def interaction(self) -> float:
        return max(term(self.creep, self.fatigue, self.alpha, self.beta), self.least_term)

    @property
    def damage(self) -> float:
        return self.linear + self.interaction

    def fatigue_to_fail(self, creep: Floats) -> Floats:
        """The fatigue damage that brings D to 1 at each creep damage."""
        on_locus = np.exp(np.interp(np.log(creep + 1e-300), *_locus(self.alpha, self.beta)))
        return np.maximum(np.minimum(on_locus, 1 - self.least_term - creep), 0.0)


def term(creep: Amount, fatigue: Amount, alpha: float, beta: float) -> Amount:
    return alpha * (creep * fatigue) ** beta  # type: ignore[no-any-return]


@lru_cache(maxsize=64)
def _locus(alpha: float, beta: float) -> tuple[Floats, Floats]:
    """Log creep, rising, and log fatigue where D is 1, by bisection along rays from the origin."""
    ratios = np.exp(np.sinh(np.linspace(-5.3, 5.3, 801)))
    creep, fatigue = ratios / (1 + ratios), 1 / (1 + ratios)
    reach = np.zeros(len(ratios))
    for step in 0.5 ** np.arange(1, 53):
        trial = reach + step
        inside = trial + term(trial * creep, trial * fatigue, alpha, beta) < 1
        reach = np.where(inside, trial, reach)
    reach = np.maximum(reach, 1e-100)
    return np.log(reach * creep), np.log(reach * fatigue)
