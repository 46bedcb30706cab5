"""A model file put to work on one signal, clock and threshold."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from monitor.api import Model, Rul, SettingError, Setup
from monitor_plugins.estimators.trend.forecast import Forecast
from monitor_plugins.estimators.trend.matching import fleet_forecast
from monitor_plugins.estimators.trend.pooling import Cells
from monitor_plugins.estimators.trend.stored import SIGNS, StoredFleet

_NEAREST, _FARTHEST = 0.05, 5.0
"""The thresholds that a model can speak of, in shares of its rise."""
_UNSEEN_SPREAD = 0.4
"""Of the logarithm of the time spent on a stretch of path that the fleet never showed."""


class Guide:
    """Levels here are in the signal's unit, negated if it falls."""

    def __init__(self, model: Model, setup: Setup, signal: str, threshold: float | None) -> None:
        stored = StoredFleet.read(model)
        scale, offset = model.value_scale(setup.units.get(signal))
        fleet = stored.fleet(model.age_scale(setup.clock_unit), scale, offset)
        self.direction = stored.direction
        sign = SIGNS[stored.direction]
        reached = sign * (stored.failure_level - offset) / scale
        if threshold is None and stored.threshold is not None:
            threshold = (stored.threshold - offset) / scale
        self.threshold = reached if threshold is None else sign * threshold
        self.exceeded_at = self.threshold
        if threshold is None:
            # Units failed at various levels, so passing the mean one is not yet a breach.
            self.exceeded_at += 2 * fleet.rise * math.sqrt(fleet.variances.end)
        level = 1 + (self.threshold - reached) / fleet.rise
        if not _NEAREST <= level <= _FARTHEST:
            raise SettingError(
                "threshold",
                f"the model's units went from {sign * fleet.new_level:.4g} to "
                f"{sign * reached:.4g}, which says nothing of {sign * self.threshold:.4g}; "
                "check the threshold and the signal's unit",
            )
        self._fleet, life_ratio = fleet.until(level)
        self.unseen_share = max(1 - 1 / life_ratio, 0)
        """Of life, spent beyond the levels that the fleet reached."""
        self._from_first_reading = stored.age_from_first_reading
        self._horizon = setup.horizon
        # Such a clock counts from the first reading, whenever that was.
        undated = setup.clock == "calendar" and setup.installed is None
        self._clock_doubt = 0.25 if undated else 0.05

    def forecast(self, cells: Cells, noise_variance: float) -> Forecast:
        if self._from_first_reading:
            starts, ends, ages = (column - cells.starts[0] for column in cells.columns()[:3])
            cells = replace(cells, starts=starts, ends=ends, ages=ages)
        found = fleet_forecast(self._fleet, cells, noise_variance, self._clock_doubt, self._horizon)
        if not self.unseen_share:
            return found
        scores = np.array([NormalDist().inv_cdf(level) for level in np.arange(0.025, 1, 0.05)])
        unseen = np.minimum(self.unseen_share * (cells.ends[-1] + found.lives), found.lives)
        lives = found.lives + unseen * np.expm1(_UNSEEN_SPREAD * scores[:, None])
        return found._replace(lives=Rul.from_samples(lives.ravel()).quantiles)
