"""The `unit_ensemble` estimator (Baraldi et al., approach 3)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from monitor.api import (
    DAY,
    Batch,
    Context,
    Estimate,
    Estimator,
    Example,
    Input,
    Progress,
    Rul,
    Settings,
    Value,
)
from monitor_plugins.estimators.unit_ensemble.fan import ages_ahead, bands, fan
from monitor_plugins.estimators.unit_ensemble.faults import STUCK, WRONG_SIDE, Repeats
from monitor_plugins.estimators.unit_ensemble.history import Past, Points
from monitor_plugins.estimators.unit_ensemble.passage import Path
from monitor_plugins.estimators.unit_ensemble.rate import fit_line

_FEWEST_OBSERVATIONS = 30
_FEWEST_POINTS = 12
# In standard errors. Quickening makes the answer late, so it is believed sooner.
_SLOWS_FROM, _QUICKENS_FROM = 3.0, 2.3
_WARNED_FROM = 2
"""How many times the span of its history a forecast may reach without a warning."""
_FURTHEST = 20
_SMOOTHED_OVER = 4


class UnitEnsembleSettings(Settings):
    """A steady rate, learned from this unit's own past."""

    signal: str
    """The measured degradation."""
    threshold: float
    """The level at which the part has failed, in the signal's unit."""
    direction: Literal["rising", "falling"] = "rising"
    """The way that the signal moves as the part wears."""
    smooth: bool = False
    """Smooth the sequence of remaining lives with a Kalman filter: steadier, but slower to turn."""


@dataclass(slots=True)
class UnitEnsembleState:
    past: Past = field(default_factory=Past)
    repeats: Repeats = field(default_factory=Repeats)
    observations: int = 0


class UnitEnsemble(Estimator[UnitEnsembleSettings, UnitEnsembleState]):
    settings_model = UnitEnsembleSettings
    state_model = UnitEnsembleState
    result_keys = frozenset({"threshold", "direction", "smooth"})
    evaluate_every = DAY

    def inputs(self) -> Mapping[str, Input]:
        return {"signal": Input(self.settings.signal)}

    def value_units(self) -> Mapping[str, str]:
        unit, clock = self.setup.units.get(self.settings.signal) or "", self.setup.clock_unit
        variances = dict.fromkeys(("variance_model", "variance_process"), f"{clock}²")
        return {"level": unit, "rate": f"{unit or 1}/{clock}", "bending": "", **variances}

    def start(self, generator: np.random.Generator) -> UnitEnsembleState:
        return UnitEnsembleState()

    def observe_many(self, state: UnitEnsembleState, batch: Batch) -> Progress:
        values = np.clip(batch.values["signal"], -1e60, 1e60)
        for age, value in zip(batch.ages.tolist(), values.tolist(), strict=True):
            if not state.past.ages or age > state.past.ages[-1]:
                state.repeats.add(age, value)
            state.past.add(age, value)
        state.observations += len(batch)
        return Progress()

    def result(self, state: UnitEnsembleState, context: Context) -> Estimate:
        sign = 1 if self.settings.direction == "rising" else -1
        threshold = sign * self.settings.threshold
        notes = [STUCK] if state.repeats.stuck() else []
        latest = state.past.values[-5:]
        past_limit = len(latest) >= 3 and min(sign * value for value in latest) >= threshold
        no_life = Estimate("exceeded" if past_limit else "learning", notes=notes)
        if state.observations < _FEWEST_OBSERVATIONS or notes:
            return no_life
        whole = state.past.whole()
        points = Points(whole.ages, sign * whole.values, whole.counts)
        if len(points.ages) < _FEWEST_POINTS or not np.ptp(points.values):
            return no_life

        line = fit_line(points, np.random.default_rng(context.seed))
        bending = not -_SLOWS_FROM < line.bend_score < _QUICKENS_FROM
        waited = max(context.age - float(points.ages[-1]), 0.0)
        level = line.level + line.rate * waited
        values: dict[str, Value] = {
            "level": sign * level,
            "rate": sign * line.rate,
            "bending": float(bending),
        }
        if past_limit or level >= threshold:
            wrong_side = line.rate < 0 and points.values.min() >= threshold
            return Estimate("exceeded", None, values, [WRONG_SIDE] if wrong_side else [])
        if line.rate > 3 * math.sqrt(line.rate_variance):
            life = (threshold - level) / line.rate
            values["variance_model"] = line.rate_variance * (life / line.rate) ** 2
            values["variance_process"] = (line.level_variance + line.process * life) / line.rate**2

        duration = float(points.ages[-1] - points.ages[0])
        path = Path(line, duration, bending)
        lives, stretch = path.lives(threshold), 1.0
        if bending:
            notes.append("the path bends, so a steady rate does not fit; the interval is widened")
        elif self.settings.smooth and 0 < lives[49] < math.inf:
            stretch = _smoothed(points, threshold, lives[49], context.seed) / lives[49]
        if line.rate < -4 * math.sqrt(line.rate_variance):
            notes.append("the readings move away from the threshold; check direction")
        if _WARNED_FROM * duration < lives[49] and lives[4] < math.inf and not bending:
            notes.append(
                "the forecast reaches far beyond the span of the readings, "
                "and is late if wear quickens"
            )
        rul = Rul(np.maximum(lives * stretch - waited, 0))
        ahead = ages_ahead(rul, min(self.setup.horizon, _FURTHEST * duration))
        levels = sign * bands(path.levels((ahead + waited) / stretch))
        return Estimate("ok", rul, values, notes, fan(self.settings.threshold, ahead, levels))

    @classmethod
    def example(cls) -> Example:
        wear = 0.1 * np.arange(200) + np.random.default_rng(0).normal(0, 0.3, 200)
        return Example({"signal": "wear", "threshold": 40.0, "smooth": True}, {"wear": wear})


def _smoothed(points: Points, threshold: float, life: float, seed: int) -> float:
    """Kalman-filter the lives that the last few points gave, each run down to the present.

    A life is assumed to err with four times the variance by which the true one moves in a step.
    """
    lives = []
    for count in range(len(points.ages) - _SMOOTHED_OVER + 1, len(points.ages)):
        line = fit_line(points.first(count), np.random.default_rng(seed))
        since = float(points.ages[-1] - points.ages[count - 1])
        if line.rate > 0 and life / 2 < (then := (threshold - line.level) / line.rate - since):
            lives.append(min(then, 2 * life))
    smoothed, variance = 0.0, 1e12
    for each in (*lives, life):
        gain = (variance + 1) / (variance + 1 + 4)
        smoothed, variance = smoothed + gain * (each - smoothed), 4 * gain
    return smoothed
