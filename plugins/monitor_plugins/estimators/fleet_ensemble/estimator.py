"""The `fleet_ensemble` estimator (Baraldi et al., approach 2)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np
from pydantic import ValidationError

from monitor.api import (
    Batch,
    Context,
    Estimate,
    Estimator,
    Example,
    Floats,
    Input,
    Model,
    ModelFile,
    Progress,
    Rul,
    SettingError,
    Settings,
    Setup,
    Value,
)
from monitor_plugins.estimators.fleet_ensemble.fleet import Fleet
from monitor_plugins.estimators.unit_ensemble.fan import ages_ahead, fan
from monitor_plugins.estimators.unit_ensemble.faults import (
    STUCK,
    Repeats,
    believable,
    reading_noise,
)

_KEPT = 24
_MARGIN = 0.2
"""How far below the fleet's levels, as a share of their range, a reading is still like them."""
_SLOWEST = 10
_NOISIER = 1.6
_PACE_SHOWS_AFTER = 0.1
"""The share of a life before which a pace is mostly the noise of its two ends."""


class FleetEnsembleSettings(Settings):
    """The remaining life that like units had at the same level."""

    signal: str
    """The measured degradation."""
    model: ModelFile
    """A file from `fit fleet_ensemble`, which also holds the threshold and the direction."""


@dataclass(slots=True)
class FleetEnsembleState:
    earliest: list[tuple[float, float]] = field(default_factory=list)
    """Ages and values."""
    latest: list[tuple[float, float]] = field(default_factory=list)
    repeats: Repeats = field(default_factory=Repeats)


