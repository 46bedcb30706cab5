"""What a healthy signal does: noise on top of Ornstein-Uhlenbeck wander, of unknown make-up.

A bank of Kalman filters covers the make-ups. Each turns a series into independent errors of one
unknown scale, after which any path can be fitted by ordinary least squares.
"""

from typing import NamedTuple

import numpy as np

from monitor.api import Floats
from monitor_plugins.estimators.change_point.cells import Cells

_SLOWNESS, _RATIOS, _AVERAGING = np.array(
    [
        (slowness, wander_to_noise_variance, averaging)
        for slowness in np.linspace(0, 1, 6)
        # A mean of n readings has 1/n of their noise, or 1/√n where faster wander hides in it.
        for averaging, ratios in ((1.0, (0.01, 0.3, 1.5, 6, 30, 1000)), (0.5, (0.1, 3)))
        for wander_to_noise_variance in ratios
    ]
).T
_WANDER = _RATIOS / (1 + _RATIOS)
"""The wander's variance, where that of noise + wander is 1."""


class Filters(NamedTuple):
    """A row for each cell and a column for each filter."""

    loadings: Floats
    """How much of the wander at a cell's start shows in its mean."""
    decays: Floats
    gains: Floats
    variances: Floats

    @classmethod
    def over(cls, cells: Cells) -> "Filters":
        """Exact for uneven steps and for means. Time constants go from two steps to the span."""
        span = cells.lasts[-1] - cells.firsts[0]
        shortest = 2 * span / cells.counts.sum()
        constants = shortest * (span / shortest) ** _SLOWNESS
        next_firsts = np.append(cells.firsts[1:], cells.lasts[-1])
        widths = (cells.lasts - cells.firsts)[:, None] / constants
        gap_decays = np.exp((cells.lasts - next_firsts)[:, None] / constants)
        lost = -np.expm1(-widths)
        wide = widths > 1e-4
        loadings = np.divide(lost, widths, out=1 - widths / 2, where=wide)
        averaged = np.divide(2 - 2 * loadings, widths, out=1 - widths / 3, where=wide)
        totals = _WANDER * averaged + (1 - _WANDER) / cells.counts[:, None] ** _AVERAGING
        links = _WANDER * loadings * gap_decays
        decays = (1 - lost) * gap_decays

        gains, variances = np.empty_like(totals), np.empty_like(totals)
        predicted = np.zeros(len(constants))
        rows = zip(totals, loadings, links, decays, gains, variances, strict=True)
        for total, loading, link, decay, gain, variance in rows:
            seen = loading * predicted
            np.subtract(total, loading * seen, out=variance)
            covariance = link - decay * seen
            np.divide(covariance, variance, out=gain)
            predicted = decay * decay * predicted + gain * covariance
        return cls(loadings, decays, gains, variances)

    def whiten(self, columns: Floats) -> Floats:
        """Each column's standardised prediction errors, by filter, cell and column."""
        columns = columns[:, None, :]
        predictions = np.zeros((len(columns), self.gains.shape[1], columns.shape[2]))
        np.multiply(self.gains[:-1, :, None], columns[:-1], out=predictions[1:])
        kept = (self.decays - self.gains * self.loadings)[:-1, :, None]
        for share, before, after in zip(kept, predictions[:-1], predictions[1:], strict=True):
            after += share * before
        predictions *= -self.loadings[..., None]
        predictions += columns
        predictions /= np.sqrt(self.variances)[..., None]
        return predictions.transpose(1, 0, 2)
