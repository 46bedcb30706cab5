"""What an estimator gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from monitor.contract.observation import Floats

Value = float | str | None


@dataclass(frozen=True, slots=True, eq=False)
class Rul:
    """Remaining life on the estimator's clock, as its 1st to 99th percentiles.

    They are not negative and do not fall. Infinity means "not within the horizon".
    """

    LEVELS: ClassVar[Floats] = np.arange(1, 100) / 100

    quantiles: Floats

    @classmethod
    def from_samples(cls, lives: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """From simulated lives, which may be infinite."""
        samples = np.maximum(np.asarray(lives, dtype=np.float64), 0.0)
        if np.isnan(samples).any():
            raise ValueError("a simulated life is NaN")
        if weights is None:
            return cls(np.sort(samples)[(cls.LEVELS * len(samples)).astype(np.intp)])
        order = np.argsort(samples, kind="stable")
        shares = np.cumsum(np.asarray(weights, dtype=np.float64)[order])
        return cls(samples[order[np.searchsorted(shares, cls.LEVELS * shares[-1])]])

    def percentile(self, percent: int) -> float:
        return float(self.quantiles[percent - 1])


@dataclass(frozen=True, slots=True)
class Estimate:
    """An estimator's present answer."""

    status: Literal["learning", "ok", "exceeded"]
    rul: Rul | None = None
    """Read only when `ok`: the core publishes null while `learning` and zeros once `exceeded`."""
    values: Mapping[str, Value] = field(default_factory=dict)
    """None is "not known". NaN is a fault, which isolates the estimator."""
    notes: Sequence[str] = ()
    """Caveats in plain words, such as an input outside the tested range."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """A little JSON for the status page, such as the bands of a risk matrix."""


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened at an observation, such as a start or a change point."""

    type: str
    time: int
    """The time of the observation that revealed it."""
    fields: Mapping[str, Value] = field(default_factory=dict)
    onset: int | None = None
    """When it began. Estimators with `restart_on` refit from here."""


@dataclass(frozen=True, slots=True)
class Progress:
    """What came of a batch."""

    events: Sequence[Event] = ()
    tracks: Mapping[str, Floats] = field(default_factory=dict)
    """For each name in `Estimator.tracked`, its value after each observation of the batch."""
