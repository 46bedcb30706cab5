"""The cheap part of each observation: hold it, and say when the history deserves a look."""

import math
from dataclasses import dataclass, field

import numpy as np

from monitor.api import Floats, Times
from monitor_plugins.estimators.change_point.spikes import jitter_of, reach_for, without_spikes

_REMEMBERED = 64
_SMOOTHING = 0.25
_JUMP_SIGMAS = 3.5
_FROZEN_AFTER = 16


@dataclass(slots=True)
class Intake:
    times: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    """Observations that are not in the history yet."""
    recent: list[float] = field(default_factory=list)
    """The ones before them, spikes and all."""
    reach: int = 2
    """A departure must outlast this many observations to be more than a spike."""
    repeats: int = 0
    moves: int = 0
    resolution: float = math.inf
    """The smallest difference seen between neighbours."""
    jitter: float = 0.0
    """The standard deviation of those differences, spikes apart."""
    slack: float = 1.0
    """Widens what counts as a surprise, in a signal whose surprises come to nothing."""
    smoothed: float = 0.0
    outside: int = 0
    """How many observations in a row were far from `smoothed`."""

    def hold(self, time: int, value: float, is_learning: bool) -> None:
        """A frozen value is taken as a gap: it says nothing about how the live signal wanders."""
        self.repeats = self.repeats + 1 if self.values and value == self.values[-1] else 0
        if self.repeats < _FROZEN_AFTER or is_learning:
            self.times.append(time)
            self.values.append(value)
        if abs(value - self.smoothed) > _JUMP_SIGMAS * self.slack * self.jitter:
            self.outside += 1
        else:
            self.outside = 0
            self.smoothed += _SMOOTHING * (value - self.smoothed)

    def is_frozen(self) -> bool:
        return self.repeats >= _FROZEN_AFTER

    def has_jumped(self) -> bool:
        """For long enough that two observations of the jump are past the spike filter."""
        return self.outside >= self.reach + 2

    def usual_drift(self, scatter: float) -> float:
        """How far `smoothed` strays from the path by chance: 3 sigmas of wander, 5 of noise."""
        noise = self.jitter / math.sqrt(2)
        wander = math.sqrt(max(scatter - noise, 0)) * math.sqrt(scatter + noise)
        smoothed_noise = noise * math.sqrt(_SMOOTHING / (2 - _SMOOTHING))
        return self.slack * math.hypot(3 * wander, 5 * smoothed_noise)

    def release(self, patience: int) -> tuple[Times, Floats]:
        """All but the newest few, with each spike replaced by the median around it."""
        readings = np.array(self.recent + self.values)
        first, end = len(self.recent), len(readings) - self.reach
        self.jitter = jitter_of(readings)
        differences = np.abs(np.diff(readings))
        if len(moves := differences[differences > 0]):
            self.resolution = min(self.resolution, float(moves.min()))
            self.moves = max(self.moves, len(moves))
        cleaned = without_spikes(readings, self.reach, self.jitter)
        times = np.array(self.times[: end - first], np.int64)

        self.recent = readings[:end][-_REMEMBERED:].tolist()
        del self.times[: len(times)], self.values[: len(times)]
        if self.has_jumped():
            self.smoothed, self.outside = cleaned.item(-1), 0
        if len(times) > 1:
            self.reach = reach_for(patience / float(np.median(np.diff(times))))
        return times, cleaned[first:end]
