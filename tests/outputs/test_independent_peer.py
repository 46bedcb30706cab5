"""The daemon against pysparkplug, through Mosquitto."""

import contextlib
import json
import os
import subprocess
import threading
from pathlib import Path

import pytest

from benchmarks.peers import PeerUnavailable, peer_python
from tests.ingest.routing import ISO, MILLIS, SECONDS
from tests.support.daemon import Daemon
from tests.support.processes import wait_for

FED = """
[assets.unit1.signals]
vib = { topic = "spBv1.0/plant/DDATA/edge/st1", tag = "Vib/X" }
cold = { topic = "spBv1.0/plant/DDATA/edge/st1", tag = "Cold" }
"""
READ = """
[outputs.sparkplug]
[outputs.numbers]
[assets.unit1.signals]
vib = { topic = "plant/vib", unit = "um" }
[assets.unit1.estimators.shaft]
kind = "trend"
signal = "vib"
threshold = 100
[assets.unit1.alarms.high]
watch = "vib"
above = 50
"""


class SparkplugPeer:
    def __init__(self, process):
        self.process, self.heard = process, []
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        for line in self.process.stdout:
            self.heard.append(json.loads(line))

    def order(self, *words):
        print(json.dumps(words), file=self.process.stdin, flush=True)

    def all(self, verb):
        return [message for message in self.heard[:] if message["verb"] == verb]

    def tags(self):
        messages = [m for m in self.heard[:] if m["verb"] in ("DBIRTH", "DDATA")]
        return {name: value for message in messages for name, value in message["values"].items()}


@contextlib.contextmanager
def pysparkplug(role, port):
    try:
        python = peer_python("pysparkplug", "pysparkplug==0.6.1")
    except PeerUnavailable as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
    words = [python, "-P", Path(__file__).with_name("pysparkplug_peer.py"), role, str(port)]
    process = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    try:
        yield SparkplugPeer(process)
    finally:
        process.kill()
        process.wait()


def test_an_edge_node_feeds_the_daemon_and_its_will_raises_data_lost(tmp_path, broker):
    with Daemon(tmp_path, broker.url, FED) as daemon, pysparkplug("edge", broker.port) as edge:

        def signal(name):
            return daemon.asset("unit1")["signals"][name]

        edge.order(["Vib/X", "FLOAT", 40.0, MILLIS - 1000], ["Cold", "INT16", 5, MILLIS - 1000])
        wait_for(lambda: signal("cold")["value"] == 5)
        edge.order(["Vib/X", "FLOAT", 41.5, MILLIS], ["Cold", "INT16", -40, MILLIS])
        wait_for(lambda: signal("cold")["value"] == -40)
        vib = signal("vib")
        assert (vib["time"], vib["value"], vib["readings"]["accepted"]) == (ISO, 41.5, 2)
        assert not daemon.asset("unit1")["alarms"]["data_lost"]["active"]
        edge.process.kill()
        wait_for(lambda: daemon.asset("unit1")["alarms"]["data_lost"]["active"])


def test_a_host_reads_births_data_and_death_and_acknowledges(tmp_path, broker, peer):
    daemon = Daemon(tmp_path, broker.url, READ)
    with pysparkplug("host", broker.port) as host:
        wait_for(lambda: host.all("ready"))
        with daemon:
            wait_for(lambda: host.all("DBIRTH"))
            assert host.tags()["results/shaft/rul/p50"] is None
            ramp = [{"time": SECONDS + n * 3600, "value": 20 + n + n % 3 / 5} for n in range(60)]
            peer.publish("plant/vib", ramp)

            def all_outputs_agree():
                rul = daemon.asset("unit1")["results"]["shaft"]["rul"]
                plain = peer.payloads("turbine-monitor/unit1/numbers/results/shaft/rul/p50")
                tag = host.tags()["results/shaft/rul/p50"]
                return rul and plain and tag == rul["p50"] == float(plain[-1])

            wait_for(all_outputs_agree)
            wait_for(lambda: host.tags()["alarms/high/state"] == "unacknowledged")
            host.order(
                "spBv1.0/turbine-monitor/DCMD/turbine-monitor/unit1", "alarms/high/acknowledge"
            )
            wait_for(lambda: host.tags()["alarms/high/state"] == "acknowledged")
            numbers = [message["seq"] for message in host.heard if message.get("seq") is not None]
            assert numbers == list(range(len(numbers)))

            host.order("spBv1.0/turbine-monitor/NCMD/turbine-monitor", "Node Control/Rebirth")
            wait_for(lambda: len(host.all("DBIRTH")) == 2)
            assert host.all("DBIRTH")[1]["values"]["alarms/high/state"] == "acknowledged"
        wait_for(lambda: host.all("NDEATH"), "the will of the killed daemon")
        with daemon:
            wait_for(lambda: len(host.all("DBIRTH")) == 3)
            assert daemon.stop() == 0
        wait_for(lambda: len(host.all("NDEATH")) == 2)
        assert [birth["values"]["bdSeq"] for birth in host.all("NBIRTH")] == [0, 0, 1]
        assert [death["values"]["bdSeq"] for death in host.all("NDEATH")] == [0, 1]
