"""Every format from a real broker to the real daemon."""

import json

from monitor_plugins.sparkplug.schema import decode, encode
from tests.formats.gateways import GATEWAYS
from tests.ingest.routing import ISO, MILLIS
from tests.support.broker import Peer
from tests.support.daemon import Daemon
from tests.support.processes import wait_for

SPARKPLUG = "spBv1.0/plant/{}/edge/st1"
BIRTH = encode(timestamp=MILLIS, metrics=[{"name": "vib", "alias": 1, "datatype": 10}])
BAD_QUALITY = {"properties": {"keys": ["Quality"], "values": [{"type": 3, "int_value": 0}]}}


def asset(name, topic, tag, more=""):
    keys = f'topic = "{topic}"' + (f", tag = {json.dumps(tag)}" if tag else "") + more
    return (
        f"[assets.{name}.signals]\nx = {{ {keys} }}\n"
        f'[assets.{name}.estimators.wear]\nkind = "trend"\nsignal = "x"\nthreshold = 200\n'
    )


def aliased(value, time, **more):
    return encode(metrics=[{"alias": 1, "double_value": value, "timestamp": time, **more}])


def signal(daemon, name):
    return daemon.asset(name)["signals"]["x"]


def counted(daemon, name, outcome):
    return signal(daemon, name)["readings"].get(outcome, 0)


def test_a_good_sample_counts_once_and_a_bad_one_reaches_no_estimator(tmp_path, broker, peer):
    cases = {name: (f"plant/{name}", *case[1:]) for name, case in GATEWAYS.items()}
    good, bad = aliased(41.5, MILLIS), aliased(253, MILLIS + 1, **BAD_QUALITY)
    cases["sparkplug"] = (SPARKPLUG.format("DDATA"), "vib", good, bad)
    config = "".join(asset(name, topic, tag) for name, (topic, tag, *_) in cases.items())
    with Daemon(tmp_path, broker.url, config) as daemon:
        peer.publish(SPARKPLUG.format("DBIRTH"), BIRTH)
        for topic, _, good, bad in cases.values():
            peer.publish_all([(topic, good), (topic, good), (topic, bad)])
        for name in cases:
            wait_for(lambda name=name: counted(daemon, name, "bad_quality") == 1, name)
            result = peer.wait_for(f"turbine-monitor/{name}/results/wear", lambda r: r["time"])
            assert (result["time"], result["status"]) == (ISO, "learning"), name
            seen = signal(daemon, name)
            assert (seen["time"], seen["value"]) == (ISO, 41.5), name
            assert [counted(daemon, name, key) for key in ("accepted", "duplicate")] == [1, 1], name


def test_aliases_outlive_the_daemon_and_an_unknown_one_asks_for_a_rebirth(tmp_path, broker):
    topic = SPARKPLUG.format("DDATA")
    daemon = Daemon(tmp_path, broker.url, asset("u", topic, "vib", ", request_rebirth = true"))
    with Peer(broker.port, "spBv1.0/plant/NCMD/edge") as edge:
        with daemon:
            edge.publish(topic, aliased(1, MILLIS - 2))
            [request] = wait_for(lambda: edge.messages)
            assert decode(request.payload).metrics[0].name == "Node Control/Rebirth"
            edge.publish_all([(SPARKPLUG.format("DBIRTH"), BIRTH), (topic, aliased(2, MILLIS - 1))])
            wait_for(lambda: signal(daemon, "u")["value"] == 2)
            assert daemon.stop() == 0
        with daemon:
            edge.publish(topic, aliased(3, MILLIS))
            wait_for(lambda: signal(daemon, "u")["value"] == 3)


def test_refused_messages_are_counted_and_unknown_tags_add_no_series(tmp_path, broker, peer):
    tag = 'Темп "A"/1\\2'

    def series():
        lines = daemon.get("/metrics")[1].splitlines()
        return {line.rpartition(" ")[0] for line in lines if not line.startswith("#")}

    with Daemon(tmp_path, broker.url, asset("u", "plant/u", tag)) as daemon:
        refused = [b" " * 2**20 + b"1", "[" * 33 + "]" * 33, b"\xff\x00", "{oops"]
        peer.publish_all(("plant/u", payload) for payload in [*refused, {"time": MILLIS, tag: 1}])
        wait_for(lambda: daemon.metric('turbine_monitor_readings_total{outcome="malformed"}') == 4)
        peer.wait_for("turbine-monitor/u/results/wear", lambda result: result["time"])
        before = series()
        peer.publish_all(("plant/u", {f"stranger{n}": n}) for n in range(500))
        peer.publish("plant/u", {"time": MILLIS + 1, tag: 2})
        wait_for(lambda: daemon.metric('turbine_monitor_readings_total{outcome="accepted"}') == 2)
        assert not [name for name in series() - before if "stranger" in name]
        assert len(series() - before) < 50
