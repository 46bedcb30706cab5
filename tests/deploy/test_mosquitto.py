"""The shipped broker config and ACL, with the real daemon on the Compose file's config."""

import json
import subprocess

import pytest

from tests.deploy.shipped import ShippedDaemon, displacement
from tests.support.processes import COMMAND, cli, free_port, tool, wait_for

WRITERS = {
    "plant/unit1/speed": "gateway",
    "spBv1.0/plant/NBIRTH/edge1": "gateway",
    "spBv1.0/plant/DDATA/edge1/st1": "gateway",
    "turbine-monitor/status": "turbine-monitor",
    "turbine-monitor/status/3": "turbine-monitor",
    "turbine-monitor/shards/to/3/offer": "turbine-monitor",
    "turbine-monitor/unit1/results/hours": "turbine-monitor",
    "turbine-monitor/unit1/alarms/hot": "turbine-monitor",
    "turbine-monitor/unit1/events": "turbine-monitor",
    "turbine-monitor/unit1/numbers/results/hours/rul/p05": "turbine-monitor",
    "turbine-monitor/unit1/commands": "scada",
    "spBv1.0/plant/DCMD/turbine-monitor/unit1": "scada",
}


@pytest.fixture
def daemon(host, shipped_broker):
    config = host.install("container/config/plant.toml", "/etc/turbine-monitor/plant.toml")
    words = [*COMMAND, "run", "-c", config]
    with ShippedDaemon(host, words, {"MQTT_USERNAME": "turbine-monitor"}) as daemon:
        yield daemon


@pytest.mark.parametrize("login", sorted({*WRITERS.values()}))
def test_each_topic_has_one_login_that_may_write_it(shipped_broker, login):
    allowed = [topic for topic, writer in WRITERS.items() if writer == login]
    with shipped_broker.peer("turbine-monitor", "#") as hearer, shipped_broker.peer(login) as peer:
        peer.publish_all([*((topic, "try") for topic in WRITERS), (allowed[0], "end")])
        wait_for(lambda: b"end" in hearer.payloads(allowed[0]))
    assert [message.topic for message in hearer.messages[:-1]] == allowed


@pytest.mark.parametrize("login", [[], ["-u", "scada"], ["-u", "scada", "-P", "scada"]])
def test_no_one_connects_without_a_made_password(shipped_broker, login):
    words = [tool("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(shipped_broker.port), "-t", "#"]
    done = subprocess.run([*words, "-E", *login], capture_output=True, text=True)
    assert "not authorised" in done.stderr


def test_the_daemon_serves_scada_and_obeys_no_other_login(host, shipped_broker, daemon):
    with shipped_broker.peer("scada") as scada, shipped_broker.peer("gateway") as gateway:
        gateway.publish_all([displacement(1440 * day) for day in range(3)])
        scada.wait_for("turbine-monitor/unit1/results/hp_shaft")
        assert scada.payloads("turbine-monitor/status") == [b"online"]

    config = host.path("/etc/turbine-monitor/plant.toml")
    words = "send", "-c", config, "unit1", "shelve", "alarm=hp_shaft_life", "for=1h"
    for login in ("gateway", "turbine-monitor"):
        assert "use a login that may command" in cli(*words, env={"MQTT_USERNAME": login}).stderr
    assert daemon.asset("unit1")["alarms"]["hp_shaft_life"]["state"] == "normal"
    assert cli(*words, env={"MQTT_USERNAME": "scada"}).returncode == 0
    assert daemon.asset("unit1")["alarms"]["hp_shaft_life"]["state"] == "shelved"
    assert daemon.get("/readyz")[0] == 200, "the ACL denied the daemon a topic"


def test_readings_wait_through_an_outage_of_the_daemon_and_a_restart_of_the_broker(
    shipped_broker, daemon
):
    daemon.stop()
    for first in (0, 1500):
        with shipped_broker.peer("gateway") as gateway:
            at_qos_0 = f'{{"time": {1_700_000_001 + first}, "value": 1}}'
            gateway.client.publish(displacement(0)[0], at_qos_0)
            gateway.publish_all([displacement(first + minute) for minute in range(1500)])
        shipped_broker.stop()
        shipped_broker.start()
    daemon.start()
    wait_for(lambda: daemon.metric("turbine_monitor_messages_total") == 3002, "QoS 1 and QoS 0")
    assert daemon.metric("turbine_monitor_sessions_lost_total") == 0


def test_shards_hand_over_records_through_the_acl(host, shipped_broker):
    config = host.install("container/config/plant.toml", "/etc/turbine-monitor/plant.toml")
    units = [f"unit{number}" for number in range(2, 10)]
    with config.open("a") as file:
        file.writelines(f'[assets.{unit}.signals]\nx = {{ topic = "plant/x" }}\n' for unit in units)

    def shard(share):
        host.http_port = free_port()
        words = [*COMMAND, "run", "-c", config, "--shard", share]
        words += ["--listen", f"127.0.0.1:{host.http_port}"]
        return ShippedDaemon(host, words, {"MQTT_USERNAME": "turbine-monitor"})

    def values(daemon):
        views = json.loads(daemon.get("/api/assets")[1])
        return [views[unit]["signals"]["x"]["value"] for unit in units if unit in views]

    with shard("0/1") as only, shipped_broker.peer("gateway") as gateway:
        gateway.publish("plant/x", "41.5")
        wait_for(lambda: values(only) == [41.5] * len(units))
        assert only.stop() == 0
    with shard("0/2") as old, shard("1/2") as new, shipped_broker.peer("scada") as scada:
        wait_for(lambda: values(new) and values(old) + values(new) == [41.5] * len(units))
        wait_for(lambda: scada.payloads("turbine-monitor/status/1") == [b"online"])
