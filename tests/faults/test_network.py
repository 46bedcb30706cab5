"""Brokers that restart, connections that go silent, and packets that are lost."""

import json

from tests.faults.relay import Relay
from tests.faults.small import COMMANDS, CONFIG, EVENTS, HIGH, hours, reading, wait_for_cause
from tests.support.broker import Peer
from tests.support.daemon import Daemon
from tests.support.processes import cli, wait_for


def test_an_alarm_raised_while_the_broker_is_down_is_delivered(tmp_path, broker):
    with (
        Peer(broker.port, EVENTS, session="scada") as scada,
        Daemon(tmp_path, broker.url, CONFIG) as daemon,
    ):
        scada.publish(*reading(0, 60))
        scada.wait_for(EVENTS)
        scada.publish(COMMANDS, {"command": "shelve", "alarm": "high", "for": "2s"})
        scada.wait_for(EVENTS, lambda event: event.get("state") == "shelved")
        broker.stop()
        wait_for(lambda: daemon.asset("unit")["alarms"]["high"]["state"] == "unacknowledged")
        broker.start()

        def alarms():
            return {one["id"] for one in scada.records(EVENTS) if one["type"] == "alarm"}

        wait_for(lambda: len(alarms()) == 3, "the alarm to come off its shelf")
        assert "session lost" not in daemon.log()


def test_a_lost_session_is_an_event_and_retained_states_come_back(tmp_path, broker):
    with Relay(broker.port) as relay, Daemon(tmp_path, relay.url, CONFIG) as daemon:
        with Peer(broker.port) as peer:
            peer.publish(*reading(0, 60))
            raised = peer.wait_for(HIGH, lambda alarm: alarm["active"])
        # The daemon waits on the silent link, which lets the peer subscribe first.
        relay.go_silent()
        broker.stop(keep_sessions=False)
        with Peer(broker.start().port) as peer:
            relay.hang_up()
            peer.wait_for(EVENTS, lambda event: event["type"] == "session_lost")
            assert peer.wait_for(HIGH) == raised
            peer.publish(*reading(1, 60))
            wait_for(lambda: hours(daemon) == 1)
        assert daemon.metric("turbine_monitor_sessions_lost_total") == 1


def test_a_silent_connection_is_replaced_and_nothing_is_lost(tmp_path, broker, peer):
    with (
        Relay(broker.port) as relay,
        Daemon(tmp_path, relay.url, CONFIG, mqtt='keepalive = "2s"') as daemon,
    ):
        relay.go_silent()
        peer.publish_all([reading(0, 10), reading(1, 60)])
        assert peer.wait_for(EVENTS)["alarm"] == "high"
        wait_for(lambda: hours(daemon) == 1)
        assert "the connection was lost" in daemon.log()


def test_a_redelivered_command_without_an_id_acts_once(tmp_path, broker, peer):
    with Relay(broker.port) as relay, Daemon(tmp_path, relay.url, CONFIG) as daemon:
        peer.publish_all([reading(0, 10), reading(5, 10)])
        wait_for(lambda: hours(daemon) == 5)
        relay.lose_what_the_daemon_sends()
        replace = {"command": "replace", "estimator": "hours"}
        peer.publish_all([(COMMANDS, replace), reading(7, 10)])
        wait_for(lambda: hours(daemon) == 2 and b'"type":"command"' in relay.swallowed)
        daemon.kill()
        daemon.start()
        peer.publish(*reading(8, 60))
        peer.wait_for(EVENTS, lambda event: event["type"] == "alarm")
        wait_for(lambda: hours(daemon) == 3)
        assert daemon.asset("unit")["signals"]["x"]["readings"]["duplicate"] >= 1
        (reply,) = [event for event in peer.records(EVENTS) if event["type"] == "command"]
        assert reply["id"].encode() in relay.swallowed

        peer.publish(COMMANDS, replace)
        wait_for(lambda: hours(daemon) == 0, "the same words, sent anew, to act")


def test_two_processes_with_one_client_id_say_so(tmp_path, broker):
    with Daemon(tmp_path / "first", broker.url, CONFIG) as first:
        second = Daemon(tmp_path / "second", broker.url, CONFIG)
        try:
            second.start(ready=False)
            wait_for_cause(first, "another process with the client id")
        finally:
            second.kill()


CRACK = """
[assets.unit.estimators.crack]
kind = "crack_risk"
clock = "hours.operating_hours"
a0 = -3.1
a1 = 0.30
sigma = 1.13
threshold = 2.5
horizon = "1000h"
"""


def test_an_inspection_entered_late_twice_and_corrected_counts_once(tmp_path, broker, peer):
    def inspect(*fields):
        done = cli("send", "-c", daemon.config, "unit", "inspect", "estimator=crack", *fields)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def result(name="crack"):
        return daemon.asset("unit")["results"][name]

    twin = CRACK.replace("crack]", "twin]")
    with Daemon(tmp_path, broker.url, CONFIG + CRACK + twin) as daemon:
        peer.publish_all(reading(hour, 10) for hour in range(0, 2001, 20))
        wait_for(lambda: hours(daemon) == 2000)
        uninspected, visit = result(), f"time={reading(500, 0)[1]['time']}"
        assert inspect(visit, "length=2.1", "id=typo")["age"] == 500
        mistaken = result()
        assert mistaken["values"] != uninspected["values"]
        daemon.kill()
        assert daemon.start() and result() == mistaken
        inspect(visit, "length=2.1")
        assert result() == mistaken
        inspect("length=1.2", "supersedes=typo")
        inspect("estimator=twin", "age=500", "length=1.2")
        daemon.kill()
        daemon.start()
        assert result()["values"] == result("twin")["values"] != mistaken["values"]
