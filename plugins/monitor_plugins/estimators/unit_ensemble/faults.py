"""Sensor faults that both ensembles must see through: spikes, and a value that is stuck."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.api import Floats

STUCK = "the reading has stopped changing: check the sensor"
WRONG_SIDE = "every reading has been past the threshold, and they move towards it; check direction"
_WINDOW = 5


def believable(ages: Floats, values: Floats) -> NDArray[np.bool_]:
    """False for a reading far from the median of the five around it, once the slope is taken out.

    A step is believed from its third reading on.
    """
    count = len(values)
    if count < _WINDOW:
        return np.ones(count, dtype=np.bool_)
    spans, rises = np.diff(ages), np.diff(values)
    moved = spans > 0
    slope = _share(rises[moved] / spans[moved], 0.5) if moved.any() else 0.0
    flat = values - slope * (ages - ages[0])
    firsts = np.clip(np.arange(count) - _WINDOW // 2, 0, count - _WINDOW)
    medians = np.sort(flat[firsts[:, None] + np.arange(_WINDOW)])[:, _WINDOW // 2]
    # A spike spoils two steps, so a short series has to judge by its median step.
    steps = np.abs(np.diff(flat))
    usual = _share(steps, 0.8) if count >= 20 else 2 * _share(steps, 0.45)
    # Three spikes close together reach even that share of the steps.
    usual = min(usual, 4 * _share(steps, 0.6) or usual)
    limit = max(3.5 * usual, _share(np.abs(rises), 0.45))
    return np.asarray(np.abs(flat - medians) <= limit)


def reading_noise(values: Floats) -> float:
    """The sd of a reading's error, from three or more of them."""
    return float(np.abs(np.diff(values, 2)).mean() * np.sqrt(np.pi / 12))


def _share(samples: Floats, share: float) -> float:
    return float(np.sort(samples)[int(share * len(samples))])


@dataclass(slots=True)
class Repeats:
    """Runs of equal readings. A coarse sensor has them too, so a run is judged by earlier ones."""

    value: float | None = None
    run: int = 0
    longest: int = 0
    since: float = 0.0
    """The age at which the present run began."""

    def add(self, age: float, value: float) -> None:
        if value != self.value:
            self.value, self.run, self.longest = value, 0, max(self.longest, self.run)
            self.since = age
        self.run += 1

    def stuck(self) -> bool:
        return self.run >= max(10, 3 * self.longest)
