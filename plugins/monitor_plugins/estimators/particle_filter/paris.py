"""Paris crack growth: da/dN = C·(Δσ·Y·√(πa))^m, with a in metres and stress in MPa."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from monitor.api import Floats, Law, Settings


class ParisSettings(Settings):
    """The keys of `parameters` for the law `paris`. The defaults are assumed, for a steel."""

    C: float = Field(1e-11, gt=0)
    """The median growth constant, in metres a cycle at a stress intensity of 1 MPa√m."""
    C_spread: float = Field(1.5, ge=0, le=5)
    """The sd of ln C. The default is wide, so that the readings decide."""
    m: float = Field(3.0, gt=0, le=10)
    """The exponent."""
    m_spread: float = Field(0.8, ge=0, le=5)
    """The sd of the error in `m`, which also covers a `Y` that changes as the crack grows."""
    stress_range: float = Field(100.0, gt=0, le=1e5)
    """Δσ, in MPa."""
    Y: float = Field(1.0, gt=0, le=100)
    """The geometry factor."""
    growth_spread: float = Field(0.2, ge=0, le=5)
    """The sd of the growth, as a share of it, while a crack grows from 10 to 11 mm."""


class Paris(Law[ParisSettings]):
    settings_model = ParisSettings
    uncertain = ("C",)
    counts_cycles = True
    unit = "m"
    scatter_power = 1

    def parameters(self, scores: Mapping[str, Floats]) -> Mapping[str, Floats]:
        return {"C": self.settings.C * np.exp(self.settings.C_spread * scores["C"])}

    def rate(self, parameters: Mapping[str, Floats]) -> Floats:
        intensity = self.settings.stress_range * self.settings.Y * math.sqrt(math.pi)
        return parameters["C"] * math.pow(intensity, self.settings.m)

    def scatter(self) -> float:
        return self.settings.growth_spread**2 * (self.damage(0.011) - self.damage(0.010))

    def shape_error(self, learned_at: float, used_at: float) -> float:
        return self.settings.m_spread / 2 * abs(math.log(used_at / learned_at))

    def damage(self, level: float) -> float:
        if level <= 0:
            return -math.inf
        power = 1 - self.settings.m / 2
        return math.pow(level, power) / power if power else math.log(level)

    def level(self, damage: float) -> float:
        power = 1 - self.settings.m / 2
        if damage * power <= 0 and power:
            return 0.0 if power > 0 else math.inf
        exponent = math.log(damage * power) / power if power else damage
        return math.exp(exponent) if exponent < 700 else math.inf
