"""Plants and stored assets without a broker."""

import json
import tomllib

from monitor.config.load import plan_plant
from monitor.contract.time import DAY, parse_time
from monitor.store.store import Store

START = parse_time("2024-01-01")
NOW = parse_time("2026-01-01")


def plant_of(text):
    return plan_plant(tomllib.loads(text))


class Stored:
    """The config's first asset in a real store, driven as the daemon drives it."""

    def __init__(self, path, config, rewind=3 * DAY):
        self.path, self.config, self.rewind = path, config, rewind
        self._open()

    def _open(self):
        self.store = Store(self.path)
        plan = next(iter(plant_of(self.config).assets.values()))
        self.asset = self.store.open_asset(plan, self.rewind, NOW)
        self.store.must_commit()

    def offer(self, readings):
        for signal, time, value in readings:
            self.asset.inlets[signal].offer(time, value, NOW)
        self.store.must_commit()

    def take(self, readings):
        self.offer(readings)
        self.asset.catch_up()
        self.store.must_commit()

    def command(self, **fields):
        reply = self.asset.command(fields, NOW)[-1]
        self.store.must_commit()
        return reply

    def checkpoint(self):
        assert self.store.checkpoint([self.asset])

    def crash(self):
        """Lose whatever is not committed, and start again."""
        self.store.close()
        self._open()

    def restart(self, config=None):
        self.asset.catch_up()
        self.checkpoint()
        self.config = config or self.config
        self.crash()

    def results(self):
        return {name: self.asset.result(name) for name in self.asset.plan.estimators}

    def values(self, estimator):
        return self.asset.result(estimator)["values"]

    def events(self, kind=None):
        events = [json.loads(one.record) for one in self.store.unsent(0, 10**6)]
        return [event for event in events if kind in (None, event["type"])]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.store.close()


def assert_close(found, expected, place=""):
    """Equal as JSON, with numbers to 1e-9."""
    if isinstance(expected, dict):
        assert found.keys() == expected.keys(), place
        for key in expected:
            assert_close(found[key], expected[key], f"{place}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for one, other in zip(found, expected, strict=True):
            assert_close(one, other, place)
    elif isinstance(expected, float):
        assert abs(found - expected) <= 1e-9 * abs(expected) + 1e-15, (place, found, expected)
    else:
        assert found == expected, (place, found, expected)
