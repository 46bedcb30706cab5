"""Taking spikes out of readings while leaving ramps and lasting steps as they are."""

import numpy as np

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
    return windows[nearest, (size - 1) // 2]


def despiked(values: Floats, dense: bool = False) -> Floats:
    """Hampel's filter: a reading far from its neighbours' median is replaced by that median.

    A new level is believed after 3 readings, or after 11 if they are `dense`, since among very
    many readings even rare spikes sometimes come in runs.
    """
    if len(values) < 3:
        return values
    steps = _running_median(np.abs(values[1:] - values[:-1]), REACH - 1)
    usual = _running_median(values, REACH if dense else _SPARSE_REACH)
    tolerance = _TOLERANCE * np.append(steps, steps[-1])
    return np.where(np.abs(values - usual) > tolerance, usual, values)
