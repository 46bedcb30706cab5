"""A simulated two-shifting unit with each sort of estimator, and what `replay` makes of it."""

import json

import numpy as np

from monitor.contract.time import HOUR, format_time
from monitor.engine.asset import Asset
from tests.support.plant import NOW, START, plant_of

CONFIG = """
[assets.unit.signals]
speed = { topic = "plant/speed", unit = "rpm" }
metal = { topic = "plant/metal", unit = "degC" }
shaft = { topic = "plant/shaft", unit = "um" }
strain = { topic = "plant/strain", unit = "%" }

[assets.unit.estimators.hours]
kind = "eoh"
speed = "speed"
running_above = 2700
initial = { operating_hours = 1000, starts = 10 }

[assets.unit.estimators.rotor]
kind = "creep_fatigue"
temperature = "metal"
speed = "speed"
bore_radius = 0.05
outer_radius = 0.3
initial = "new"

[assets.unit.estimators.shaft_life]
kind = "trend"
signal = "shaft"
threshold = 82.5
window = "1d"

[assets.unit.estimators.blade]
kind = "particle_filter"
signal = "strain"
threshold = 1.5
particles = 200
window = "1d"

[assets.unit.estimators.crack]
kind = "crack_risk"
clock = "hours.operating_hours"
a0 = -9.0
a1 = 0.6
sigma = 0.8
threshold = 2.5
horizon = "8000h"

[assets.unit.alarms.high]
watch = "shaft"
above = 60
[assets.unit.alarms.overhaul]
watch = "hours.operating_hours"
above = 1200
"""
EVENTS, COMMANDS = "turbine-monitor/unit/events", "turbine-monitor/unit/commands"
SIGNALS = ("speed", "metal", "shaft", "strain")


def readings(first, last, step=HOUR, start=START):
    """Columns by signal for those hours. A reading depends on nothing but its time."""
    times = start + np.arange(first * HOUR, last * HOUR, step)
    hours = (times - start) / HOUR
    noise = (np.sin(hours * 12.9898) * 43758.5453) % 1 - 0.5
    running = hours % 60 < 45
    values = {
        "speed": 3000.0 * running,
        "metal": np.where(running, 530.0, 530 - 8 * (hours % 60 - 45)) + noise,
        "shaft": 40 + hours / 20_000 + noise + 30 * (hours % 100 // 5 == 10),
        "strain": 0.2 + hours * 4e-6 + noise / 20,
    }
    return {name: (times, column.round(4)) for name, column in values.items()}


def rows(columns):
    """Signal, time and value, in time order."""
    found = [
        (time, name, value)
        for name, (times, values) in columns.items()
        for time, value in zip(times.tolist(), values.tolist(), strict=True)
    ]
    return [(name, time, value) for time, name, value in sorted(found)]


def messages(columns):
    return [
        (f"plant/{name}", json.dumps({"time": time // 1000, "value": value}).encode())
        for name, time, value in rows(columns)
    ]


def write_csv(path, columns):
    times = next(iter(columns.values()))[0].tolist()
    table = zip(map(format_time, times), *(v.tolist() for _, v in columns.values()), strict=True)
    with path.open("w") as file:
        print("time", *columns, sep=",", file=file)
        file.writelines(",".join(map(str, row)) + "\n" for row in table)
    return path


def in_good_order(columns, config=CONFIG):
    """The asset and its events."""
    asset = Asset(plant_of(config).assets["unit"])
    return asset, asset.feed(columns, NOW)


def results_of(asset):
    return {name: asset.result(name) for name in asset.plan.estimators}
