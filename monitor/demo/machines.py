"""Simulated turbines: what their sensors read, by the hour since the story began."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from monitor.contract.observation import Floats

RATED_RPM = 3000.0
AMBIENT_C = 30.0
_HOURS_BETWEEN_READINGS = 4.0
_HOURS_BETWEEN_TRANSIENT_READINGS = 0.5
_COOLING_HOURS = 60.0


class Series(NamedTuple):
    hours: Floats
    values: Floats


class Duty(NamedTuple):
    """How a machine was run, at each hour for which the historian keeps a reading."""

    hours: Floats
    running: Floats
    """1 at speed and 0 at rest."""
    loading: Floats
    """The share of the wanted load that it has reached."""
    warmth: Floats
    """From 0 at ambient temperature to 1 at working temperature."""

    def operating_hours(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.running[:-1] * np.diff(self.hours))])


def duty(runs: Iterable[tuple[float, float]], end: float, warming_hours: float) -> Duty:
    """`runs` are the hours of each start and stop. A cold start takes `warming_hours`."""
    spans = np.array([run for run in runs if run[0] < end])
    transient = np.arange(-0.5, warming_hours + 1, _HOURS_BETWEEN_TRANSIENT_READINGS)
    dense = [spans[:, :1] + transient, spans[:, 1:] + np.array([-1, -0.5, 0, 0.5])]
    hours = np.unique(np.concatenate([np.arange(0, end, _HOURS_BETWEEN_READINGS), *dense], None))
    hours = hours[(hours >= 0) & (hours < end)]

    run = np.maximum(np.searchsorted(spans[:, 0], hours, "right") - 1, 0)
    since_start, since_stop = hours - spans[run, 0], hours - spans[run, 1]
    running = (since_start >= 0) & (since_stop < 0)
    warmth_at_start = _warmth_left(np.append(np.inf, spans[1:, 0] - spans[:-1, 1]))
    warming = np.clip(warmth_at_start[run] + since_start / warming_hours, 0, 1)
    warmth = warming * _warmth_left(since_stop)
    loading = np.clip(np.minimum(since_start / 2, -since_stop), 0, 1) * warmth
    return Duty(hours, running.astype(float), loading, warmth)


def _warmth_left(hours_since_stop: Floats) -> Floats:
    """The metal cools quickly as load comes off in the last hour, then slowly at rest."""
    unloading = np.interp(hours_since_stop, [-1, 0], [1, 0.85])
    return np.asarray(unloading * np.exp(-np.maximum(hours_since_stop, 0) / _COOLING_HOURS))


def wander(hours: Floats, sd: float, days: float, chance: np.random.Generator) -> Floats:
    """Slow drift about zero that forgets itself over so many days."""
    keep = np.exp(-1 / days)
    shocks = chance.normal(0, sd * np.sqrt(1 - keep**2), int(hours[-1] / 24) + 2)
    daily = np.convolve(shocks, keep ** np.arange(8 * days))[: len(shocks)]
    return np.asarray(np.interp(hours / 24, np.arange(len(daily)), daily))


def steam_turbine(
    run: Duty, megawatts: Floats, metal_c: float, chance: np.random.Generator
) -> dict[str, Series]:
    """`megawatts` is the load that the grid wants."""
    noise = chance.standard_normal((3, len(run.hours)))
    readings = {
        "speed": run.running * (RATED_RPM + noise[0]),
        "power": run.loading * (megawatts + 2 * noise[1]),
        "metal": AMBIENT_C + (metal_c - AMBIENT_C) * run.warmth + 0.7 * noise[2],
    }
    return {name: Series(run.hours, values) for name, values in readings.items()}


def shaft_displacement(power: Series, path_um: Floats, chance: np.random.Generator) -> Series:
    """It follows `path_um` at full power, and reads lower at part load."""
    hours = power.hours
    at_full_power = path_um + wander(hours, 0.7, 15, chance) + chance.normal(0, 1.5, len(hours))
    return Series(hours, at_full_power * np.interp(power.values, [0, 620], [0.3, 1]))


def bearing_vibration(run: Duty, path_mm_s: Floats, chance: np.random.Generator) -> Series:
    noise = wander(run.hours, 0.05, 15, chance) + chance.normal(0, 0.12, len(run.hours))
    return Series(run.hours, run.running * (path_mm_s + noise))


def blade_creep_per_hour(kelvin: Floats) -> Floats:
    """Percent of strain, by Norton's law with the constants of Baraldi et al."""
    stress_mpa = 1068 * (RATED_RPM * np.pi / 30) ** 2 / 1e6 + 20
    return np.asarray(3e-4 * np.exp(-290e3 / (8.314 * kelvin)) * stress_mpa**6)


def gas_turbine(run: Duty, earlier_hours: float, chance: np.random.Generator) -> dict[str, Series]:
    """Its blades have already run for `earlier_hours`. Their strain is read twice a month."""
    hours, count = run.hours, len(run.hours)
    working_kelvin = 1100 + wander(hours, 8, 2, chance) + chance.normal(0, 3, count)
    rates = blade_creep_per_hour(working_kelvin)
    steps = np.diff(run.operating_hours(), prepend=0) * rates
    strain = earlier_hours * rates.mean() + np.cumsum(steps)
    measured = np.arange(12, hours[-1], 15 * 24.0)
    return {
        "speed": Series(hours, run.running * (RATED_RPM + chance.standard_normal(count))),
        "blade_metal": Series(hours, np.where(run.running, working_kelvin - 273.15, AMBIENT_C)),
        "strain": Series(
            measured, np.interp(measured, hours, strain) + chance.normal(0, 0.02, len(measured))
        ),
    }
