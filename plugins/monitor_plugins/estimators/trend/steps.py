"""A sudden lasting step, such as a changed setting, is neither trend nor wander."""

from dataclasses import replace

import numpy as np

from monitor_plugins.estimators.trend.pooling import Cells

_FEWEST_CELLS = 12
_SUDDEN = 7.0
"""A step is this many times the change between cells that only one in five exceeds."""


def without_last_step(cells: Cells) -> tuple[Cells, float]:
    """The history moved to the level that it has had since its latest step, and that step's size.

    Earlier steps stay in, so a signal that wears by steps still shows a trend.
    """
    if len(cells) < _FEWEST_CELLS:
        return cells, 0.0
    rises, gaps = np.diff(cells.values), np.diff(cells.ages)
    surprises = rises - np.sort(rises / gaps)[len(gaps) // 2] * gaps
    sizes = np.abs(surprises)
    # The floor spares a coarse sensor, whose every change is sudden.
    usual = max(np.sort(sizes)[len(sizes) * 4 // 5], 0.01 * np.ptp(cells.values))
    sudden = np.flatnonzero(sizes > _SUDDEN * usual)
    if not len(sudden):
        return cells, 0.0
    # A step inside a cell shows on both sides of it, and that cell is left out.
    row = int(sudden[-1])
    near = slice(max(row - 1, 0), row + 2)
    alike = near.start + np.flatnonzero(surprises[near] * np.sign(surprises[row]) > 2 * usual)
    first, after = int(alike[0]), int(alike[-1]) + 1
    size = float(surprises[first:after].sum())
    around = np.append(sizes[max(first - 1, 0) : first], sizes[after : after + 2])
    if after - first > 2 or after == len(sizes) or around.max() > abs(size) / 4:
        return cells, 0.0
    if size > 0 and cells.values[after:].min() < cells.values[after] - size / 3:
        # It has fallen back: a burst towards the limit, which may well come again.
        return cells, 0.0
    before = cells[: first + 1]
    return replace(before, values=before.values + size) + cells[after:], size
