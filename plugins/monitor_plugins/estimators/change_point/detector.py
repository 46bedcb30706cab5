"""Looks over the history for a change, and keeps the list of those found up to date."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor_plugins.estimators.change_point.cells import Cells
from monitor_plugins.estimators.change_point.evidence import Change, Fit
from monitor_plugins.estimators.change_point.noise import Filters

_MOST_CHANGES = 6
_NEAR = 1.0
"""A quick look that comes within this much log evidence of the bar is followed by a full one."""
_DECISIVE = 4.0
_MARGIN = 1.5
"""Added to the bar, since no real signal is quite one of the filters' make-ups."""
_DOUBT = 2.0
"""A change whose log evidence falls this far under the bar is forgotten."""
_FEWEST_BETWEEN_ALARMS = 365
_REVIEW_EVERY = 4
_PRICE_OF_UNREST = 2.0
_CELLS_TO_SHOW_A_RAMP = 6


class Finding(NamedTuple):
    change: Change
    size: float


class Look(NamedTuple):
    fit: Fit
    finding: Finding | None = None
    is_undecided: bool = False
    """Something has begun, and the next observation will tell what."""


@dataclass(slots=True)
class Detector:
    cells: Cells = field(default_factory=Cells)
    changes: list[Change] = field(default_factory=list)
    looks: int = 0
    unrest: float = 0.0
    """A count of the changes found, each fading over the time between false alarms."""
    unrest_time: int = 0

    def look(self, now: int, patience: int, least_move: float) -> Look:
        """`patience` is the time between false alarms. A change must exceed `least_move`."""
        self.looks += 1
        self.cells = self.cells.thinned([change.onset for change in self.changes])
        filters, usual_bar = Filters.over(self.cells), self._bar(now, patience)
        # A signal that keeps on changing is restless by nature, and needs more to convince.
        bar = usual_bar + _PRICE_OF_UNREST * max(self._unrest_at(now, patience) - 2, 0)
        fit = Fit(self.cells, filters, self.changes)
        change, surplus = self._search(fit, bar, now)

        # What looks new may be the last change, dated wrongly. A plainly new one would only
        # confuse the review, which does not allow for it.
        if known := self.changes:
            is_plainly_new = change and change.onset > known[-1].found and surplus > _DECISIVE
            if not is_plainly_new and (change or self.looks % _REVIEW_EVERY == 0):
                is_news = self._review(filters, usual_bar - _DOUBT, bar, now)
                if self.changes != known:
                    fit = Fit(self.cells, filters, self.changes)
                    if is_news:
                        self._count_unrest(now, patience)
                        return Look(fit, Finding(self.changes[-1], fit.sizes()[-1]))
                    change = change and self._search(fit, bar, now)[0]

        if change is None:
            return Look(fit)
        if not self._has_shown_its_shape(change):
            return Look(fit, is_undecided=True)
        changed = Fit(self.cells, filters, [*self.changes, change])
        size = changed.sizes()[-1]
        if abs(size) * (now - change.onset if change.shape == "ramp" else 1) <= least_move:
            return Look(fit)
        self._count_unrest(now, patience)
        self._accept(change)
        return Look(changed, Finding(change, size))

    def steady_observations(self) -> int:
        """How many there have been since the last onset."""
        cells = self.cells.since(self.changes[-1].onset) if self.changes else self.cells
        return int(cells.counts.sum())

    def _bar(self, now: int, patience: int) -> float:
        """The log evidence needed. Sparse sampling does not lower it under that for daily data."""
        step = (now - self.cells.firsts.item(0)) / self.cells.counts.sum()
        return math.log(max(patience, _FEWEST_BETWEEN_ALARMS * step)) + _MARGIN

    def _unrest_at(self, now: int, patience: int) -> float:
        return self.unrest * math.exp(min(self.unrest_time - now, 0) / patience)

    def _open_rows(self, changes: list[Change]) -> NDArray[np.intp]:
        """The cells at which a change after these could begin."""
        first = int(self.cells.firsts.searchsorted(changes[-1].onset)) if changes else 0
        return np.arange(max(first, 1), len(self.cells))

    def _sparse(self, rows: NDArray[np.intp], focus: int) -> NDArray[np.intp]:
        """Those near the focus, those with the largest jumps, and every fifth of the others."""
        kept = (np.abs(rows - focus) <= 4) | ((rows - rows[0]) % 5 == 0)
        kept[np.abs(self.cells.means[rows] - self.cells.means[rows - 1]).argsort()[-4:]] = True
        return np.compress(kept, rows)

    def _search(self, fit: Fit, bar: float, now: int) -> tuple[Change | None, float]:
        """A further change, if there is one, and by how much its evidence clears the bar."""
        rows = self._open_rows(self.changes)
        if fit.odds(self._sparse(rows, len(self.cells))).evidence < bar - _NEAR:
            return None, 0.0
        odds = fit.odds(rows)
        return (odds.likeliest(now), odds.evidence - bar) if odds.evidence > bar else (None, 0.0)

    def _review(self, filters: Filters, lowest: float, bar: float, now: int) -> bool:
        """Date the last change afresh, or forget it. True if it proves to be another change."""
        *earlier, last = self.changes
        focus = int(self.cells.firsts.searchsorted(last.onset))
        rows = self._sparse(self._open_rows(earlier), focus)
        odds = Fit(self.cells, filters, earlier).odds(rows)
        if odds.evidence < lowest:
            self.changes = earlier
            return False
        best = odds.likeliest(now, favoured=last.shape)
        if best.shape == last.shape and best.onset <= last.found:
            self.changes = [*earlier, replace(last, onset=best.onset)]
        elif odds.evidence > bar and self._has_shown_its_shape(best):
            self.changes = [*earlier, best]
            return True
        return False

    def _has_shown_its_shape(self, change: Change) -> bool:
        since = self.cells.since(change.onset)
        if change.shape == "step" or len(since) < _CELLS_TO_SHOW_A_RAMP:
            return change.shape == "step" and len(since) > 1
        # A step during an outage looks like a ramp across it, until the signal has run on.
        gaps = since.firsts[1:] - since.lasts[:-1]
        is_mostly_gap = 3 * gaps.max() > since.lasts[-1] - change.onset
        return not is_mostly_gap or bool(len(gaps) - gaps.argmax() >= 2 * _CELLS_TO_SHOW_A_RAMP)

    def _count_unrest(self, now: int, patience: int) -> None:
        self.unrest, self.unrest_time = self._unrest_at(now, patience) + 1, now

    def _accept(self, change: Change) -> None:
        self.changes.append(change)
        if len(self.changes) > _MOST_CHANGES:
            # Let the oldest stretch go. Whatever slope it ended with becomes a ramp from the start.
            first, second, *later = self.changes
            self.cells = self.cells.since(second.onset)
            slope = [replace(second, shape="ramp")] if "ramp" in (first.shape, second.shape) else []
            self.changes = slope + [one for one in later if one.onset > second.onset]
