"""Whether readings that left the law show a new rate of wear, or only a step in level."""

import numpy as np

from monitor.api import Floats

_SIGNIFICANT = 3.0
_STEP_MARGIN = 4.0
"""By how many variances of a reading a step must fit better than a new rate: early beats late."""


def new_rate(
    ages: Floats, damages: Floats, departed: int, rate: float, noise: float
) -> tuple[float, int] | None:
    """The rate, and how many of the latest readings show it. `noise` is a reading's variance.

    The last `departed` readings left the law. They may be too few to show a rate that, with
    those before them, is plain.
    """
    excess = damages - rate * ages
    gain, _ = _gain(ages[-departed:], excess[-departed:], noise)
    if gain:
        return rate + gain, departed
    if departed < len(ages):
        gain, misfit = _gain(ages, excess, noise)
        as_step = sum(len(part) * part.var() for part in np.split(excess, [-departed]))
        if gain > 0 and misfit < as_step + _STEP_MARGIN * noise:
            return rate + gain, len(ages)
    return None


def _gain(ages: Floats, excess: Floats, noise: float) -> tuple[float, float]:
    """A line's slope, or 0 if it may be chance, and its sum of squared misses."""
    ages, excess = ages - ages.mean(), excess - excess.mean()
    if not (leverage := float(ages @ ages)):
        return 0.0, 0.0
    slope = float(ages @ excess) / leverage
    misfit = float(np.sum((excess - slope * ages) ** 2))
    variance = max(noise, misfit / (len(ages) - 1)) / leverage
    return slope if slope**2 > _SIGNIFICANT**2 * variance else 0.0, misfit
