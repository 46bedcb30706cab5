"""Off-line segmenters. Each takes finite values and gives the rows at which new segments begin."""

import math

import numpy as np

from monitor.api import Floats
from monitor_plugins.estimators.change_point.pieces import SHORTEST, Pieces, bend_in
from monitor_plugins.estimators.change_point.pruning import confirmed
from monitor_plugins.estimators.change_point.spikes import jitter_of, reach_for, without_spikes

_KOLMOGOROV_1_PERCENT = 1.628
_ROUNDING = 1e-12
"""A variance under this share of the series' own is rounding."""
_MOST_CUTS = 100


def default(values: Floats) -> list[int]:
    """Cut into flat and sloping pieces, then drop each cut that wander could explain."""
    count = len(values)
    if count < 2 * SHORTEST:
        return []
    values = _standardised(without_spikes(values, reach_for(count / 10), jitter_of(values)))
    pieces, price = Pieces(values), math.log(count)
    # A smooth curve takes any number of lines, so a cut must show beside the series' own spread.
    # Once a large jump is found it is taken out of that spread, or it would hide smaller changes.
    cuts: list[int] = []
    spread = math.inf
    while _ROUNDING < (left := _spread(values, cuts)) < spread / 2:
        spread, penalty = left, price * left
        while len(proposed := pieces.cheapest(penalty)[1:-1]) > _MOST_CUTS:
            penalty *= 1.5
        jumps = confirmed(values, proposed.tolist())
        bounds = pieces.settled(np.array([0, *jumps, count]), penalty).tolist()
        for at, has_jump in enumerate(jumps.values(), 1):
            if not has_jump:
                bounds[at] = bounds[at - 1] + bend_in(values[bounds[at - 1] : bounds[at + 1]])
        cuts = bounds[1:-1]
    return cuts


def _spread(values: Floats, cuts: list[int]) -> float:
    """The variance about one line, with the jump at each cut closed."""
    moves = np.diff(values, prepend=values[0])
    moves[cuts] = 0
    closed, rows = moves.cumsum(), np.linspace(-1, 1, len(values))
    return float(np.var(closed - rows * (rows @ closed) / (rows @ rows)))


def cusum(values: Floats) -> list[int]:
    """Panni et al.: split where the cumulative sum about the mean is extreme, then repeat.

    A split stands if that extreme is significant at 1%, given the autocorrelation that is left.
    """
    found: list[int] = []
    waiting = [(0, len(values))]
    while waiting:
        first, end = waiting.pop()
        if end - first < 2 * SHORTEST:
            continue
        part = _standardised(values[first:end])
        sums = np.abs(part.cumsum())[:-1]
        split = int(sums.argmax()) + 1
        errors = np.concatenate([side - side.mean() for side in np.split(part, [split])])
        memory = _autocorrelation(errors)
        long_run_variance = errors.var() * (1 + memory) / (1 - memory)
        if sums.max() > _KOLMOGOROV_1_PERCENT * math.sqrt(len(part) * long_run_variance):
            found.append(first + split)
            waiting += [(first, first + split), (first + split, end)]
    return sorted(found)


def _standardised(values: Floats) -> Floats:
    if not (extent := np.ptp(values)):
        return np.zeros(len(values))
    scaled = (values - values[0]) / extent
    standard: Floats = (scaled - scaled.mean()) / scaled.std()
    return standard


def _autocorrelation(errors: Floats) -> float:
    """At one row's distance; none is counted if it is negative."""
    squares = float(errors @ errors)
    return max(float(errors[1:] @ errors[:-1]) / squares, 0.0) if squares else 0.0
