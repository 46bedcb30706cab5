"""The keys of `creep_fatigue`."""

import itertools
import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from monitor.api import Duration, Settings
from monitor_plugins.estimators.creep_fatigue.material import (
    Material,
    fitted_parameters,
    material_table,
)

PLACES = ("bore", "surface")
DAMAGES = ("bore_creep", "surface_creep", "bore_fatigue", "surface_fatigue")
_LARGEST_RADIUS_M = 3.0


class Groove(Settings):
    """The groove beside the first-stage disc. All lengths are in one unit."""

    diameter: float = Field(gt=0)
    """The rotor's diameter at the groove (D)."""
    shaft_diameter: float = Field(gt=0)
    """Its diameter beside the groove (D_s)."""
    disc_diameter: float = Field(gt=0)
    """The disc's diameter (D_d)."""
    fillet_radius: float = Field(gt=0)
    """The radius at the groove's root (R)."""
    disc_width: float = Field(gt=0)
    """The disc's width (L)."""

    @model_validator(mode="after")
    def _is_a_groove(self) -> Self:
        if min(self.shaft_diameter, self.disc_diameter) < self.diameter:
            raise ValueError("diameter is the groove's: it cannot exceed the shaft's or the disc's")
        return self

    @property
    def concentration(self) -> float:
        widened = self.shaft_diameter / self.diameter + 0.35 * self.disc_width / self.shaft_diameter
        step = min(self.disc_diameter / self.diameter, widened) - 1
        return 1 + math.sqrt(self.diameter / self.fillet_radius) * math.pow(step, 1 / math.sqrt(2))


class Coupling(Settings):
    """The interaction term, alpha × (creep × fatigue)^beta."""

    alpha: float = Field(ge=0, le=1000)
    """Its size; 0 leaves the linear sum."""
    beta: float = Field(gt=0, le=5)
    """Its exponent."""


def _coupling_table(value: Any, info: ValidationInfo) -> Any:
    if value in ("linear", "none"):
        return {"alpha": 0, "beta": 1}
    return fitted_parameters(value, "interaction", info) if isinstance(value, str) else value


class Interaction(Settings):
    """The interaction at each place. One that is left out follows `duty`."""

    bore: Annotated[Coupling | None, BeforeValidator(_coupling_table)] = None
    """`{ alpha, beta }`, `"linear"` or a file from `fit interaction`."""
    surface: Annotated[Coupling | None, BeforeValidator(_coupling_table)] = None
    """The same, for the surface."""


def _interaction_table(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str) or (isinstance(value, dict) and value.keys() & {"alpha", "beta"}):
        return dict.fromkeys(PLACES, _coupling_table(value, info))
    return value


class Initial(Settings):
    """The life used before the first reading: all four damages, or hours and starts, or both."""

    bore_creep: float | None = Field(None, ge=0, le=10)
    """Creep damage at the bore, as a fraction of life."""
    bore_fatigue: float | None = Field(None, ge=0, le=10)
    """Fatigue damage at the bore."""
    surface_creep: float | None = Field(None, ge=0, le=10)
    """Creep damage at the surface."""
    surface_fatigue: float | None = Field(None, ge=0, le=10)
    """Fatigue damage at the surface."""
    operating_hours: float | None = Field(None, ge=0, le=1e7)
    """Hours run. Without the damages, creep is estimated from them."""
    starts: int | None = Field(None, ge=0, le=1_000_000)
    """Starts made. Without the damages, fatigue is estimated from them."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        given = {name for name, value in self if value is not None}
        for group in (DAMAGES, ("operating_hours", "starts")):
            if given & set(group) and (missing := [name for name in group if name not in given]):
                raise ValueError(f"also give {', '.join(missing)}")
        if not given:
            raise ValueError(_HOW_TO_WRITE_INITIAL)
        return self


_HOW_TO_WRITE_INITIAL = (
    f'write "new", {{ operating_hours = 155315, starts = 134 }}, or a table of {", ".join(DAMAGES)}'
)


def _initial_table(value: Any) -> Any:
    if value == "new":
        return dict.fromkeys(DAMAGES, 0)
    if not isinstance(value, dict | Initial):
        raise ValueError(_HOW_TO_WRITE_INITIAL)
    return value


class CreepFatigueSettings(Settings):
    """Rotor life from temperature and speed."""

    temperature: str
    """The signal of first-stage metal temperature or, with `heat_transfer`, of the steam's."""
    speed: str
    """The signal of shaft speed."""
    bore_radius: float = Field(ge=0)
    """In metres; 0 for a solid rotor."""
    outer_radius: float = Field(ge=0.01)
    """In metres, at the first stage."""
    heat_transfer: float | None = Field(None, ge=1, le=1e7)
    """From steam to metal, in W/m²K. Without it, `temperature` is the metal's surface."""
    stress_concentration: float | None = Field(None, ge=1, le=20)
    """K_T at the surface. With neither this nor `groove`, 2 is assumed and the result says so."""
    groove: Groove | None = None
    """The groove's dimensions, from which K_T is worked out."""
    material: Annotated[Material, BeforeValidator(material_table)] = Field("1CrMoV")  # type: ignore[assignment]
    """`"1CrMoV"`, `"1CrMoV-choi"`, a file from `fit creep`, or a table."""
    duty: Literal["base", "peak", "auto"] = "auto"
    """Picks the interaction. `auto` is `peak` under 600 operating hours a start."""
    interaction: Annotated[Interaction, BeforeValidator(_interaction_table)] = Field({})  # type: ignore[assignment]
    """`{ alpha, beta }`, `"linear"`, a file from `fit interaction`, or one for each place."""
    initial: Annotated[Initial, BeforeValidator(_initial_table)]
    """`"new"`, the four damages so far, or `{ operating_hours, starts }`. It is read once."""
    consequence: Literal["A", "B", "C", "D", "E"] = "E"
    """The risk matrix's class for a failure of this rotor, from A (least) to E (worst)."""
    probability_bands: tuple[float, float, float, float] = (1e-4, 1e-3, 1e-2, 1e-1)
    """The failure probabilities that divide the risk matrix's five bands."""
    running_above: float = Field(1400.0, gt=0)
    """The unit is running above this speed, in rpm whatever the signal's unit."""
    max_gap: Annotated[Duration, Field(gt=0)] = Field("90d")  # type: ignore[assignment]
    """A longer silence of both signals counts only as unobserved."""

    @field_validator("bore_radius", "outer_radius")
    @classmethod
    def _is_in_metres(cls, radius: float) -> float:
        if radius > _LARGEST_RADIUS_M:
            raise ValueError(f"{radius:g} m is larger than any rotor; give the radius in metres")
        return radius

    @field_validator("probability_bands")
    @classmethod
    def _bands_rise(cls, bands: tuple[float, ...]) -> tuple[float, ...]:
        if any(low >= high for low, high in itertools.pairwise((0, *bands, 1))):
            raise ValueError("give four rising probabilities between 0 and 1")
        return bands
