"""Which of the cuts proposed for a series are more than its wander could explain."""

import math

import numpy as np
from numpy.typing import NDArray

from monitor.api import Floats
from monitor_plugins.estimators.change_point.cells import Cells
from monitor_plugins.estimators.change_point.noise import Filters

_MOST_CELLS = 1000
_ROUNDING = 1e-9
_POSITION_TERMS = 2
"""A cut's row is picked from among many, so it costs more than one fitted number."""


def confirmed(values: Floats, cuts: list[int]) -> dict[int, bool]:
    """Fit a step and a ramp at every cut, then take away the weakest term until none is left.

    The best fit on the way wins, by Schwarz's criterion with a double price for a cut's position.
    Gives each cut that stays, in order, and whether it jumps. `values` have a variance of 1.
    """
    rows = np.arange(len(values))
    cells = Cells().extended(rows, values).joined(_openings(len(values), cuts))
    filters = Filters.over(cells)
    onsets = [0, *cuts]
    since = (cells.times_since(0)[:, None] - onsets) / len(values)
    white = filters.whiten(np.column_stack([since >= 0, since.clip(0), cells.means]))
    paths, means = white[..., :-1], white[..., -1:]
    normal = paths.mT @ paths
    inverse = np.linalg.inv(normal + 1e-12 * normal * np.eye(2 * len(onsets)))
    sizes = inverse @ (paths.mT @ means)
    squares = ((means - paths @ sizes) ** 2).sum(axis=(1, 2)) + _ROUNDING
    log_determinants = np.log(filters.variances).sum(axis=0)
    # The criterion is made for long series, and is too lenient on a handful of rows.
    price = math.log(max(len(values), 30))

    # A term is known by its cut's row, which is negated for a step.
    terms = np.concatenate([np.negative(onsets), onsets])
    fits = [((log_determinants + len(cells) * np.log(squares)).min(), terms)]
    while len(terms) > 1:
        without = squares[:, None] + sizes[..., 0] ** 2 / np.diagonal(inverse, 0, 1, 2)
        misfits = (log_determinants[:, None] + len(cells) * np.log(without)).min(axis=0)
        frees_a_cut = ~np.isin(-terms, terms)
        # The first term is the level, which always stays.
        weakest = 1 + int((misfits - _POSITION_TERMS * price * frees_a_cut)[1:].argmin())
        kept = np.arange(len(terms)) != weakest
        links = inverse[:, kept, weakest, None] / inverse[:, weakest, weakest, None, None]
        sizes = sizes[:, kept] - links * sizes[:, weakest, None]
        inverse = inverse[:, kept][..., kept] - links * inverse[:, weakest, None][..., kept]
        squares, terms = without[:, weakest], terms[kept]
        fits.append((misfits[weakest], terms))
    _, best = min(
        fits,
        key=lambda fit: fit[0] + price * (len(fit[1]) + _POSITION_TERMS * len(set(abs(fit[1])))),
    )
    return {cut: -cut in best for cut in cuts if cut in abs(best)}


def _openings(count: int, cuts: list[int]) -> NDArray[np.bool_]:
    """A long series is pooled, though not across a cut, and at least two cells to a piece."""
    opens: NDArray[np.bool_] = np.arange(count) % math.ceil(count / _MOST_CELLS) == 0
    opens[np.add.outer([0, *cuts], [0, 1])] = True
    return opens
