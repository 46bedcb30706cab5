"""The `damage_growth` estimator."""

import math
from collections.abc import Mapping
from functools import cache, lru_cache
from importlib.resources import files
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, field_validator

from monitor.api import (
    DAY,
    Context,
    Estimate,
    Estimator,
    Example,
    Floats,
    Input,
    Model,
    ModelFile,
    Rul,
    SettingError,
    Settings,
    Setup,
    Value,
)
from monitor_plugins.estimators.damage_growth.fleet import FAILURE_DAMAGE, Curves, HardnessFleet
from monitor_plugins.estimators.damage_growth.hardness import Readings
from monitor_plugins.estimators.damage_growth.rotor import Measurement, place
from monitor_plugins.estimators.inspected import Measured, NoState, waiting_for_age

_VISIT_ERROR = 0.05
"""Assumed: the share of its damage by which an inspection errs, however many readings it has."""
_SWAPPED_SIGMAS = 3.0
_UNLIKE_SPREADS = 4.0


class DamageGrowthSettings(Settings):
    """A rotor's damage from its age and from hardness measured at overhauls."""

    model: ModelFile | None = None
    """A file from `fit damage_growth`; without it, the ten rotors of Choi et al."""
    threshold: float = Field(FAILURE_DAMAGE, gt=0, lt=1)
    """The damage index at which the rotor's life is used up."""


def _plausible(reading: float) -> float:
    if not 1e-30 < reading < 1e30:
        raise ValueError(f"{reading:g} is not a hardness; each reading must be above zero")
    return reading


Hardnesses = Annotated[
    tuple[Annotated[Measured, AfterValidator(_plausible)], ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
]


class HardnessFindings(Settings):
    """The fields of an `inspect` command."""

    aged: Hardnesses
    """Hardness readings at the hot end, as a list."""
    reference: Hardnesses
    """Hardness readings at the cool end, as a list."""

    @field_validator("aged", "reference")
    @classmethod
    def _are_some(cls, readings: tuple[float, ...]) -> tuple[float, ...]:
        if not readings:
            raise ValueError("give at least one reading")
        return readings


class _Rotor(NamedTuple):
    curves: Curves
    factor: float
    lives: Floats
    measured: float | None
    notes: tuple[str, ...]


@cache
def paper_model() -> Model:
    """`fit damage_growth` of Table 3 in Choi et al. 2019."""
    return Model.model_validate_json(files(__package__).joinpath("choi-2019.json").read_bytes())


class DamageGrowth(Estimator[DamageGrowthSettings, NoState]):
    """Choi et al., Reliability Engineering and System Safety 184 (2019), 137-150, with this
    rotor placed within the fleet by its own inspections.
    """

    settings_model = DamageGrowthSettings
    state_model = NoState
    inspection_model = HardnessFindings
    result_keys = frozenset(DamageGrowthSettings.model_fields)
    evaluate_every = DAY

    def __init__(self, settings: DamageGrowthSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        model = settings.model or paper_model()
        model.require_kind("damage_growth")
        scale = model.age_scale(setup.clock_unit, "model" if settings.model else "clock")
        try:
            self._fleet = HardnessFleet.model_validate(model.parameters)
        except ValidationError:
            raise SettingError("model", "its parameters are damaged; fit it again") from None
        self._curves, self._oldest = self._fleet.curves(scale), self._fleet.oldest * scale
        # The costly part depends on the inspections alone, and they come years apart.
        self._rotor = lru_cache(2)(self._place)

    def inputs(self) -> Mapping[str, Input]:
        return {}

    def value_units(self) -> Mapping[str, str]:
        return dict.fromkeys(("damage", "failure_probability", "measured_damage", "factor"), "")

    def start(self, generator: np.random.Generator) -> NoState:
        return NoState()

    def result(self, state: NoState, context: Context) -> Estimate:
        if waiting := waiting_for_age(self.setup, context):
            return waiting
        rotor = self._rotor(tuple((one.age, one.findings) for one in context.inspections))
        age, threshold = context.age, self.settings.threshold
        damage = min(float(np.median(rotor.curves.mean(age))), 1.0)
        values: dict[str, Value] = {
            "damage": damage,
            "failure_probability": rotor.curves.chance_above(threshold, age),
            "measured_damage": rotor.measured,
            "factor": rotor.factor,
        }
        notes = list(rotor.notes)
        if age > self._oldest:
            notes.append("The rotor is older than any in the fleet's model.")
        if max(damage, rotor.measured or 0.0) >= threshold:
            return Estimate("exceeded", None, values, notes)
        return Estimate("ok", Rul(np.maximum(rotor.lives - age, 0.0)), values, notes)

    def _place(self, inspections: tuple[tuple[float, HardnessFindings], ...]) -> _Rotor:
        measurements, notes = [], []
        for age, findings in inspections:
            readings = Readings(np.array(findings.aged), np.array(findings.reference))
            damage = readings.mean_damage()
            error = readings.standard_error(float(np.median(self._curves.sd(age))))
            if damage < -_SWAPPED_SIGMAS * error:
                notes.append(
                    f"The inspection at age {age:,.0f} is not used: its aged readings are clearly "
                    "above its reference ones. If they are swapped, correct it with supersedes."
                )
            else:
                error = math.hypot(error, _VISIT_ERROR * damage)
                measurements.append(Measurement(age, damage, error))
        spread, freedom = self._fleet.rotor_spread, self._fleet.freedom
        curves, factor, consistent = place(self._curves, spread, freedom, measurements)
        if not measurements:
            notes.append("This is the fleet's curve: no inspection of this rotor counts yet.")
        if not consistent:
            notes.append("The inspections do not lie on one curve. Check them; the latest lead.")
        if abs(math.log(factor)) > _UNLIKE_SPREADS * spread:
            notes.append("This rotor is unlike those in the model, whose curve may not fit it.")
        measured = max(measurements[-1].damage, 0.0) if measurements else None
        lives = curves.lives(self.settings.threshold)
        return _Rotor(curves, factor, lives, measured, tuple(notes))

    @classmethod
    def example(cls) -> Example:
        hardness = {"aged": [243, 238, 249, 240, 236], "reference": [251, 246, 255, 249, 247]}
        return Example({}, inspections=[{"age": 158_000, **hardness}])
