"""Telling spikes from ramps and lasting steps."""

import numpy as np
from numpy.typing import NDArray

from monitor.api import Floats

REACH = 10
"""How many readings on each side help to judge one."""
_SPARSE_REACH = 2
# In median steps between readings: 4.8 standard deviations of white noise.
_TOLERANCE = 5.0


def _running_median(values: Floats, reach: int) -> Floats:
    """Centred where it can be; near the ends, the median of the nearest whole window."""
    size = min(2 * reach + 1, len(values))
    windows = values[np.arange(len(values) - size + 1)[:, None] + np.arange(size)]
    windows.sort(axis=1)
    nearest = np.minimum(np.maximum(np.arange(len(values)) - reach, 0), len(windows) - 1)
    medians: Floats = windows[nearest, (size - 1) // 2]
    return medians


def believed(ages: Floats, values: Floats, dense: bool = False) -> NDArray[np.bool_]:
    """Hampel's filter: false for a reading far from its neighbours' median.

    A new level is believed after 3 readings, or after 11 if they are `dense`, since among very
    many readings even rare spikes sometimes come in runs.
    """
    if len(values) < 3:
        return np.ones(len(values), dtype=np.bool_)
    rises, reach = values[1:] - values[:-1], REACH if dense else _SPARSE_REACH
    steps = _running_median(np.abs(rises), REACH - 1)
    tolerance = _TOLERANCE * np.append(steps, steps[-1])
    good = np.abs(values - _running_median(values, reach)) <= tolerance
    # The newest readings have no later ones to vouch for them, and on a steep or quickening path
    # they are far from the median by right. One is believed if it carries on from those before.
    for row in range(max(len(values) - reach, 3), len(values)):
        if not good[row] and good[row - 1]:
            gaps = np.diff(ages[row - 3 : row + 1])
            rates = rises[row - 3 : row - 1] * np.sign(rises[row - 1]) / np.maximum(gaps[:2], 1e-99)
            good[row] = abs(rises[row - 1]) <= tolerance[row] + 4 * max(rates.min(), 0) * gaps[2]
    return good


def noise_variance(ages: Floats, values: Floats) -> float:
    """From how far each reading is off the line between its neighbours; 0 if there are too few."""
    if len(values) < REACH:
        return 0.0
    share = (ages[1:-1] - ages[:-2]) / np.maximum(ages[2:] - ages[:-2], 1e-99)
    misses = values[1:-1] - values[:-2] - share * (values[2:] - values[:-2])
    squares = np.sort(misses**2 / (1 + share**2 + (1 - share) ** 2))
    # A chi-squared variable of one degree has a median of 0.455.
    return float(squares[len(squares) // 2]) / 0.455
