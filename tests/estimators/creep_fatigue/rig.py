"""A rotor, a history for it, and two ways to play one: directly and through the engine."""

import numpy as np

from monitor.api import HOUR, Batch, Context, Setup, parse_time
from monitor.config.load import plan_plant
from monitor.engine.asset import Asset
from monitor_plugins.estimators.creep_fatigue import CreepFatigue

START = parse_time("2020-01-01")
LATER = parse_time("2100-01-01")
KEYS = {
    "temperature": "metal",
    "speed": "speed",
    "bore_radius": 0.075,
    "outer_radius": 0.4,
    "stress_concentration": 2,
    "initial": "new",
}
KNOTS = (0, 1, 2, 6, 54, 55, 56, 104)
CELSIUS = (100, 100, 100, 538, 538, 438, 438, 100)
RPM = (0, 0, 3600, 3600, 3600, 3600, 0, 0)
DAMAGES = ("bore_creep", "surface_creep", "bore_fatigue", "surface_fatigue")


def reference(cycles=1, seconds=60):
    """Hours, °C and rpm of the reference cycle."""
    hours = np.arange(cycles * 104 * 3600 // seconds + 1) * seconds / 3600
    return hours, np.interp(hours % 104, KNOTS, CELSIUS), np.interp(hours % 104, KNOTS, RPM)


def steady(hours, celsius=538.0, rpm=3600.0, per_hour=60):
    at = np.arange(round(hours * per_hour) + 1) / per_hour
    return at, np.full(len(at), celsius), np.full(len(at), rpm)


def instants(hours):
    return START + np.rint(np.asarray(hours) * HOUR).astype(np.int64)


def make(**keys):
    return CreepFatigue(CreepFatigue.settings_model.model_validate(KEYS | keys), Setup())


class Rig:
    def __init__(self, **keys):
        self.estimator = make(**keys)
        self.state = self.estimator.start(np.random.default_rng(0))
        self.events = []

    def play(self, hours, celsius, rpm, overdue=None):
        values = {"temperature": np.asarray(celsius, float), "speed": np.asarray(rpm, float)}
        overdue = overdue or dict.fromkeys(values, np.zeros(len(hours), bool))
        batch = Batch(instants(hours), np.asarray(hours, float), values, overdue)
        found = self.estimator.observe_many(self.state, batch).events
        assert all(event.time in batch.times for event in found)
        self.events += found
        return self

    def edit(self, **keys):
        self.estimator = make(**keys)
        self.state = self.estimator.carry_over(self.state)
        return self

    @property
    def result(self):
        return self.estimator.result(self.state, Context(0, 0.0))

    @property
    def values(self):
        return self.result.values

    def of_type(self, kind):
        return [event for event in self.events if event.type == kind]


def asset(units=("degC", "rpm"), others=None, **keys):
    signals = {
        name: {"topic": name, **({"unit": unit} if unit else {})}
        for name, unit in zip(("metal", "speed"), units, strict=True)
    }
    estimators = {"rotor": {"kind": "creep_fatigue", **KEYS, **keys}, **(others or {})}
    plant = plan_plant({"assets": {"unit": {"signals": signals, "estimators": estimators}}})
    return Asset(plant.assets["unit"])


def feed(unit, hours, celsius, rpm):
    """NaN is no reading. Gives the events."""
    times, columns = instants(hours), {"metal": celsius, "speed": rpm}
    return unit.feed({k: (times[~np.isnan(v)], v[~np.isnan(v)]) for k, v in columns.items()}, LATER)


def damages(values):
    return {name: values[name] for name in DAMAGES}


def flat(values):
    """Words move into the keys, so that `approx` sees only numbers."""
    numbers = {name: value for name, value in values.items() if isinstance(value, float)}
    return numbers | {(name, values[name]): 0 for name in values.keys() - numbers.keys()}
