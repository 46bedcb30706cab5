"""The daemon's everyday behaviour at the broker."""

import json
import random
import signal
import time

import pytest

from tests.support.broker import Mosquitto, Peer
from tests.support.daemon import Daemon
from tests.support.processes import cli, wait_for

CONFIG = """
[assets.unit.signals]
x = { topic = "plant/x" }
[assets.unit.estimators.line]
kind = "blr"
signal = "x"
threshold = 80
[assets.unit.alarms.high]
watch = "x"
above = 50
"""
EVENTS, COMMANDS = "turbine-monitor/unit/events", "turbine-monitor/unit/commands"


def reading(minute, value):
    return "plant/x", {"time": 1_700_000_000 + 60 * minute, "value": value}


def count(daemon, outcome):
    return daemon.metric(f'turbine_monitor_readings_total{{outcome="{outcome}"}}')


@pytest.fixture
def daemon(tmp_path, broker):
    with Daemon(tmp_path, broker.url, CONFIG) as daemon:
        yield daemon


def test_a_flood_of_junk_is_counted_acknowledged_and_barely_logged(daemon, peer):
    junk = [b"", b"{", b"[[", b"\xff\x00" + random.Random(1).randbytes(40)]
    peer.publish_all([*(("plant/x", junk[n % 4]) for n in range(2000)), ("plant/x", "42.5")])
    wait_for(lambda: daemon.asset("unit")["signals"]["x"]["value"] == 42.5)
    assert (count(daemon, "malformed"), count(daemon, "accepted")) == (2000, 1)
    assert daemon.stop() == 0
    lines = [json.loads(line) for line in daemon.log().splitlines()]
    assert len(lines) < 10

    daemon.start()
    peer.publish("plant/x", "43")
    wait_for(lambda: count(daemon, "accepted") == 1)
    assert count(daemon, "malformed") == 0, "the broker redelivered what was not acknowledged"


def test_a_broker_that_is_down_or_restarts_is_waited_for(tmp_path):
    broker = Mosquitto(tmp_path / "broker")
    daemon = Daemon(tmp_path, broker.url, CONFIG)
    try:
        daemon.start(ready=False)
        wait_for(lambda: "refused" in daemon.get("/readyz")[1])
        assert daemon.metric("turbine_monitor_mqtt_connected") == 0
        for minute in range(2):
            with broker, Peer(broker.port) as peer:
                wait_for(lambda: b"online" in peer.payloads("turbine-monitor/status"))
                peer.publish(*reading(minute, 1.0))
                wait_for(lambda sent=minute + 1: count(daemon, "accepted") == sent)
            broker.stop(keep_sessions=False)
    finally:
        daemon.kill()


def test_the_will_says_offline_when_it_is_killed(daemon, peer):
    wait_for(lambda: peer.payloads("turbine-monitor/status") == [b"online"])
    daemon.kill()
    wait_for(lambda: peer.payloads("turbine-monitor/status") == [b"online", b"offline"])


def test_what_is_sent_while_it_is_down_is_taken_when_it_is_back(daemon, peer):
    daemon.stop()
    peer.publish_all([reading(0, 60.0), (COMMANDS, {"command": "acknowledge", "alarm": "high"})])
    daemon.start()
    peer.wait_for(EVENTS, lambda event: event["type"] == "command")
    assert [event.get("state") for event in peer.records(EVENTS)] == [
        "unacknowledged",
        "acknowledged",
        None,
    ]


def test_a_retained_command_is_never_obeyed(daemon, peer):
    peer.publish(*reading(0, 60.0))
    peer.publish(COMMANDS, {"command": "acknowledge", "alarm": "high"}, retain=True)
    assert "retained" in peer.wait_for(EVENTS, lambda event: event["type"] == "command")["error"]
    assert daemon.asset("unit")["alarms"]["high"]["state"] == "unacknowledged"


