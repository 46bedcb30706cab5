"""The `change_point` estimator."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from pydantic import Field, field_validator

from monitor.api import (
    DAY,
    Batch,
    Context,
    Duration,
    Estimate,
    Estimator,
    Event,
    Example,
    Input,
    Observation,
    Progress,
    Settings,
    Value,
    format_time,
)
from monitor_plugins.estimators.change_point.detector import Detector
from monitor_plugins.estimators.change_point.intake import Intake

_LEARNING = 30
"""Observations before the first look."""
_FEWEST_BETWEEN_LOOKS, _MOST_BETWEEN_LOOKS = 8, 2048
_LOOKS_PER_FALSE_ALARM = 24


class ChangePointSettings(Settings):
    """Steps and ramps in one signal. Its noise and wander are learned."""

    signal: str
    """The signal to watch."""
    false_alarm_every: Duration = Field("365d")  # type: ignore[assignment]
    """The shortest mean time between false events; a longer one finds slow ramps later."""

    @field_validator("false_alarm_every")
    @classmethod
    def _is_positive(cls, span: int) -> int:
        if span <= 0:
            raise ValueError('must be longer than zero, such as "365d"')
        return span


@dataclass(slots=True)
class ChangePointState:
    intake: Intake = field(default_factory=Intake)
    detector: Detector = field(default_factory=Detector)
    wait: int = _LEARNING
    """How many observations to hold before the next look."""
    looked: int | None = None
    level: float = 0.0
    slope: float = 0.0
    """Per microsecond. With `level`, the fitted path at the last look."""
    drift: float = math.inf
    """How far the smoothed signal may leave that path before an early look."""
    found: int = 0
    last_shape: str = ""
    last_onset: int = 0


class ChangePoint(Estimator[ChangePointSettings, ChangePointState]):
    """Finds steps and ramps, after Panni et al., but on line and in a signal that wanders."""

    settings_model = ChangePointSettings
    state_model = ChangePointState
    finds_onsets = True
    evaluate_every = 0

    def inputs(self) -> Mapping[str, Input]:
        return {"signal": Input(self.settings.signal)}

    def value_units(self) -> Mapping[str, str]:
        unit = self.setup.units.get(self.settings.signal) or ""
        path = {"level": unit, "slope_per_day": f"{unit or 1}/d"}
        return {**path, "changes": "", "shape": "text", "onset": "text"}

    def start(self, generator: np.random.Generator) -> ChangePointState:
        return ChangePointState()

    def observe(self, state: ChangePointState, observation: Observation) -> list[Event]:
        return self._take(state, [observation.time], [observation.value])

    def observe_many(self, state: ChangePointState, batch: Batch) -> Progress:
        return Progress(self._take(state, batch.times.tolist(), batch.values["signal"].tolist()))

    def _take(self, state: ChangePointState, times: list[int], values: list[float]) -> list[Event]:
        intake, events = state.intake, []
        longest = self.settings.false_alarm_every // _LOOKS_PER_FALSE_ALARM
        for time, value in zip(times, values, strict=True):
            looked = state.looked
            intake.hold(time, value, looked is None)
            if (held := len(intake.values) - intake.reach) < 1:
                continue
            is_surprised = looked is not None and (
                intake.has_jumped()
                or abs(intake.smoothed - state.level - state.slope * (time - looked)) > state.drift
            )
            is_due = held >= state.wait or (
                looked is not None and held >= _FEWEST_BETWEEN_LOOKS and time - looked >= longest
            )
            if is_surprised or is_due:
                events += self._look(state, time, is_surprised)
        return events

    def _look(self, state: ChangePointState, now: int, is_surprised: bool) -> list[Event]:
        intake, detector, patience = state.intake, state.detector, self.settings.false_alarm_every
        detector.cells = detector.cells.extended(*intake.release(patience))
        # A reading that flickers between two of its own digits has not changed.
        least_move = 1.5 * intake.resolution if intake.moves > 2 else 0.0
        fit, finding, is_undecided = detector.look(now, patience, least_move)

        state.looked, state.slope = now, fit.slope()
        state.level = fit.level() + state.slope * (now - detector.cells.lasts.item(-1))
        intake.slack = max(intake.slack * (1.25 if is_surprised and not finding else 0.95), 1.0)
        drift = intake.usual_drift(fit.scatter())
        state.drift = max(drift, abs(intake.smoothed - state.level) + drift / 2)
        # Look again soon after a surprise, then ever more seldom as the signal stays steady.
        usual = max(detector.steady_observations() // 16, _FEWEST_BETWEEN_LOOKS)
        soon = 1 if is_undecided else 2 if is_surprised else 4 * state.wait
        state.wait = min(soon, usual, _MOST_BETWEEN_LOOKS)
        if finding is None:
            return []

        change, size = finding
        state.found += 1
        state.last_shape, state.last_onset = change.shape, change.onset
        fields: dict[str, Value] = {
            "shape": change.shape,
            "size": size * DAY if change.shape == "ramp" else size,
            "slope_per_day": state.slope * DAY,
        }
        return [Event("change_point", now, fields, change.onset)]

    def result(self, state: ChangePointState, context: Context) -> Estimate:
        if state.looked is None:
            return Estimate("learning", values=dict.fromkeys(self.value_units()))
        values: dict[str, Value] = {
            "level": state.level + state.slope * (state.intake.times[-1] - state.looked),
            "slope_per_day": state.slope * DAY,
            "changes": state.found,
            "shape": state.last_shape or None,
            "onset": format_time(state.last_onset) if state.found else None,
        }
        frozen = f"The last {state.intake.repeats + 1} observations are all the same."
        return Estimate("ok", values=values, notes=[frozen] if state.intake.is_frozen() else ())

    @classmethod
    def example(cls) -> Example:
        days = np.arange(400)
        path = 50 + 10 * (days >= 100) + 0.1 * np.maximum(days - 250, 0)
        readings = path + np.random.default_rng(0).normal(0, 1, len(days))
        return Example({"signal": "displacement"}, {"displacement": readings})
