"""What happens at the simulated plant. It is the same every time; only its dates move."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.contract.observation import Floats
from monitor.demo import machines
from monitor.demo.machines import Series

HISTORY_DAYS = 4 * 365
"""The story begins this many days before today's midnight, UTC."""
STEP_DAY, RAMP_DAY = 330, 900
SHAFT_UM, STEP_UM, RAMP_UM_PER_DAY = 48.0, 10.0, 0.0375
_END_HOUR = (HISTORY_DAYS + 365) * 24.0
"""A demo that is left on for longer keeps sending the last values."""

Command = tuple[float, dict[str, Any]]
"""Its hour, and its fields."""


@dataclass(frozen=True, slots=True)
class Unit:
    signals: dict[str, Series]
    commands: list[Command]


def plant() -> dict[str, Unit]:
    return {"unit1": base_load_unit(), "unit2": peaker(), "gt1": gas_turbine()}


def shaft_path_um(days: Floats) -> Floats:
    """A changed setting makes a step; later the casing sticks on its pedestal, and makes a ramp."""
    ramp = RAMP_UM_PER_DAY * np.maximum(days - RAMP_DAY, 0)
    return SHAFT_UM + STEP_UM * (days >= STEP_DAY) + ramp


def base_load_unit() -> Unit:
    chance = np.random.default_rng(1)
    outages = {75: 3, 190: 24, 410: 2, 545: 9, 700: 4, 835: 12, 1010: 2, 1150: 26, 1340: 5}
    run = machines.duty(_runs_between(outages), _END_HOUR, warming_hours=5)
    days = run.hours / 24
    # On some days the grid wants less, and the shaft then reads low.
    is_turned_down = chance.random(int(_END_HOUR / 24))[days.astype(int)] < 0.12
    megawatts = np.where(is_turned_down & (days < HISTORY_DAYS - 2), 450.0, 652.0)
    signals = machines.steam_turbine(run, megawatts, 538, chance)
    shaft = machines.shaft_displacement(signals["power"], shaft_path_um(days), chance)
    signals["displacement"] = shaft
    signals["vibration"] = machines.bearing_vibration(run, np.full_like(days, 2.8), chance)
    signals["oil"] = Series(run.hours, 38 + 8 * run.running + chance.normal(0, 0.4, len(days)))
    commands = [
        _hardness(200, 0.033, chance),
        _crack(202, "lp_rotor", 3.1),
        _acknowledgement(STEP_DAY + 20, "shaft_changed"),
        _hardness(1160, 0.049, chance),
        _crack(1162, "lp_rotor", 3.6),
        _acknowledgement(HISTORY_DAYS - 120, "shaft_changed"),
    ]
    return Unit(signals, commands)


def peaker() -> Unit:
    """It runs for one to four days at a time, and its bearing wears very slowly."""
    chance = np.random.default_rng(2)
    days = np.cumsum(chance.integers([1, 1], [7, 4], (600, 2))).reshape(-1, 2)
    run = machines.duty(map(tuple, 24.0 * days + [6, 21]), _END_HOUR, warming_hours=3.5)
    megawatts = 300 + 40 * np.sin(2 * np.pi * (run.hours - 10) / 24)
    signals = machines.steam_turbine(run, megawatts, 530, chance)
    signals["vibration"] = machines.bearing_vibration(run, 2.1 + run.hours / 1e5, chance)
    return Unit(signals, [])


def gas_turbine() -> Unit:
    chance = np.random.default_rng(3)
    outages = {day: int(chance.integers(2, 12)) for day in range(40, HISTORY_DAYS - 20, 55)}
    run = machines.duty(_runs_between(outages), _END_HOUR, warming_hours=1)
    signals = machines.gas_turbine(run, 22_000, chance)
    return Unit(signals, [_crack(316, "combustor", 0.45), _crack(1031, "combustor", 0.5)])


def oil_excess_c(seconds_live: float) -> float:
    """Soon after the demo goes live, and every ten minutes after, unit1's oil cooler sticks."""
    return float(np.interp(seconds_live % 600, [4, 16, 180, 240], [0, 20, 20, 0]))


def _runs_between(outages: dict[int, int]) -> list[tuple[float, float]]:
    """`outages` holds each one's length in days, by its first day."""
    starts = [-1000.0, *(24.0 * (day + length) + 6 for day, length in outages.items())]
    return list(zip(starts, [*(24.0 * day for day in outages), 2 * _END_HOUR], strict=True))


def _hardness(day: int, damage: float, chance: np.random.Generator) -> Command:
    aged, reference = (
        chance.normal(hv, 3, 10).round().tolist() for hv in (255 - 255 * damage, 255)
    )
    return _inspection(day, "rotor_hardness", aged=aged, reference=reference)


def _crack(day: int, estimator: str, length: float) -> Command:
    return _inspection(day, estimator, length=length)


def _inspection(day: int, estimator: str, **findings: Any) -> Command:
    fields = {"estimator": estimator, "id": f"{estimator}-day-{day}", "by": "inspector"}
    return 24.0 * day + 12, {"command": "inspect", **fields, **findings}


def _acknowledgement(day: int, alarm: str) -> Command:
    return 24.0 * day + 8, {"command": "acknowledge", "alarm": alarm, "by": "shift-lead"}