def test_a_late_correction_retracts_the_alarm_that_it_disproves(daemon, peer):
    peer.publish_all([reading(0, 1.0), reading(1, 60.0)])
    raised = peer.wait_for(EVENTS)
    peer.publish(*reading(1, 6.0))
    assert (
        peer.wait_for(EVENTS, lambda event: event["type"] == "retracted")["event"] == raised["id"]
    )
    peer.wait_for("turbine-monitor/unit/alarms/high", lambda alarm: alarm["state"] == "returned")


def test_silence_raises_data_lost_and_a_shelf_ends_on_arrival_time(tmp_path, broker, peer):
    config = CONFIG.replace('"plant/x"', '"plant/x", stale_after = "1s"')
    with Daemon(tmp_path, broker.url, config) as daemon:
        peer.publish("plant/x", "60")
        peer.wait_for("turbine-monitor/unit/results/line", lambda result: result["stale"])
        peer.wait_for("turbine-monitor/unit/alarms/data_lost", lambda alarm: alarm["active"])
        assert cli("send", "-c", daemon.config, "unit", "shelve", "alarm=high", "for=1s").stdout

        def states():
            return [
                one["state"]
                for one in peer.records(EVENTS)
                if one.get("alarm") == "high" and "state" in one
            ]

        wait_for(lambda: states() == ["unacknowledged", "shelved", "unacknowledged"])


def test_a_reload_applies_a_good_file_and_survives_a_bad_one(daemon, broker, peer):
    peer.publish_all(reading(minute, 10.0 + minute) for minute in range(10))
    peer.wait_for("turbine-monitor/unit/results/line", lambda result: result["status"] == "ok")
    daemon.configure(CONFIG.replace("threshold", "treshold"))
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "treshold" in daemon.log())
    assert daemon.get("/readyz")[0] == 200

    edited = CONFIG.replace("line]", 'fit]\nrenamed_from = "line"').replace("plant/x", "plant/y")
    daemon.configure(edited.replace("above = 50", "above = 15"))
    daemon.process.send_signal(signal.SIGHUP)
    moved = peer.wait_for("turbine-monitor/unit/results/fit")
    assert moved["rul"] == peer.records("turbine-monitor/unit/results/line")[-1]["rul"]
    peer.wait_for("turbine-monitor/unit/alarms/high", lambda alarm: alarm["active"])
    wait_for(lambda: peer.payloads("turbine-monitor/unit/results/line")[-1] == b"")
    assert 'estimator="line"' not in daemon.get("/metrics")[1]
    peer.publish("plant/y", {"time": time.time(), "value": 3})
    wait_for(lambda: count(daemon, "accepted") == 11)


def test_a_second_daemon_is_refused_while_backup_works(daemon, peer, tmp_path):
    peer.publish(*reading(0, 60.0))
    peer.wait_for(EVENTS)
    second = cli("run", "-c", daemon.config)
    assert (second.returncode, "locked" in second.stderr) == (1, True)
    assert cli("backup", "-c", daemon.config, tmp_path / "copy.db").returncode == 0
    daemon.kill()
    for file in tmp_path.glob("monitor.db*"):
        file.unlink()
    (tmp_path / "copy.db").rename(tmp_path / "monitor.db")
    assert daemon.start().asset("unit")["alarms"]["high"]["active"]


def test_send_and_status_say_what_is_wrong(daemon):
    refused = cli("send", "-c", daemon.config, "unit", "acknowledge", "alarm=hihg")
    assert (refused.returncode, 'did you mean "high"' in refused.stderr) == (2, True)
    daemon.stop()
    unanswered = cli("send", "-c", daemon.config, "unit", "unshelve", "alarm=high", "--timeout=1")
    assert (unanswered.returncode, "no reply" in unanswered.stderr) == (1, True)
    status = cli("status", "-c", daemon.config)
    assert (status.returncode, "no daemon answers" in status.stderr) == (1, True)
