"""The `trend` estimator."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from monitor.api import Batch, Context, Estimate, Estimator, Example, Input, Progress, Rul, Settings
from monitor_plugins.estimators.trend.bank import own_forecast
from monitor_plugins.estimators.trend.pooling import pooled
from monitor_plugins.estimators.trend.record import Record


class TrendSettings(Settings):
    """A signal that drifts towards a limit."""

    signal: str
    """The signal to follow."""
    threshold: float
    """The limit, in the signal's unit."""
    direction: Literal["rising", "falling"] = "rising"
    """Which way the signal moves as the part wears."""


class Trend(Estimator[TrendSettings, Record]):
    """Projects a wandering, noisy signal to its limit."""

    settings_model = TrendSettings
    state_model = Record
    result_keys = frozenset({"threshold", "direction"})

    def inputs(self) -> Mapping[str, Input]:
        return {"signal": Input(self.settings.signal)}

    def value_units(self) -> Mapping[str, str]:
        unit = self.setup.units.get(self.settings.signal) or ""
        return {"level": unit, "slope_per_day": f"{unit or 1}/d"}

    def start(self, generator: np.random.Generator) -> Record:
        return Record()

    def observe_many(self, state: Record, batch: Batch) -> Progress:
        state.add(batch.times, batch.ages, batch.values["signal"])
        return Progress()

    def result(self, state: Record, context: Context) -> Estimate:
        cells = pooled(state.cells + state.newest())
        if len(cells) < 10:
            return Estimate("learning", values={"level": None, "slope_per_day": None})
        sign = 1 if self.settings.direction == "rising" else -1
        cells = type(cells)(cells.starts, cells.ends, cells.ages, sign * cells.values, cells.counts)
        threshold = sign * self.settings.threshold
        found = own_forecast(cells, threshold, self.setup.horizon)
        values = {"level": sign * found.level, "slope_per_day": sign * found.slope * 24}
        return Estimate("exceeded" if found.level >= threshold else "ok", Rul(found.lives), values)

    @classmethod
    def example(cls) -> Example:
        readings = 50 + 0.05 * np.arange(300) + np.random.default_rng(0).normal(0, 1, 300)
        return Example({"signal": "displacement", "threshold": 82.5}, {"displacement": readings})
