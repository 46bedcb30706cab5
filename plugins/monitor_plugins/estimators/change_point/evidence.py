"""How strongly the history speaks for one more step or ramp, at each possible onset."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.api import Floats, Times
from monitor_plugins.estimators.change_point.cells import Cells
from monitor_plugins.estimators.change_point.noise import Filters

Shape = Literal["step", "ramp"]
SHAPES: tuple[Shape, Shape] = ("step", "ramp")

_TYPICAL_MOVE = 4.0
"""The prior scale of how far a step or a ramp has moved the signal, in its standard deviations."""
_STEP_SHARE = 0.05
"""The prior weight of a step. Those that matter are large, and easily make up for it."""
_LOYALTY = np.log(100)
"""The log odds that it takes to overturn a shape already reported."""
_ONSET_QUANTILE = 0.6
"""A little past the median: for a refit, healthy data let in is worse than ramp left out."""
_BRIEFEST = 0.03
"""The prior weight of a ramp that is brief beside the history."""
_FINEST = 1e-6
"""Departures under this share of the signal's range are rounding."""


@dataclass(frozen=True, slots=True)
class Change:
    shape: Shape
    onset: int
    found: int


class Odds(NamedTuple):
    """Bayes factors against no further change, by shape and onset."""

    onsets: Times
    log_weights: Floats
    """Each factor times the stretch of time that its onset stands for."""
    log_priors: Floats
    """These weigh whether there is a change, and which. They would bias its date."""

    @property
    def evidence(self) -> float:
        """The logarithm of the Shiryaev-Roberts statistic, which is a span of time.

        With no change it grows no faster than time itself, so it takes at least T on average to
        reach T. That is why the time between false alarms can serve as the threshold.
        """
        return float(_log_sum((self.log_weights + self.log_priors).ravel()))

    def likeliest(self, now: int, favoured: Shape | None = None) -> Change:
        """The likelier shape, and the middle of its onset's distribution."""
        leaning = [_LOYALTY if one == favoured else 0 for one in SHAPES]
        shape = int(np.argmax(_log_sum((self.log_weights + self.log_priors).T) + leaning))
        weights = np.exp(self.log_weights[shape] - self.log_weights[shape].max()).cumsum()
        median = weights.searchsorted(weights[-1] * _ONSET_QUANTILE)
        return Change(SHAPES[shape], self.onsets.item(median), now)


class Fit:
    """A level and the known changes, fitted under every make-up of the noise."""

    def __init__(self, cells: Cells, filters: Filters, changes: Sequence[Change]) -> None:
        self._cells, self._filters, self._changes = cells, filters, changes
        departures = cells.means - cells.means[-1]
        self._unit = float(np.abs(departures).max()) or 1.0
        paths = [self._paths(np.array([c.onset]))[:, SHAPES.index(c.shape)] for c in changes]
        self._design = np.column_stack([np.ones(len(cells)), *paths])
        white = filters.whiten(np.column_stack([self._design, departures / self._unit]))
        known, values = white[..., :-1], white[..., -1:]
        normal = known.mT @ known
        self._known = known
        self._inverse = np.linalg.inv(normal + 1e-12 * normal * np.eye(len(changes) + 1))
        self._sizes = self._inverse @ (known.mT @ values)
        self._errors = values - known @ self._sizes
        self._freedom = len(cells) - len(changes) - 1
        self._squares = (self._errors**2).sum(axis=1)
        self._floor = self._freedom * _FINEST**2
        self._log_likelihoods = -0.5 * (
            np.log(filters.variances).sum(axis=0)
            - np.linalg.slogdet(self._inverse)[1]
            + self._freedom * np.log(self._squares[:, 0] + self._floor)
        )
        self._log_likelihoods -= _log_sum(self._log_likelihoods)

    def _paths(self, onsets: Times) -> Floats:
        """A step at each onset, then a ramp from each, all ending at 1."""
        origin = self._cells.firsts.item(-1)
        since = self._cells.times_since(origin)[:, None] - (onsets - origin)
        return np.hstack([since >= 0, np.maximum(since, 0) / np.maximum(since[-1], 1)])

    def odds(self, rows: NDArray[np.intp]) -> Odds:
        """For onsets at these cells, each standing for the cells up to the next."""
        onsets = self._cells.firsts[rows]
        paths = self._filters.whiten(self._paths(onsets))
        overlaps = self._known.mT @ paths
        whole = np.einsum("fcp,fcp->fp", paths, paths)
        information = whole - (overlaps * (self._inverse @ overlaps)).sum(axis=1)
        is_new = information > 1e-9 * whole
        information = np.where(is_new, information, 1.0)
        explained = (self._errors.mT @ paths)[:, 0] ** 2 / information
        before = self._squares + self._floor
        after = np.maximum(before - explained, self._floor)
        # The prior on the size widens to take in a large change, as a heavy-tailed one would.
        spread = 1 + _TYPICAL_MOVE**2 * information + self._freedom * explained / after
        log_factors = -0.5 * (
            np.log(spread) + self._freedom * np.log((after + explained / spread) / before)
        )
        log_factors = np.where(is_new, log_factors, -1e3) + self._log_likelihoods[:, None]
        counts = self._cells.counts.cumsum()
        step = (self._cells.lasts[-1] - self._cells.firsts[0]) / counts[-1]
        spans = step * np.diff(counts[rows - 1], append=counts[rows[-1]])
        # Wander mimics brief ramps and small steps best, so the prior leans to long ramps.
        ages = self._cells.lasts[-1] - self._cells.firsts
        lasting = np.clip(2 * ages[rows] / ages[0], _BRIEFEST, 1 - _STEP_SHARE)
        # Settings are changed in outages, so a step also stands for the whole gap before it.
        gaps = self._cells.firsts[rows] - self._cells.lasts[rows - 1]
        priors = np.array([_STEP_SHARE * np.maximum(gaps / spans, 1), lasting])
        return Odds(onsets, _log_sum(log_factors).reshape(2, -1) + np.log(spans), np.log(priors))

    def sizes(self) -> list[float]:
        """Each known change's jump, or its change of slope per microsecond."""
        moves = self._mean_sizes()[1:].tolist()
        return [
            move / max(self._cells.times_since(change.onset).item(-1), 1)
            if change.shape == "ramp"
            else move
            for change, move in zip(self._changes, moves, strict=True)
        ]

    def slope(self) -> float:
        """Of the present path, per microsecond."""
        pairs = zip(self._changes, self.sizes(), strict=True)
        return sum((size for change, size in pairs if change.shape == "ramp"), 0.0)

    def level(self) -> float:
        """Of the path at the newest cell."""
        return float(self._cells.means[-1] + self._design[-1] @ self._mean_sizes())

    def scatter(self) -> float:
        """The standard deviation of noise + wander about the path."""
        variance = np.exp(self._log_likelihoods) @ self._squares[:, 0] / self._freedom
        return self._unit * float(np.sqrt(variance))

    def _mean_sizes(self) -> Floats:
        sizes: Floats = np.exp(self._log_likelihoods) @ self._sizes[..., 0]
        return self._unit * sizes


def _log_sum(logs: Floats) -> Floats:
    """Over the first axis."""
    peak = logs.max(axis=0)
    total: Floats = peak + np.log(np.exp(logs - peak).sum(axis=0))
    return total
