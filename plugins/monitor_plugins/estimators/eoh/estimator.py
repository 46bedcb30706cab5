"""The `eoh` estimator."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from monitor.api import (
    HOUR,
    Batch,
    Context,
    Estimate,
    Estimator,
    Example,
    Input,
    Progress,
    Rul,
    SettingError,
    Setup,
)
from monitor_plugins.estimators.eoh.announcements import WORDS
from monitor_plugins.estimators.eoh.counting import COUNTS, Count, EohState
from monitor_plugins.estimators.eoh.settings import EohSettings, LifeFactors
from monitor_plugins.estimators.eoh.steady import count_steady
from monitor_plugins.estimators.starts import CLASSES, band_edges
from monitor_plugins.estimators.usage import NORMAL_SCORES, Gaps, Pace

_LEARNING_HOURS = 24.0
_NEAR_HOURS = 8766.0
# From the hardest use to the lightest: 1 at the 0th percentile of life, 0 from the median on.
_EARLY_SHARE = np.maximum(1 - 2 * Rul.LEVELS, 0.0)


def event_hours(counts: Mapping[str, int], factors: LifeFactors) -> float:
    """What starts and trips are worth. A start of no known class costs the dearest factor."""
    classed = [(counts[f"starts_{name}"], float(getattr(factors, name))) for name in CLASSES]
    unclassed = counts["starts"] - sum(count for count, _ in classed)
    hours = sum(count * factor for count, factor in classed) + counts["trips"] * factors.trip
    return hours + unclassed * max(factor for _, factor in classed)


def hours_left(remaining_eoh: float, pace: Pace, start_pace: float, start_hours: float) -> Rul:
    """Calendar hours to use up `remaining_eoh`, at a pace in EOH an hour."""
    ahead = remaining_eoh / pace.mean if pace.mean else math.inf
    rates = pace.mean * np.exp(-pace.log_sd(ahead) * NORMAL_SCORES)
    # A unit that has been idle may be called on, and one that has just been may carry on.
    hardest = max(pace.latest, pace.mean + pace.doubt * (1 - pace.mean))
    rates = np.maximum(
        rates, (pace.mean + (hardest - pace.mean) * _EARLY_SHARE) * (_EARLY_SHARE > 0)
    )
    # No unit runs more than every hour, so only more starts can go beyond that.
    one_more_start = start_hours / max(min(pace.span, ahead), _LEARNING_HOURS)
    ceiling = max(1 + 3 * start_pace + one_more_start, pace.latest)
    with np.errstate(divide="ignore", over="ignore"):
        return Rul(remaining_eoh / np.minimum(rates, ceiling))


class Eoh(Estimator[EohSettings, EohState]):
    """Operating hours plus a life factor for each start, and the time until they reach a limit."""

    settings_model = EohSettings
    state_model = EohState
    accumulates = True
    result_keys = frozenset({"threshold", "initial"})
    evaluate_every = 24 * HOUR
    tracked = ("operating_hours", *COUNTS, "eoh", "unobserved_hours")
    clocks = ("eoh", "operating_hours")

    def __init__(self, settings: EohSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        if setup.clock != "calendar":
            raise SettingError("clock", "eoh counts calendar time, so it takes no other; remove it")
        self._edges = band_edges(settings.running_above)

    def inputs(self) -> Mapping[str, Input]:
        inputs = {"speed": Input(self.settings.speed)}
        if self.settings.starts:
            inputs["starts"] = Input(self.settings.starts, words=WORDS)
        if self.settings.temperature:
            inputs["temperature"] = Input(self.settings.temperature, "degC")
        return inputs

    def value_units(self) -> Mapping[str, str]:
        return {name: "" if name in COUNTS else "h" for name in self.tracked}

    def start(self, generator: np.random.Generator) -> EohState:
        state = EohState()
        self.correct(state, self.settings.initial.model_dump())
        return state

    def renew(self, generator: np.random.Generator, old: EohState) -> EohState:
        state = replace(
            old, counts=dict(old.counts), usage=replace(old.usage), run=replace(old.run)
        )
        self.correct(state, dict.fromkeys(("operating_hours", *COUNTS, "eoh"), 0.0))
        state.usage.shift(old.gaps.uncounted / HOUR, (0.0, 0.0))
        state.gaps, state.last_class, state.carried_over = Gaps(), None, False
        state.announcements = replace(old.announcements, wild_readings=0)
        return state

    def carry_over(self, state: EohState) -> EohState:
        repriced = event_hours(state.counts, self.settings.life_factor)
        state.carried_over = not math.isclose(repriced, state.event_hours, abs_tol=1e-6)
        return state

    def correct(self, state: EohState, counters: Mapping[str, float]) -> None:
        known = ("operating_hours", *COUNTS, "eoh")
        for name, value in counters.items():
            if name not in known:
                raise ValueError(f'no counter "{name}"; choose from {", ".join(known)}')
            if not 0 <= value <= 1e8 or (name in COUNTS and value != int(value)):
                kind = "a whole number" if name in COUNTS else "hours"
                raise ValueError(f"{name} must be {kind} from 0 to 100,000,000, not {value}")
        counts = {name: int(counters.get(name, state.counts[name])) for name in COUNTS}
        classed = sum(counts[f"starts_{name}"] for name in CLASSES)
        if classed > counts["starts"]:
            raise ValueError(
                f"starts ({counts['starts']}) is less than its classes together ({classed}); "
                "give starts, starts_hot, starts_warm and starts_cold in one command"
            )
        hours = counters.get("operating_hours", state.operating / HOUR)
        extra = state.event_hours
        if counters.keys() & set(COUNTS):
            extra, state.carried_over = event_hours(counts, self.settings.life_factor), False
        if "eoh" in counters:
            extra = counters["eoh"] - hours
        if extra < 0:
            raise ValueError(f"eoh cannot be less than operating_hours ({hours:g})")
        more = extra - state.event_hours
        state.usage.shift(0.0, (hours - state.operating / HOUR + more, more))
        state.operating, state.counts, state.event_hours = round(hours * HOUR), counts, extra
        state.eoh = state.operating / HOUR + extra

    def observe_many(self, state: EohState, batch: Batch) -> Progress:
        steady = count_steady(state, batch, self._edges, self.settings.max_gap)
        return steady or Count(self.settings, state, batch).progress(self._edges)

    def result(self, state: EohState, context: Context) -> Estimate:
        hours = state.operating / HOUR
        values = {
            "operating_hours": hours,
            **state.counts,
            "eoh": state.eoh,
            "unobserved_hours": state.gaps.unobserved / HOUR,
        }
        notes = self._notes(state)
        remaining = self.settings.threshold - state.eoh
        if remaining <= 0:
            return Estimate("exceeded", values=values, notes=notes)
        pace, start_pace = self._paces(state)
        if pace.span < _LEARNING_HOURS:
            if remaining > _NEAR_HOURS:
                return Estimate("learning", values=values, notes=notes)
            pace, start_pace = Pace(_LEARNING_HOURS, 1.0, 1.0, 0.0), 0.0
            notes.append("With under a day of data, the unit is assumed to run all the time.")
        dearest = max(getattr(self.settings.life_factor, name) for name in CLASSES)
        return Estimate("ok", hours_left(remaining, pace, start_pace, dearest), values, notes)

    @staticmethod
    def _paces(state: EohState) -> tuple[Pace, float]:
        """The pace of EOH, and the part of its mean that starts and trips make."""
        elapsed = 0 if state.speed_time is None else state.speed_time - (state.first_time or 0)
        totals = (state.operating / HOUR + state.event_hours, state.event_hours)
        whole, events = state.usage.paces((elapsed - state.gaps.uncounted) / HOUR, totals)
        return whole, events.mean

    @staticmethod
    def _notes(state: EohState) -> list[str]:
        notes = state.gaps.notes()
        if wild := state.announcements.wild_readings:
            notes.append(f"Jumps of the start counter too large to believe were ignored: {wild}.")
        if state.carried_over:
            notes.append("Earlier starts keep the life factor that they were counted with.")
        return notes

    @classmethod
    def example(cls) -> Example:
        hour = np.arange(24 * 20)
        running = (hour % 24 >= 6) & (hour % 168 < 120)
        return Example(
            {"speed": "speed", "running_above": 2700, "starts": "starts", "initial": "new"},
            {"speed": 3000.0 * running, "starts": 1.0 * (hour % 48 == 5)},
            step=HOUR,
        )
