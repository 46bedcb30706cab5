"""Hampel's filter: a reading far from the median of those around it gives way to that median."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.api import Floats

_SPIKE_SHARE = 0.02
"""The share of spikes that the filter is sized for."""
_SPIKE_SIGMAS = 4.0


def jitter_of(values: Floats) -> float:
    """The standard deviation of the differences between neighbours, spikes and steps apart."""
    differences = np.sort(np.abs(np.diff(values)))
    # Four fifths of a normal variable are within 1.28 standard deviations.
    return float(differences[len(differences) * 4 // 5]) / 1.28


def reach_for(observations: float) -> int:
    """The fewest neighbours a side that spikes seldom outvote in that many observations."""
    reach = 2
    while observations * math.comb(2 * reach + 1, reach) * _SPIKE_SHARE ** (reach + 1) > 0.1:
        reach += 1
    return reach


def without_spikes(values: Floats, reach: int, jitter: float) -> Floats:
    """A step passes unchanged. The values at each end are judged by the nearest full window."""
    middles = np.sort(sliding_window_view(values, 2 * reach + 1))[:, reach]
    rows = np.arange(len(values)) - reach
    windows = np.clip(rows, 0, len(middles) - 1)
    medians, distances = middles[windows], np.maximum(np.abs(rows - windows), 1)
    is_spike = np.abs(values - medians) > _SPIKE_SIGMAS * distances * jitter / math.sqrt(2)
    return np.where(is_spike, medians, values)
