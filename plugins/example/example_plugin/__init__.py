"""`hours_above`: spends a budget of hours while a signal is above a level."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from monitor.api import (
    Context,
    Estimate,
    Estimator,
    Example,
    Input,
    Observation,
    Rul,
    Settings,
)

_HOURS_TO_LEARN = 24


class HoursAboveSettings(Settings):
    signal: str
    level: float
    threshold: float
    """The budget, in hours."""
    initial: float | Literal["new"]
    """The hours already spent. It has no default, which would make an old part young."""


@dataclass
class HoursAboveState:
    spent_before: float
    hours_above: float = 0.0
    hours_watched: float = 0.0
    last_age: float | None = None
    is_above: bool = False


class HoursAbove(Estimator[HoursAboveSettings, HoursAboveState]):
    settings_model = HoursAboveSettings
    state_model = HoursAboveState
    accumulates = True
    result_keys: ClassVar = frozenset({"threshold"})

    def inputs(self) -> Mapping[str, Input]:
        return {"signal": Input(self.settings.signal)}

    def value_units(self) -> Mapping[str, str]:
        return {"spent": "h"}

    def start(self, generator: np.random.Generator) -> HoursAboveState:
        return HoursAboveState(0.0 if self.settings.initial == "new" else self.settings.initial)

    def renew(self, generator: np.random.Generator, old: HoursAboveState) -> HoursAboveState:
        return HoursAboveState(0.0)

    def observe(self, state: HoursAboveState, observation: Observation) -> None:
        if state.last_age is not None:
            hours = observation.age - state.last_age
            state.hours_watched += hours
            state.hours_above += hours * state.is_above
        state.last_age, state.is_above = observation.age, observation.value > self.settings.level

    def result(self, state: HoursAboveState, context: Context) -> Estimate:
        spent = state.spent_before + state.hours_above
        if spent >= self.settings.threshold:
            return Estimate("exceeded", values={"spent": spent})
        if state.hours_watched < _HOURS_TO_LEARN:
            return Estimate("learning", values={"spent": spent})
        # The share of time spent above, counting each day watched as one trial.
        above, below = state.hours_above / 24, (state.hours_watched - state.hours_above) / 24
        shares = np.random.default_rng(context.seed).beta(above + 0.5, below + 0.5, 1000)
        lives = (self.settings.threshold - spent) / shares
        return Estimate("ok", Rul.from_samples(lives), {"spent": spent})

    @classmethod
    def example(cls) -> Example:
        settings = {"signal": "metal", "level": 540, "threshold": 1e6, "initial": "new"}
        return Example(settings, {"metal": [530, 545, 550, 535] * 10})
