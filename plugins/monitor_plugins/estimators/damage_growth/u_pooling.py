"""U-pooling: values that went through their own CDFs are uniform if those CDFs are right."""

import numpy as np

from monitor.api import Floats

_BRIDGE_AREA_95 = 0.582
"""The 95th percentile of the area under |Brownian bridge|."""


def area_metric(shares: Floats) -> float:
    """The area between the CDF of these numbers and the uniform CDF."""
    edges = np.concatenate(([0.0], np.sort(shares), [1.0]))
    heights = np.arange(len(shares) + 1) / len(shares)
    start, end = edges[:-1] - heights, edges[1:] - heights
    return float((end * np.abs(end) - start * np.abs(start)).sum() / 2)


def critical_area(count: int) -> float:
    """The area that so many independent uniform numbers pass one time in twenty."""
    return float(_BRIDGE_AREA_95 / np.sqrt(count))
