"""Tell starts from chatter and dropouts, and class them as hot, warm or cold."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from monitor.api import HOUR, MINUTE, Floats

CLASSES = ("hot", "warm", "cold")
MIN_STOP = 5 * MINUTE
BELIEVABLE_CELSIUS = (-60.0, 900.0)

# Bands of speed: up to half the running level, up to nine tenths, up to the level, above it.
STANDING, SLOW, NEARLY, RUNNING = range(4)
_UNKNOWN = -1
_SLOW_STOP = HOUR


def start_class(metal_celsius: float | None, hours_off_line: float | None) -> str:
    """By metal temperature if known, else by time off line. With neither, the dearest class."""
    if metal_celsius is not None:
        return "cold" if metal_celsius < 100 else "warm" if metal_celsius < 400 else "hot"
    if hours_off_line is None or hours_off_line > 72:
        return "cold"
    return "hot" if hours_off_line <= 12 else "warm"


@lru_cache(maxsize=256)
def band_edges(running_above: float) -> Floats:
    edges: Floats = running_above - abs(running_above) * np.array([0.5, 0.1, 0.0])
    return edges


@dataclass(slots=True)
class Run:
    """Whether a unit is running, and what its present stop has been like."""

    band: int = _UNKNOWN
    lowest_band: int = RUNNING
    stopped_at: int | None = None
    """None while running, and in a stop that began before the first reading."""
    roll_celsius: float | None = None
    """The metal as the rotor began to gather speed, before the run-up itself warmed it."""

    @property
    def running(self) -> bool:
        return self.band == RUNNING

    def holds(self, edges: Floats, speeds: Floats) -> bool:
        """Every speed is a number in the present band."""
        low, high = speeds.item(speeds.argmin()), speeds.item(speeds.argmax())
        limits = (-math.inf, *edges.tolist(), math.inf)
        return self.band >= 0 and limits[self.band] < low and high <= limits[self.band + 1]

    def changes(self, edges: Floats, speeds: Floats) -> list[tuple[int, int]]:
        """The row and band of each speed that is in another band than the one before it."""
        bands = edges.searchsorted(speeds)
        rows = ((bands[1:] != bands[:-1]).nonzero()[0] + 1).tolist()
        if len(bands) and bands[0] != self.band:
            rows.insert(0, 0)
        return [(row, int(bands[row])) for row in rows]

    def enter(self, band: int, time: int, celsius: float | None, min_stop: int) -> str | None:
        """Move to another band. Gives the class of the start, if this completes one."""
        before, self.band = self.band, band
        if before in (_UNKNOWN, RUNNING):
            self.lowest_band = band
            self.stopped_at = time if before == RUNNING else None
            return None
        if before <= self.lowest_band:
            self.roll_celsius = celsius
        self.lowest_band = min(self.lowest_band, band)
        if band != RUNNING:
            return None
        found = (
            self.class_at(time, self.roll_celsius) if self._really_stopped(time, min_stop) else None
        )
        self.stopped_at, self.lowest_band = None, RUNNING
        return found

    def class_at(self, time: int, celsius: float | None) -> str:
        off_line = None if self.stopped_at is None else (time - self.stopped_at) / HOUR
        return start_class(celsius, off_line)

    def _really_stopped(self, time: int, min_stop: int) -> bool:
        if self.lowest_band == NEARLY:
            return False
        needed = min_stop if self.lowest_band == STANDING else max(min_stop, _SLOW_STOP)
        return self.stopped_at is None or time - self.stopped_at >= needed