class FleetEnsemble(Estimator[FleetEnsembleSettings, FleetEnsembleState]):
    settings_model = FleetEnsembleSettings
    state_model = FleetEnsembleState
    result_keys = frozenset({"model"})

    def __init__(self, settings: FleetEnsembleSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        settings.model.require_kind("fleet_ensemble")
        try:
            self._fleet = Fleet.model_validate(settings.model.parameters)
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, ("parameters", *first["loc"])))
            problem = f"the file is damaged ({where}: {first['msg']}); fit it again"
            raise SettingError("model", problem) from None
        self._age_scale = settings.model.age_scale(setup.clock_unit)
        self._scale, self._offset = settings.model.value_scale(setup.units.get(settings.signal))
        self._sign = 1 if self._fleet.direction == "rising" else -1

    def inputs(self) -> Mapping[str, Input]:
        return {"signal": Input(self.settings.signal)}

    def value_units(self) -> Mapping[str, str]:
        return dict.fromkeys(("variance_model", "variance_process"), f"{self.setup.clock_unit}²")

    def start(self, generator: np.random.Generator) -> FleetEnsembleState:
        return FleetEnsembleState()

    def observe_many(self, state: FleetEnsembleState, batch: Batch) -> Progress:
        values = np.clip(batch.values["signal"], -1e60, 1e60)
        for age, value in zip(batch.ages.tolist(), values.tolist(), strict=True):
            if not state.latest or age > state.latest[-1][0]:
                state.repeats.add(age, value)
            if len(state.earliest) < _KEPT:
                state.earliest.append((age, value))
            state.latest.append((age, value))
        del state.latest[:-_KEPT]
        return Progress()

    def _believed(self, readings: list[tuple[float, float]]) -> tuple[Floats, Floats]:
        """Ages and rising levels in the model's units, without the spikes."""
        ages, values = np.array(readings).T
        rows = believable(ages, values)
        return ages[rows] / self._age_scale, self._sign * (
            values[rows] * self._scale + self._offset
        )

    def result(self, state: FleetEnsembleState, context: Context) -> Estimate:
        if not state.latest:
            return Estimate("learning")
        fleet, notes = self._fleet, []
        ages, levels = self._believed(state.latest)
        age, level = float(ages[-1]), float(levels[-1])
        if fleet.threshold is not None and level >= self._sign * fleet.threshold:
            # Among the first few readings a spike cannot be told, so it takes two.
            sure = len(levels) >= 4 or (levels[-2:] >= self._sign * fleet.threshold).sum() == 2
            return Estimate("exceeded" if sure else "learning")
        if state.repeats.stuck():
            return Estimate("learning", notes=[STUCK])
        lowest, highest = fleet.knots[0], fleet.knots[-1]
        margin = _MARGIN * (highest - lowest)
        if not lowest - margin <= level <= highest + margin:
            notes.append("the reading is outside all that the fleet showed: check unit and model")
            if level < lowest:
                return Estimate("learning", notes=notes)

        members = fleet.lives(level)
        life, model = float(members.mean()), float(members.var(ddof=1))
        process = fleet.variance(fleet.process, life)
        if len(levels) >= 10 and (noise := reading_noise(levels)) > _NOISIER * fleet.noise:
            extra = math.sqrt(noise**2 - fleet.noise**2)
            process += float((fleet.lives(level - extra) - members).mean()) ** 2
        lives = life + math.sqrt(model + process) * np.array(fleet.scores)
        squared = self._age_scale**2
        values: dict[str, Value] = {
            "variance_model": model * squared,
            "variance_process": process * squared,
        }

        if unlike := self._unlike_progress(state, ages, levels):
            taken, used = unlike
            if used < taken / _SLOWEST:
                note = "the fleet does not fit: this unit wears far more slowly, or not at all"
                return Estimate("learning", None, values, [note])
            notes.append(
                f"this unit wears {used / taken:.2g} times as fast as the fleet, which does not "
                "fit it; the interval is widened to cover both paces"
            )
            lives = _covering(lives, taken / used)
        # A value that is held, or rounded, dates from when it was first read.
        read_at = min(age * self._age_scale, state.repeats.since)
        rul = Rul(np.maximum(lives * self._age_scale - max(context.age - read_at, 0), 0))
        return Estimate("ok", rul, values, notes, self._fan(level, rul))

    def _unlike_progress(
        self, state: FleetEnsembleState, ages: Floats, levels: Floats
    ) -> tuple[float, float] | None:
        """The age that this unit has taken and the fleet's life that it has used, if unlike."""
        fleet, (first_ages, first_levels) = self._fleet, self._believed(state.earliest)
        few = max(min(len(ages) // 4, 6), 1)
        taken = float(ages[-few:].mean() - first_ages[:few].mean())
        before, now = fleet.lives(first_levels[:few].mean()), fleet.lives(levels[-few:].mean())
        used = float(before.mean() - now.mean())
        if taken <= 0 or max(taken, abs(used)) < _PACE_SHOWS_AFTER * fleet.longest:
            return None
        # A faster unit gets a late answer, so it is believed sooner.
        score = fleet.scores[94] if used > taken else fleet.unlike
        usual = score**2 * fleet.variance(fleet.progress, used)
        return (taken, used) if (taken - used) ** 2 > usual else None

    def _fan(self, level: float, rul: Rul) -> dict[str, Any]:
        """The fleet's path, run through at the paces that give these lives."""
        ahead = ages_ahead(rul, self.setup.horizon)
        lives = np.array([max(rul.percentile(percent), 1e-100) for percent in (95, 50, 5)])
        levels = self._sign * self._fleet.path(level, ahead / lives[:, None])
        threshold = self._sign * self._fleet.failure_level()
        offset, scale = self._offset, self._scale
        return fan((threshold - offset) / scale, ahead, (levels - offset) / scale)

    @classmethod
    def example(cls) -> Example:
        fleet = Fleet(
            direction="rising",
            threshold=10.0,
            knots=[0.0, 10.0],
            members=[[2300.0, 0.0], [2400.0, 0.0], [2500.0, 0.0]],
            longest=2400.0,
            process=(900.0, 900.0, 40000.0),
            progress=(1800.0, 1800.0, 40000.0),
            noise=0.1,
            scores=[NormalDist().inv_cdf(level) for level in Rul.LEVELS],
            unlike=3.1,
        )
        model = Model(kind="fleet_ensemble", parameters=fleet.model_dump(mode="json"))
        wear = 0.1 * np.arange(60) + np.random.default_rng(0).normal(0, 0.1, 60)
        return Example({"signal": "wear", "model": model}, {"wear": wear})


def _covering(lives: Floats, stretch: float) -> Floats:
    """Percentiles of lives at the unit's own pace, give or take its distance from the fleet's."""
    stretches = stretch ** np.array([0, 0.5, 0.8, 1, 1, 1, 1.2, 1.5])
    return Rul.from_samples(np.outer(stretches, lives).ravel()).quantiles
