"""Norton creep of a gas turbine's blade, with the constants of Baraldi et al.

In each step strain grows by A·exp(−Q/RT)·(Kω²/10⁶ + δ)ⁿ·Δt, with T, ω and δ drawn afresh. Many
steps add up to a mean and a variance, which quadrature gives without drawing any of them.
"""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from monitor.api import HOUR, Duration, Floats, Law, Settings

GAS_CONSTANT = 8.314
_NODES = 8


class NortonSettings(Settings):
    """The keys of `parameters` for the law `norton`. A spread is a sd as a share of the mean."""

    A: float = Field(7.2e-3, gt=0)
    """The creep constant, in the signal's unit (percent strain) per day and MPaⁿ."""
    A_spread: float = Field(0.05, ge=0, le=10)
    """How much `A` differs between blades."""
    n: float = Field(6.0, gt=0, le=20)
    """The stress exponent."""
    n_spread: float = Field(0.002, ge=0, le=0.1)
    """How much `n` differs between blades."""
    Q: float = Field(290.0, ge=0, le=1000)
    """The activation energy, in kJ/mol."""
    K: float = Field(1068.0, gt=0, le=1e6)
    """Centrifugal stress in Pa over the squared speed in rad/s, in kg/m."""
    temperature: float = Field(1100.0, ge=300, le=3000)
    """The assumed metal temperature, in K."""
    temperature_spread: float = Field(0.01, ge=0, le=0.05)
    """How much the temperature differs between steps."""
    speed: float = Field(3000.0, gt=0, le=1e6)
    """The assumed speed, in rpm."""
    speed_spread: float = Field(0.01, ge=0, le=0.2)
    """How much the speed differs between steps."""
    delta_shape: float = Field(10.0, gt=0)
    """The shape of the gamma distribution of the fluctuating stress δ."""
    delta_scale: float = Field(2.0, ge=0, le=1e4)
    """Its scale, in MPa."""
    step: Duration = Field("5d")  # type: ignore[assignment]
    """How long one draw of temperature, speed and δ lasts."""

    @model_validator(mode="after")
    def _creeps(self) -> Self:
        stress = centrifugal_mpa(self.K, np.array(self.speed))
        if stress + self.delta_shape * self.delta_scale < 0.01:
            raise ValueError("K and speed give no stress; K is in kg/m and speed in rpm")
        return self


def arrhenius(kj_per_mol: float, kelvin: Floats) -> Floats:
    return np.exp(-1000 * kj_per_mol / (GAS_CONSTANT * kelvin))


def centrifugal_mpa(kg_per_m: float, rpm: Floats) -> Floats:
    return kg_per_m * (rpm * math.pi / 30) ** 2 / 1e6


def _quadrature(diagonal: Floats, beside: Floats) -> tuple[Floats, Floats]:
    """Gauss nodes and weights from a distribution's Jacobi matrix (Golub and Welsch)."""
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    return nodes, vectors[0] ** 2


class Norton(Law[NortonSettings]):
    settings_model = NortonSettings
    uncertain = ("A", "n")
    new_level = 0.0
    conditions = ("temperature", "speed")

    def __init__(self, settings: NortonSettings) -> None:
        super().__init__(settings)
        order, shape = np.arange(float(_NODES)), settings.delta_shape
        normal, weights = _quadrature(0 * order, np.sqrt(order[1:]))
        gamma, self._delta_weights = _quadrature(
            2 * order + shape, np.sqrt(order[1:] * (order[1:] + shape - 1))
        )
        self._deltas = gamma * settings.delta_scale

        kelvin = settings.temperature * (1 + settings.temperature_spread * normal)
        heat = arrhenius(settings.Q, kelvin)
        self._heat = float(weights @ heat)
        self._heat_square = float(weights @ (heat / self._heat) ** 2)

        stress = self._stress_mpa(settings.speed * (1 + settings.speed_spread * normal))
        load, weights = stress**settings.n, np.outer(weights, self._delta_weights)
        self._load = float(np.sum(weights * load))
        self._load_square = float(np.sum(weights * (load / self._load) ** 2))
        # The first two derivatives of ln E[σⁿ] in n, which carry the mean to any particle's n.
        shares = weights * load / self._load
        self._slope = float(np.sum(shares * np.log(stress)))
        self._curvature = float(np.sum(shares * (np.log(stress) - self._slope) ** 2))

    def _stress_mpa(self, rpm: Floats) -> Floats:
        return centrifugal_mpa(self.settings.K, rpm)[:, None] + self._deltas

    def parameters(self, scores: Mapping[str, Floats]) -> Mapping[str, Floats]:
        # Lognormal with the given mean and sd, so that a wide spread cannot make A negative.
        variance = math.log1p(self.settings.A_spread**2)
        return {
            "A": self.settings.A * np.exp(math.sqrt(variance) * scores["A"] - variance / 2),
            "n": self.settings.n * (1 + self.settings.n_spread * scores["n"]),
        }

    def rate(self, parameters: Mapping[str, Floats]) -> Floats:
        excess = parameters["n"] - self.settings.n
        steeper = np.exp(excess * (self._slope + self._curvature / 2 * excess))
        return parameters["A"] * steeper * (self._heat * self._load / 24)

    def scatter(self) -> float:
        return max(self._heat_square * self._load_square - 1, 0) * self.settings.step / HOUR

    def loading(self, measured: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        kelvin, rpm = measured["temperature"], measured["speed"]
        heat = arrhenius(self.settings.Q, np.maximum(kelvin, 1)) / self._heat
        heat_square = np.where(np.isnan(kelvin), self._heat_square, heat**2)
        heat = np.where(np.isnan(kelvin), 1, heat)
        loads = self._stress_mpa(rpm) ** self.settings.n / self._load
        load = np.where(np.isnan(rpm), 1, (loads * self._delta_weights).sum(1))
        load_square = (loads**2 * self._delta_weights).sum(1)
        load_square = np.where(np.isnan(rpm), self._load_square, load_square)
        variance = np.maximum(heat_square * load_square - (heat * load) ** 2, 0)
        return heat * load, variance * (self.settings.step / HOUR)
