"""The keys of `particle_filter`, and their fit with the law, the signal and the clock."""

from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationError

from monitor.api import InputError, Law, SettingError, Settings, Setup, conversion, load_plugin


class ParticleFilterSettings(Settings):
    """A physical law whose uncertain parameters are learned from the readings."""

    signal: str
    """The measured degradation: creep strain in percent, or crack length."""
    threshold: float
    """The level at which the part has failed, in the signal's unit."""
    direction: Literal["rising", "falling"] = "rising"
    """`falling` if the signal counts the law's level with a minus sign."""
    law: str = "norton"
    """`norton` for creep, `paris` for cracks, or a plugin's."""
    particles: int = Field(1000, ge=50, le=100_000)
    """How many guesses at the parameters to carry."""
    noise: float = Field(0.02, gt=0)
    """The sd of a reading's error, in the signal's unit."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """The law's constants, where they differ from its defaults."""
    temperature: str | None = None
    """A signal of metal temperature, which replaces the law's assumption for the past."""
    speed: str | None = None
    """A signal of shaft speed, which replaces the law's assumption for the past."""


def build_law(settings: ParticleFilterSettings) -> Law[Any]:
    try:
        kind: type[Law[Any]] = load_plugin("laws", settings.law)
    except InputError as error:
        raise SettingError("law", str(error)) from None
    if not (isinstance(kind, type) and issubclass(kind, Law)):
        raise SettingError("law", f'the plugin "{settings.law}" is not a subclass of Law')
    for key in ("temperature", "speed"):
        if getattr(settings, key) and key not in kind.conditions:
            raise SettingError(key, f'the law "{settings.law}" does not use it; remove the key')
    try:
        return kind(kind.settings_model.model_validate(settings.parameters))
    except ValidationError as error:
        first = error.errors()[0]
        problem = first["msg"].removeprefix("Value error, ")
        if first["type"] == "extra_forbidden":
            known = ", ".join(kind.settings_model.model_fields)
            problem = f'the law "{settings.law}" has no such parameter; choose from {known}'
        raise SettingError(".".join(map(str, ("parameters", *first["loc"]))), problem) from None


def age_scale(law: Law[Any], name: str, setup: Setup) -> float:
    """The law's units of age in one unit of the clock."""
    try:
        hours = conversion(setup.clock_unit, "h")[0]
    except ValueError:
        if law.counts_cycles:
            return 1.0
        problem = f'counts hours, not "{setup.clock_unit}"; use a clock whose unit is a time'
    else:
        if not law.counts_cycles:
            return hours
        problem = "counts load cycles, not time; set clock to a signal that counts them"
    raise SettingError("clock", f'the law "{name}" {problem}')


def level_scale(law: Law[Any], settings: ParticleFilterSettings, setup: Setup) -> float:
    """The law's units of level in one unit of the signal."""
    sign = 1.0 if settings.direction == "rising" else -1.0
    try:
        return (
            sign * conversion(setup.units.get(settings.signal), law.unit)[0] if law.unit else sign
        )
    except ValueError as error:
        raise SettingError("signal", f'"{settings.signal}": {error}') from None


def check_reach(law: Law[Any], settings: ParticleFilterSettings, scale: float) -> None:
    """Refuse a threshold that a new part is past, that noise hides, or that is out of reach."""
    threshold = settings.threshold * scale
    room = threshold - (law.new_level or 0.0)
    if room <= 0:
        problem = f"a new part is already past it when {settings.direction}"
        raise SettingError("threshold", f"{problem}; check its sign and direction")
    if settings.noise * abs(scale) >= room / 3:
        problem = f"{settings.noise:g} would hide the threshold"
        raise SettingError("noise", f"{problem}; give a reading's sd in the signal's unit")
    typical = law.parameters({name: np.zeros(1) for name in law.uncertain})
    rate = float(np.mean(law.rate(typical)))
    last_half = law.damage(threshold) - law.damage(threshold - room / 2)
    if not 1e-30 * last_half < rate < 1e12 * last_half:
        fate = "fails at once" if rate > last_half else "never fails"
        raise SettingError("parameters", f"with these a part {fate}; check their units")
