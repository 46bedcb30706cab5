"""The `material` table, and the two materials that have names."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationInfo, model_validator

from monitor.api import ModelFile, Settings
from monitor_plugins.estimators.creep_fatigue.curves import (
    LARSON_MILLER_CONSTANT,
    falls_with_stress,
)

_CREEP_CURVES = {
    "1CrMoV": (9.1684, -28.0411, -23.0167, -6.8082),
    "1CrMoV-choi": (11.483, -24.204, -21.394, -6.895),
}


def fitted_parameters(path: str, kind: str, info: ValidationInfo) -> dict[str, Any]:
    """What `fit KIND` wrote to a file."""
    try:
        model = TypeAdapter(ModelFile).validate_python(path, context=info.context)
    except ValueError as error:
        cause = error.errors()[0]["msg"] if hasattr(error, "errors") else str(error)
        raise ValueError(cause.removeprefix("Value error, ")) from None
    if model.kind != kind:
        raise ValueError(f'the file is a "{model.kind}" model; make one with: fit {kind}')
    return dict(model.parameters)


class CreepCurve(Settings):
    """A Larson-Miller curve, as `fit creep` makes it."""

    coefficients: tuple[float, ...] = Field(min_length=2, max_length=4)
    """c0 to c3 of the polynomial in log10 of the stress in GPa."""
    constant: float = Field(LARSON_MILLER_CONSTANT, ge=5, le=50)
    """The Larson-Miller constant."""
    scatter: float = Field(0.36, ge=0, le=3)
    """The standard deviation of the natural log of rupture life."""
    tested_stress: tuple[float, float] = (47.0, 412.0)
    """The lowest and highest stress tested, in MPa."""
    tested_temperature: tuple[float, float] = (450.0, 675.0)
    """The lowest and highest temperature tested, in °C."""

    @model_validator(mode="after")
    def _is_a_rupture_curve(self) -> Self:
        if not 0 < self.tested_stress[0] < self.tested_stress[1]:
            raise ValueError("give tested_stress as [lowest, highest], in MPa and above 0")
        if not falls_with_stress(self.coefficients, self.tested_stress):
            raise ValueError("with these coefficients life does not fall as stress rises")
        return self


def _creep_table(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, list | tuple):
        return {"coefficients": value}
    if not isinstance(value, str):
        return value
    if value in _CREEP_CURVES:
        return {"coefficients": _CREEP_CURVES[value]}
    try:
        return fitted_parameters(value, "creep", info)
    except ValueError as error:
        names = ", ".join(f'"{name}"' for name in _CREEP_CURVES)
        raise ValueError(f"give {names}, a table, or a file from `fit creep` ({error})") from None


class Material(Settings):
    """A rotor steel. What is left out is as for 1CrMoV."""

    creep: Annotated[CreepCurve, BeforeValidator(_creep_table)] = Field("1CrMoV")  # type: ignore[assignment]
    """The rupture curve: a name, a file from `fit creep`, `[c0, c1, c2, c3]` or a table."""
    fatigue: tuple[float, float, float, float] = (0.62994, -0.04572, 22.0, -0.59)
    """`[A, a, B, b]` in: strain range in percent = A·N^a + B·N^b."""
    fatigue_shape: float = Field(3.0, ge=0.5, le=100)
    """The Weibull shape of the scatter in fatigue life."""
    density: float = Field(7850.0, ge=1000, le=25_000)
    """In kg/m³."""
    poisson: float = Field(0.3, gt=0, lt=0.5)
    """Poisson's ratio."""
    modulus: float = Field(180.0, ge=10, le=1000)
    """Young's modulus, in GPa."""
    expansion: float = Field(13.5e-6, gt=0, le=1e-4)
    """Thermal expansion, per K."""
    diffusivity: float = Field(7e-6, ge=1e-7, le=1e-3)
    """Thermal diffusivity, in m²/s."""
    conductivity: float = Field(33.0, ge=1, le=1000)
    """Thermal conductivity, in W/mK."""
    yield_strain: float = Field(0.002, ge=1e-4, le=0.02)
    """The cyclic yield strain, as a fraction."""

    @model_validator(mode="after")
    def _fatigue_life_falls_with_strain(self) -> Self:
        scales, powers = self.fatigue[::2], self.fatigue[1::2]
        if min(scales) <= 0 or max(powers) >= 0 or min(powers) < -2:
            raise ValueError("fatigue is [A, a, B, b], with A and B above 0, a and b from -2 to 0")
        return self


def material_table(value: Any, info: ValidationInfo) -> Any:
    return {"creep": _creep_table(value, info)} if isinstance(value, str) else value
