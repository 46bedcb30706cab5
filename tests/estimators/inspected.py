"""A part on an hour counter, run through the engine, and a fitter run on rows."""

import csv

import numpy as np

from monitor.api import HOUR, FitOptions, parse_time
from monitor.config.load import plan_plant
from monitor.engine.asset import Asset
from monitor.offline.fit import fit_model
from monitor.offline.tables import ReadOptions, read_table
from tests.support.data import ROOT

MODELS = ROOT / "tests" / "fixtures" / "models"
START, NOW = parse_time("2020-01-01"), parse_time("2100-01-01")


class Part:
    """Its estimator is called `part`, and counts the signal `hours` unless told otherwise."""

    def __init__(self, keys, hours=None, alarms=None, others=None, unit="h"):
        estimators = {**(others or {}), "part": {"clock": "hours", **keys}}
        signals = {"hours": {"unit": unit}, "speed": {"unit": "rpm"}}
        tables = {"signals": signals, "estimators": estimators, "alarms": alarms or {}}
        self.asset = Asset(plan_plant({"assets": {"unit1": tables}}).assets["unit1"])
        self.time = START
        if hours is not None:
            self.read(hours=hours)

    def read(self, **values):
        self.time += 24 * HOUR
        columns = {k: (np.array([self.time]), np.array([float(v)])) for k, v in values.items()}
        return self.asset.feed(columns, NOW)

    def send(self, command, **fields):
        """The reply."""
        return self.asset.command({"command": command, "estimator": "part", **fields}, NOW)[-1]

    def inspect(self, **fields):
        reply = self.send("inspect", **fields)
        assert reply["ok"], reply["error"]
        return self

    @property
    def result(self):
        result = self.asset.result("part")
        assert "fault" not in result
        return result

    @property
    def values(self):
        return self.result["values"]

    @property
    def notes(self):
        return " ".join(self.result.get("notes", ()))


def write_rows(path, header, rows):
    with path.open("w", newline="") as stream:
        csv.writer(stream).writerows([header.split(","), *rows])
    return path


def fit_file(kind, path, **options):
    """The model and the summary."""
    return fit_model(kind, read_table(str(path), ReadOptions()), FitOptions(**options))
