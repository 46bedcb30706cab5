"""What either method makes of a history."""

from typing import NamedTuple

from monitor.api import Floats


class Forecast(NamedTuple):
    """For a rising signal, as of its last cell, in the units of the cells."""

    level: float
    """The signal without its noise."""
    slope: float
    """Of the long-term path."""
    lives: Floats
    """The 1st to 99th percentiles of remaining life."""
    notes: tuple[str, ...] = ()
