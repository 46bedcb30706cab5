"""Stress and creep in a spinning cylinder. Arrays have a row for the bore and for the surface."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from monitor.api import HOUR, Floats
from monitor_plugins.estimators.creep_fatigue import rainflow
from monitor_plugins.estimators.creep_fatigue.conduction import MODES, Conduction
from monitor_plugins.estimators.creep_fatigue.curves import (
    ZERO_CELSIUS,
    FatigueCurve,
    larson_miller,
)
from monitor_plugins.estimators.creep_fatigue.material import Material

# The reference cycle, a cold start and a stop: hours, surface °C, rpm.
_REFERENCE_CYCLE = (
    (0, 1, 2, 6, 54, 55, 56, 104),
    (100, 100, 100, 538, 538, 438, 438, 100),
    (0, 0, 3600, 3600, 3600, 3600, 0, 0),
)
_BURST_YIELD_STRESSES = 3.0
_LN_10 = math.log(10)


def centrifugal_mpa(material: Material, radius_m: float, other_m: float, rpm: float) -> float:
    """Hoop stress at one face of a hollow cylinder, given the radius of the other face."""
    squares = (3 + material.poisson) * other_m**2 + (1 - material.poisson) * radius_m**2
    return material.density * (rpm * math.pi / 30) ** 2 / 4 * squares / 1e6


class Response(NamedTuple):
    """Column 0 is before the first step, and the others are after each."""

    modes: Floats
    mean_celsius: Floats
    celsius: Floats
    thermal_mpa: Floats


class Rotor:
    def __init__(
        self,
        material: Material,
        bore_m: float,
        outer_m: float,
        heat_transfer: float | None,
        concentration: float,
    ) -> None:
        self.material = material
        biot = heat_transfer and heat_transfer * outer_m / material.conductivity
        self.conduction = Conduction(bore_m, outer_m, material.diffusivity, biot)
        modulus_mpa = 1000 * material.modulus
        self._mpa_per_kelvin = modulus_mpa * material.expansion / (1 - material.poisson)
        # Any bore, however small, doubles the stress on the axis.
        bore = centrifugal_mpa(material, bore_m, outer_m, 1) / (1 if bore_m else 2)
        self._mpa_at_1_rpm = np.array([[bore], [centrifugal_mpa(material, outer_m, bore_m, 1)]])
        self.burst_rpm = math.sqrt(
            _BURST_YIELD_STRESSES * material.yield_strain * modulus_mpa / bore
        )
        self.fatigue = [
            FatigueCurve(material.fatigue, modulus_mpa, material.yield_strain, factor)
            for factor in (1.0, concentration)
        ]
        self.harmless_mpa = [curve.harmless_mpa for curve in self.fatigue]
        self._rpm = np.geomspace(self.burst_rpm / 300, self.burst_rpm, 1024)
        self._ln_parameters = _LN_10 * larson_miller(
            material.creep.coefficients, material.creep.tested_stress, self.spin_mpa(self._rpm)
        )
        thermal = (bore_m, outer_m, biot or 0.0, material.diffusivity, self._mpa_per_kelvin)
        self.stress_basis = [*thermal, bore]
        """Two rotors that agree in this have the same stress history."""

    def spin_mpa(self, rpm: Floats | float) -> Floats:
        return np.asarray(self._mpa_at_1_rpm * (rpm * rpm))

    def thermal_mpa(self, lags: Floats) -> Floats:
        return np.asarray(self._mpa_per_kelvin * (lags[0] - lags[1:]))

    def respond(self, modes: Floats, seconds: Floats, driving_celsius: Floats) -> Response:
        """Follow a temperature that runs straight from each of its values to the next."""
        path = self.conduction.advance(modes, seconds, driving_celsius[1:] - driving_celsius[:-1])
        lags = self.conduction.lags(path)
        celsius = lags + driving_celsius
        return Response(path[:, -1].copy(), celsius[0], celsius[1:], self.thermal_mpa(lags))

    def creep_per_hour(self, rpm: Floats, celsius: Floats) -> Floats:
        """The mean of 1 / rupture hours over each step, given the temperatures at their ends."""
        parameters = np.array([np.interp(rpm, self._rpm, row) for row in self._ln_parameters])
        coldness = 1 / (celsius + ZERO_CELSIUS)
        before, after = coldness[:, :-1], coldness[:, 1:]
        ln_constant = _LN_10 * self.material.creep.constant
        hottest = np.exp(ln_constant - parameters * np.minimum(before, after))
        # The rate is close to exponential in time, so its mean is the logarithmic one.
        fall = -1e-300 - np.abs(parameters * (after - before))
        return np.asarray(hottest * (np.expm1(fall) / fall))

    @cached_property
    def reference_creep_per_hour(self) -> list[float]:
        """In the steady part of the reference cycle."""
        _, celsius, rpm = (float(max(row)) for row in _REFERENCE_CYCLE)
        return list(self.creep_per_hour(np.array([rpm]), np.full((2, 2), celsius))[:, 0].tolist())

    @cached_property
    def reference_fatigue(self) -> list[float]:
        """What one reference cycle costs."""
        knots, celsius, rpm = _REFERENCE_CYCLE
        hours = np.arange(knots[-1] * 12 + 1) / 12
        seconds = np.diff(hours) * (HOUR / 1e6)
        response = self.respond(np.zeros(MODES), seconds, np.interp(hours, knots, celsius))
        stresses = response.thermal_mpa + self.spin_mpa(np.interp(hours, knots, rpm))
        costs = []
        for curve, history in zip(self.fatigue, stresses, strict=True):
            # Begun and ended at its highest stress, a repeating history leaves no cycle open.
            history = np.roll(history, -int(history.argmax()))
            residue: list[float] = []
            halves = rainflow.count(residue, [*history.tolist(), float(history[0])])
            costs.append(curve.damage(halves + rainflow.open_halves(residue)) / 2)
        return costs


shared_rotor = lru_cache(maxsize=256)(Rotor)
"""A fleet of like units has one."""
