"""Life under a steady stress (Larson-Miller) and under a cycle (Coffin-Manson)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from monitor.api import Floats

ZERO_CELSIUS = 273.15
LARSON_MILLER_CONSTANT = 20.0

_PLASTIC_FACTOR = np.array([1.8401, -7.9607, 26.131, -32.925, 14.958])
_POWERS = np.arange(5.0)
_PLASTIC_FACTOR_RANGE = (0.25, 1.0)
_ENDLESS_CYCLES = 1e14


def falls_with_stress(coefficients: Sequence[float], tested_mpa: Sequence[float]) -> bool:
    logs = np.log10(np.geomspace(tested_mpa[0], tested_mpa[1], 200) / 1000)
    return bool((np.diff(polynomial.polyval(logs, coefficients)) < 0).all())


def larson_miller(
    coefficients: Sequence[float], tested_mpa: Sequence[float], stress_mpa: ArrayLike
) -> Floats:
    """T (C + log10 hours), from a polynomial in log10 of the stress in GPa.

    Outside the tested stresses a polynomial may turn back, so its tangent bounds it there.
    """
    logs = np.log10(np.divide(stress_mpa, 1000))
    ends = np.clip(logs, *np.log10(np.divide(tested_mpa, 1000)))
    curve = polynomial.polyval(logs, coefficients)
    slope = polynomial.polyval(ends, polynomial.polyder(coefficients))
    tangent = polynomial.polyval(ends, coefficients) + slope * (logs - ends)
    bounded = np.where(logs < ends, np.maximum(curve, tangent), np.minimum(curve, tangent))
    return np.asarray(1000 * bounded)


@lru_cache(maxsize=64)
def _life_table(constants: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Rising log strain ranges, and the log of one cycle's damage at each."""
    elastic, elastic_power, plastic, plastic_power = constants
    cycles = np.geomspace(_ENDLESS_CYCLES, 0.25, 1000)
    strain_percent = elastic * cycles**elastic_power + plastic * cycles**plastic_power
    return np.log(strain_percent), -np.log(cycles)


def cycles_to_crack(constants: Sequence[float], strain_percent: ArrayLike) -> Floats:
    """Solve strain range = A N^a + B N^b for N, given (A, a, B, b)."""
    return np.exp(-np.interp(np.log(strain_percent), *_life_table(tuple(constants))))


@dataclass(frozen=True, slots=True)
class FatigueCurve:
    """What a range of nominal stress costs at one place."""

    constants: tuple[float, ...]
    modulus_mpa: float
    yield_strain: float
    concentration: float

    @property
    def widest_mpa(self) -> float:
        """Beyond this range the plastic strain factor is held, which understates damage."""
        return 2 * self.yield_strain * self.modulus_mpa * _PLASTIC_FACTOR_RANGE[1]

    @property
    def harmless_mpa(self) -> float:
        """A range under this has a life of over 1e13 cycles, and is not counted."""
        strain_percent = math.exp(_life_table(self.constants)[0][0])
        return strain_percent / 100 * self.modulus_mpa / self.concentration

    def damage(self, ranges_mpa: Sequence[float]) -> float:
        """Miner's sum for one whole cycle of each range."""
        if not ranges_mpa:
            return 0.0
        nominal = np.array(ranges_mpa) / self.modulus_mpa
        lowest, highest = _PLASTIC_FACTOR_RANGE
        theta = np.minimum(np.maximum(nominal / (2 * self.yield_strain), lowest), highest)
        factor = (theta[:, None] ** _POWERS) @ _PLASTIC_FACTOR
        strain_percent = 100 * self.concentration * factor * nominal
        return float((1 / cycles_to_crack(self.constants, strain_percent)).sum())
