"""The `trend` estimator."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from monitor.api import (
    DAY,
    YEAR,
    Batch,
    Context,
    Estimate,
    Estimator,
    Example,
    Input,
    ModelFile,
    Progress,
    Rul,
    SettingError,
    Settings,
    Setup,
    Value,
)
from monitor_plugins.estimators.trend.forecast import Forecast
from monitor_plugins.estimators.trend.futures import own_forecast
from monitor_plugins.estimators.trend.guide import Guide
from monitor_plugins.estimators.trend.pooling import Cells
from monitor_plugins.estimators.trend.record import Record
from monitor_plugins.estimators.trend.steps import without_last_step
from monitor_plugins.estimators.trend.stored import SIGNS, Direction
from monitor_plugins.estimators.unit_ensemble.faults import WRONG_SIDE

_FEWEST_ALONE = 8
_FEWEST_WITH_FLEET = 3
_YOUNG = 120 * DAY
"""A shorter history gives a life only for a trend that is beyond doubt."""
_RISEN = 0.05
"""The share of the way to the limit from which a signal is no longer flat."""

_STUCK = "the reading has stopped changing: check the sensor"
_HELD_BACK = "the newest reading is far from those before it, and counts once others bear it out"
_UNLIKE = "this unit does not follow the fleet's path, so the model is not used"
_UNSEEN = "the fleet never reached this threshold, so its path is extrapolated"
_PAUSED = "the signal has moved towards the limit, and this forecast assumes no new burst"
_NO_TREND_YET = "the history is too short to tell a trend from wander"


class TrendSettings(Settings):
    """A signal that drifts towards a limit."""

    signal: str
    """The signal to follow."""
    threshold: float | None = None
    """The limit, in the signal's unit; needed unless the model gives it."""
    direction: Direction | None = None
    """Which way the signal moves as the part wears: the model's way, or else `rising`."""
    model: ModelFile | None = None
    """A file from `fit trend`: like units' path and lives, which this unit's data then narrows."""


class Trend(Estimator[TrendSettings, Record]):
    """Projects a wandering, noisy signal to its limit."""

    settings_model = TrendSettings
    state_model = Record
    result_keys = frozenset({"threshold", "direction", "model"})
    evaluate_every = DAY // 4

    def __init__(self, settings: TrendSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._guide = None
        if settings.model:
            self._guide = guide = Guide(settings.model, setup, settings.signal, settings.threshold)
            if settings.direction not in (None, guide.direction):
                raise SettingError("direction", f"the model's signal is {guide.direction}")
            self._sign = SIGNS[guide.direction]
            self._threshold, self._exceeded_at = guide.threshold, guide.exceeded_at
        elif settings.threshold is None:
            raise SettingError("threshold", "is missing; give the limit, or a model that holds it")
        else:
            self._sign = SIGNS[settings.direction or "rising"]
            self._threshold = self._exceeded_at = self._sign * settings.threshold
        self._in_hours = setup.clock_unit == "h"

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
        cells = state.history()
        cells = replace(cells, values=self._sign * cells.values)
        found, notes = self._forecast(state, cells)
        if found is None:
            return self._early_result(cells, notes)
        elapsed = int(state.times[-1]) - (state.first_time or 0)
        # A counter has no days of its own, so they are taken at its mean pace.
        per_day = 24 if self._in_hours else cells.span * DAY / max(elapsed, 1)
        values = self._values(found.level, found.slope * per_day)
        # The level is a weighted sum, which may round to just under a reading that is on the limit.
        if found.level >= self._exceeded_at or cells.values[-3:].min() >= self._exceeded_at:
            if cells.values[0] > found.level and cells.values.min() >= self._exceeded_at:
                notes.append(WRONG_SIDE)
            return Estimate("exceeded", None, values, notes)
        if (repeats := state.present_repeats()).stuck:
            notes.append(_STUCK)
            if repeats.longest or self._guide:
                return Estimate("learning", None, values, notes)
        alone = not self._guide or _UNLIKE in notes
        if alone and elapsed < _YOUNG and self._is_guess(found, cells, elapsed):
            return Estimate("learning", None, values, [*notes, _NO_TREND_YET])
        if found.lives[4] >= self.setup.horizon and self._share_gone(found, cells) > _RISEN:
            notes.append(_PAUSED)
        waited = float(state.ages[-1] - cells.ends[-1])
        if waited:
            notes.append(_HELD_BACK)
        rul = Rul(np.maximum(found.lives - waited, 0))
        return Estimate("ok", rul, values, notes, {"forecast": self._fan(found, waited)})

    def _forecast(self, state: Record, cells: Cells) -> tuple[Forecast | None, list[str]]:
        notes = []
        if self._guide and len(cells) >= _FEWEST_WITH_FLEET:
            found = self._guide.forecast(cells, state.noise_variance())
            if found.doubt < 0.5:
                return found, [_UNSEEN] if self._guide.unseen_share > 0.02 else []
            notes.append(_UNLIKE)
        if len(cells) < _FEWEST_ALONE:
            return None, notes
        cells, step = without_last_step(cells)
        if step:
            notes.append(f"a step of {self._sign * step:+.3g} is taken as a one-off, not as wear")
        return own_forecast(cells, self._threshold, self.setup.horizon), notes

    def _share_gone(self, found: Forecast, cells: Cells) -> float:
        """How far the level has come, from the first reading towards the limit."""
        first = float(cells.values[0])
        return (found.level - first) / (self._threshold - first) if first < self._threshold else 0.0

    def _is_guess(self, found: Forecast, cells: Cells, elapsed: int) -> bool:
        """A young history does not bear this forecast out."""
        gone, earliest = self._share_gone(found, cells), found.lives[4]
        if earliest < self.setup.horizon and found.doubt <= 0.01:
            return False
        if earliest >= self.setup.horizon or earliest / cells.span * elapsed > YEAR:
            # An all-clear ends an alarm, and a fault may only be pausing.
            return gone > _RISEN or (elapsed < DAY and bool(np.ptp(cells.values)))
        return not (gone > 0.25 or found.lives[49] < cells.span)

    def _early_result(self, cells: Cells, notes: list[str]) -> Estimate:
        """Too few readings for a forecast may still be enough to show a breach."""
        newest = cells.values[-3:]
        if cells.counts[-3:].sum() >= 3 and newest.min() >= self._exceeded_at:
            return Estimate("exceeded", None, self._values(float(newest[-1]), None), notes)
        return Estimate("learning", None, self._values(None, None), notes)

    def _values(self, level: float | None, slope: float | None) -> dict[str, Value]:
        rising = {"level": level, "slope_per_day": slope}
        return {name: value and self._sign * value for name, value in rising.items()}

    def _fan(self, found: Forecast, waited: float) -> dict[str, float | list[float]]:
        edges = [np.interp(found.ahead + waited, found.ahead, edge) for edge in found.fan]
        low, median, high = np.sort(self._sign * np.array(edges), axis=0).tolist()
        return {
            "threshold": self._sign * self._threshold,
            "ahead": found.ahead.tolist(),
            "p05": low,
            "p50": median,
            "p95": high,
        }

    @classmethod
    def example(cls) -> Example:
        readings = 50 + 0.05 * np.arange(300) + np.random.default_rng(0).normal(0, 1, 300)
        return Example({"signal": "displacement", "threshold": 82.5}, {"displacement": readings})
