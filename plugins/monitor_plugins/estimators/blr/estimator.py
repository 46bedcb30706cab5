"""The `blr` estimator."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from pydantic import Field

from monitor.api import (
    Batch,
    Context,
    Estimate,
    Estimator,
    Example,
    Input,
    Observation,
    Progress,
    Rul,
    Settings,
    Setup,
)
from monitor_plugins.estimators.blr.line import (
    Line,
    Sums,
    band,
    crossing_less_two_sigma,
    crossing_percentiles,
    posterior,
)

_FEWEST_OBSERVATIONS = 3
_RECENT = 5
_SMALL_BATCH = 16
_FORECAST_SHARES = np.linspace(0, 1, 12)


class BlrSettings(Settings):
    """A straight line through one signal, with a fixed prior and a fixed noise level."""

    signal: str
    """The signal that degrades."""
    threshold: float
    """The limit, in the signal's unit."""
    direction: Literal["rising", "falling"] = "rising"
    """Whether the signal rises or falls to the limit."""
    alpha: float = Field(2.0, gt=0)
    """Precision of the zero-mean prior on the intercept and the slope."""
    beta: float = Field(25.0, gt=0)
    """Precision of the noise: one over its variance, in the signal's unit."""


@dataclass(slots=True)
class BlrState:
    sums: Sums = field(default_factory=Sums)
    first_age: float = 0.0
    recent: list[float] = field(default_factory=lambda: [0.0] * _RECENT)
    """The last few values, each at its observation's number modulo their count."""


class Blr(Estimator[BlrSettings, BlrState]):
    """Panni et al., "Implementation of a Bayesian Linear Regression Framework for Nuclear
    Prognostics". Its intervals assume white noise, so they are too narrow if the signal wanders.
    """

    settings_model = BlrSettings
    state_model = BlrState
    result_keys = frozenset({"threshold", "direction", "alpha", "beta"})
    evaluate_every = 0

    def __init__(self, settings: BlrSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        # x is in days on a clock of hours, and in the counter's own unit on any other.
        self._age_per_x = 24.0 if setup.clock_unit == "h" else 1.0

    def inputs(self) -> Mapping[str, Input]:
        return {"signal": Input(self.settings.signal)}

    def value_units(self) -> Mapping[str, str]:
        unit, clock_unit = self.setup.units.get(self.settings.signal) or "", self.setup.clock_unit
        return {
            "intercept": unit,
            "slope_per_day": f"{unit or 1}/{'d' if clock_unit == 'h' else clock_unit}",
            "rul_two_sigma": clock_unit,
        }

    def start(self, generator: np.random.Generator) -> BlrState:
        return BlrState()

    def observe(self, state: BlrState, observation: Observation) -> None:
        self._add(state, observation.age, observation.value)

    def _add(self, state: BlrState, age: float, value: float) -> None:
        sums = state.sums
        count = sums.count
        if not count:
            state.first_age, sums.y_origin = age, value
        x, y = (age - state.first_age) / self._age_per_x, value - sums.y_origin
        state.recent[count % _RECENT] = value
        sums.count = count + 1
        sums.x += x
        sums.xx += x * x
        sums.y += y
        sums.xy += x * y

    def observe_many(self, state: BlrState, batch: Batch) -> Progress:
        ages, values = batch.ages, batch.values["signal"]
        if len(ages) > _SMALL_BATCH:
            sums = state.sums
            if not sums.count:
                state.first_age, sums.y_origin = ages.item(0), values.item(0)
            x = (ages[:-_RECENT] - state.first_age) / self._age_per_x
            y = values[:-_RECENT] - sums.y_origin
            sums.count += len(x)
            sums.x += float(x.sum())
            sums.xx += float(x @ x)
            sums.y += float(y.sum())
            sums.xy += float(x @ y)
            ages, values = ages[-_RECENT:], values[-_RECENT:]
        for age, value in zip(ages.tolist(), values.tolist(), strict=True):
            self._add(state, age, value)
        return Progress()

    def result(self, state: BlrState, context: Context) -> Estimate:
        settings, sums = self.settings, state.sums
        sign = 1.0 if settings.direction == "rising" else -1.0
        limit = sign * settings.threshold
        over = sum(sign * value >= limit for value in state.recent[: sums.count])
        mostly_over = over > _RECENT // 2
        if sums.count < _FEWEST_OBSERVATIONS or not sums.x:
            unknown = dict.fromkeys(self.value_units())
            return Estimate("exceeded" if mostly_over else "learning", values=unknown)

        line = posterior(sums, settings.alpha, settings.beta)
        values: dict[str, float | None] = {"intercept": line.at(0.0), "slope_per_day": line.slope}
        rising = line if sign > 0 else line.mirrored()
        now = (context.age - state.first_age) / self._age_per_x
        line_is_over = rising.at(now) >= limit
        # One spike can drag the line over the limit, so the readings have to agree with it.
        if mostly_over or (line_is_over and over > 1):
            values["rul_two_sigma"] = 0.0
            return Estimate("exceeded", None, values, details=self._details(line, now, 0.0))

        planned = crossing_less_two_sigma(rising, limit, now)
        values["rul_two_sigma"] = None if planned is None else planned * self._age_per_x
        rul = Rul(crossing_percentiles(rising, limit, now) * self._age_per_x)
        notes = ["The fitted line is past the limit, but the latest readings are not."]
        details = self._details(line, now, min(1.1 * rul.percentile(95), 2 * rul.percentile(50)))
        return Estimate("ok", rul, values, notes if line_is_over else (), details)

    def _details(self, line: Line, now: float, breach: float) -> dict[str, Any]:
        """The line's band up to the breach; with none in sight, as far ahead as it has behind."""
        behind = now * self._age_per_x
        reach = max(breach, behind / 10) if breach < self.setup.horizon else behind
        ahead = _FORECAST_SHARES * min(reach, self.setup.horizon)
        levels = band(line, now + ahead / self._age_per_x)
        return {
            "forecast": {"threshold": self.settings.threshold, "ahead": ahead.tolist(), **levels}
        }

    @classmethod
    def example(cls) -> Example:
        ramp = 50 + 0.05 * np.arange(200) + np.random.default_rng(0).normal(0, 0.2, 200)
        return Example({"signal": "displacement", "threshold": 82.5}, {"displacement": ramp})
