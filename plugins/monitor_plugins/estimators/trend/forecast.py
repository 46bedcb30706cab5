"""What either method makes of a history."""

from typing import NamedTuple

import numpy as np

from monitor.api import Floats

FAN_POINTS = 12
_FAN_SHARES = np.linspace(0, 1, FAN_POINTS)


class Forecast(NamedTuple):
    """For a rising signal, as of its last cell, in the units of the cells."""

    level: float
    """The signal without its noise."""
    slope: float
    """Of the long-term path."""
    lives: Floats
    """The 1st to 99th percentiles of remaining life."""
    ahead: Floats
    fan: Floats
    """The level's 5th, 50th and 95th percentiles, at each time `ahead`."""
    doubt: float
    """The chance that the method's premise is false: that there is no trend, or that the unit is
    not like the fleet."""


def fan_times(lives: Floats, span: float, horizon: float) -> Floats:
    """Far enough ahead to show the likely breaches, but not so far as to dwarf the history."""
    early, median, late = lives[[4, 49, 94]]
    if median < horizon:
        reach = min(1.1 * late, 2 * median, max(1.2 * early, 10 * span))
    else:
        reach = min(1.2 * early, 3 * span) if early < horizon else span
    return _FAN_SHARES * min(max(float(reach), span / 50), horizon)
