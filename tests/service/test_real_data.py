"""Public plant measurements, through Mosquitto and the real daemon."""

import csv
import json

import pytest

from tests.support.daemon import Daemon
from tests.support.data import shared_data
from tests.support.processes import cli, json_lines, wait_for

LOAD = """
[templates.unit.signals]
power = { topic = "plant/{asset}/mw", column = "{asset}", unit = "MW", timezone = "Etc/GMT-10" }
[templates.unit.estimators.hours]
kind = "eoh"
speed = "power"
initial = "new"
[templates.unit.alarms.many_starts]
watch = "hours.starts"
above = 20

[assets.NPS]
template = "unit"
estimators.hours.running_above = 25
[assets.MORTLK12]
template = "unit"
estimators.hours.running_above = 14.15
"""

BEARING = """
[assets.rig.signals]
bearing1 = { topic = "rig/bearing1", unit = "g" }
[assets.rig.estimators.race]
kind = "blr"
signal = "bearing1"
threshold = 0.3
beta = 2500
[assets.rig.alarms.race_life]
watch = "race.rul.p05"
below = "20d"
severity = "high"
"""


def messages(path, topics, rows=None):
    with path.open() as file:
        return [
            (topic, {"time": row["timestamp"], "value": float(row[column])})
            for row in list(csv.DictReader(file))[:rows]
            for column, topic in topics.items()
        ]


def test_unit_load_gives_the_published_hours_and_starts_as_replay_does(tmp_path, broker, peer):
    path = shared_data("unit-load") / "june-2017.csv"
    expected = {"NPS": (190.0, 16), "MORTLK12": (481.5, 27)}
    with Daemon(tmp_path, broker.url, LOAD) as daemon:
        peer.publish_all(messages(path, {name: f"plant/{name}/mw" for name in expected}))
        replayed = json_lines("replay", "-c", daemon.config, path)
        for name, (hours, starts) in expected.items():
            (result,) = [r for r in replayed if r["type"] == "result" and r["asset"] == name]
            assert result["values"]["operating_hours"] == pytest.approx(hours)
            assert result["values"]["starts"] == starts
            peer.wait_for(f"turbine-monitor/{name}/results/hours", result.__eq__)
            events = [r for r in replayed if r["asset"] == name and "id" in r]
            peer.wait_for(f"turbine-monitor/{name}/events", events[-1].__eq__)
            assert peer.records(f"turbine-monitor/{name}/events") == events
        assert daemon.asset("MORTLK12")["alarms"]["many_starts"]["state"] == "unacknowledged"
        assert daemon.asset("NPS")["alarms"]["many_starts"]["state"] == "normal"


def test_a_bearing_alarm_is_acknowledged_and_survives_a_restart(tmp_path, broker, peer):
    path = shared_data("bearing-vibration") / "rms.csv"
    with Daemon(tmp_path, broker.url, BEARING) as daemon:
        peer.publish_all(messages(path, {"bearing1": "rig/bearing1"}, rows=900))
        wait_for(lambda: daemon.asset("rig")["signals"]["bearing1"]["readings"]["accepted"] == 900)
        raised = peer.wait_for("turbine-monitor/rig/alarms/race_life", lambda r: r["active"])

        sent = cli("send", "-c", daemon.config, "rig", "acknowledge", "alarm=race_life", "by=shift")
        assert (sent.returncode, json.loads(sent.stdout)["ok"]) == (0, True)
        assert "acknowledged" in cli("status", "-c", daemon.config).stdout
        assert daemon.stop() == 0
        before = peer.records("turbine-monitor/rig/results/race")[-1]
        assert 0 < before["rul"]["p05"] < before["rul"]["p50"]
        wait_for(lambda: peer.payloads("turbine-monitor/status") == [b"online", b"offline"])

        after = daemon.start().asset("rig")
        assert after["results"]["race"] == before
        alarm = after["alarms"]["race_life"]
        assert (alarm["state"], alarm["by"]) == ("acknowledged", "shift")
        assert alarm["occurrence"] == raised["occurrence"]
