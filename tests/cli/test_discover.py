import signal
import subprocess

import pytest

from monitor.config.load import load_plant
from monitor.config.sections import MqttSection
from monitor.ingest.router import Router
from monitor.service.discover.draft import draft, is_signal
from monitor.service.discover.survey import Survey
from monitor.service.discover.table import table
from monitor_plugins.sparkplug.schema import encode
from tests.formats.gateways import GATEWAYS
from tests.ingest.routing import ARRIVAL, ISO, MILLIS, as_bytes, read
from tests.support.broker import Mosquitto, Peer
from tests.support.processes import COMMAND, cli, free_port, tool, wait_for


def surveyed(messages):
    survey = Survey(2**20)
    for topic, payload in messages:
        survey.hear(topic, as_bytes(payload), False, ARRIVAL)
    return survey


def read_by_draft(tmp_path, messages):
    """The values that a config drafted from these messages then reads from them."""
    path = tmp_path / "draft.toml"
    series = filter(is_signal, surveyed(messages).series())
    path.write_text(draft(MqttSection(), series), encoding="utf-8")
    assets = load_plant(path).assets.values()
    router = Router([plan for asset in assets for plan in asset.signals.values()], 2**20)
    readings = [found for topic, payload in messages for found in read(router, payload, topic)]
    return {reading[0]: reading[-1] for reading in readings}


@pytest.mark.parametrize("gateway", GATEWAYS)
def test_a_draft_reads_what_was_heard(tmp_path, gateway):
    values = list(read_by_draft(tmp_path, [("plant/gw", GATEWAYS[gateway][2])]).values())
    assert values.count(41.5) == 1
    assert "malformed" not in values


def test_series_that_share_a_name_get_a_where(tmp_path):
    sensors = [{"id": name, "time": ISO, "value": ord(name)} for name in "ab"]
    messages = [("i", "m,host=gw,at=hp v=1"), ("i", "m,host=gw,at=lp v=2"), ("j", sensors)]
    assert read_by_draft(tmp_path, messages) == {"m_v_hp": 1, "m_v_lp": 2, "j_a": 97, "j_b": 98}


def test_odd_tags_stay_text_in_the_draft_and_the_table(tmp_path):
    tags = ['a"b', "a\\b", "a b", "${HOME}", "$${HOME}", "振动", "\x1b[2J\n\x7f", "😀"]
    messages = [("plant/ü 1/gw", {tag: number for number, tag in enumerate(tags)})]
    assert sorted(read_by_draft(tmp_path, messages).values()) == list(range(len(tags)))
    lines = table(surveyed(messages).series(), {}, 1).split("\n")
    assert len(lines) == len(tags) + 1
    assert all(line.isprintable() for line in lines)


def test_a_sparkplug_birth_gives_signals_on_the_data_topic_with_their_units(tmp_path):
    unit = {"keys": ["engUnit"], "values": [{"type": 12, "string_value": "um"}]}
    metrics = [{"name": "Vib", "datatype": 10, "double_value": 4, "properties": unit}]
    metrics.append({"name": "bdSeq", "datatype": 4, "long_value": 1})
    birth = encode(timestamp=MILLIS, metrics=metrics)
    assert read_by_draft(tmp_path, [("spBv1.0/g/NBIRTH/st1", birth)]) == {"vib": 4}
    section = load_plant(tmp_path / "draft.toml").assets["st1"].signals["vib"].section
    assert (section.topic, section.unit) == ("spBv1.0/g/NDATA/st1", "um")


def test_discover_shows_a_table_and_writes_a_draft_that_passes_check(tmp_path, broker, peer):
    peer.publish("plant/unit1/speed", "3000", retain=True)
    peer.publish("plant/unit2/gateway", GATEWAYS["kepware"][2], retain=True)
    peer.publish("plant/camera", b"\xff\xd8", retain=True)
    peer.publish("turbine-monitor/unit1/numbers/x", "1", retain=True)
    path = tmp_path / "plant.toml"
    done = cli("discover", broker.url, "--for", "2s", "-o", path)
    rows = [line.split() for line in done.stdout.splitlines()]
    assert ["plant/unit2/gateway", "ST1.VibX", "kepware", "retained", "41.5"] in rows
    assert ["plant/camera", "unreadable"] in [row[:2] for row in rows]
    assert "2 assets, 3 signals" in cli("check", "-c", path).stdout
    again = cli("discover", broker.url, "-o", path)
    assert (again.returncode, "already exists" in again.stderr) == (2, True)


def test_ctrl_c_ends_the_listening_and_still_drafts(broker):
    words = [*COMMAND, "discover", broker.url, "--for", "5m", "--request-rebirth"]
    with (
        Peer(broker.port, "spBv1.0/g/NCMD/n") as edge,
        subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run,
    ):
        try:
            assert "Listening" in run.stderr.readline()
            edge.publish("plant/speed", "3000")
            edge.publish("spBv1.0/g/NDATA/n", encode(metrics=[{"alias": 1, "int_value": 1}]))
            wait_for(lambda: edge.messages, "a rebirth request")
        finally:
            run.send_signal(signal.SIGINT)
        assert 'speed = { topic = "plant/speed" }' in run.communicate()[0]


def test_a_password_is_used_but_never_shown(tmp_path):
    users = tmp_path / "users"
    subprocess.run([tool("mosquitto_passwd"), "-c", "-b", users, "reader", "s3cret"], check=True)
    with Mosquitto(tmp_path / "broker", f"password_file {users}") as broker:
        with Peer(broker.port, login=("reader", "s3cret")) as peer:
            peer.publish("plant/speed", "3000", retain=True)
        done = cli("discover", f"mqtt://reader:s3cret@127.0.0.1:{broker.port}", "--for", "2s")
        refused = cli("discover", broker.url)
    assert 'username = "reader"' in done.stdout
    assert "s3cret" not in done.stdout + done.stderr
    assert (refused.returncode, "Not authorized" in refused.stderr) == (1, True)


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["http://127.0.0.1"], 2, "mqtt://HOST"),
        (["{closed}", "--for", "soon"], 2, "--for"),
        (["{closed}", "--topic", "a#"], 2, "--topic"),
        (["{closed}"], 1, "cannot listen to 127.0.0.1"),
    ],
)
def test_a_mistake_is_named_without_a_traceback(words, status, said):
    closed = f"mqtt://127.0.0.1:{free_port()}"
    done = cli("discover", *(word.format(closed=closed) for word in words))
    assert (done.returncode, said in done.stderr) == (status, True), done.stderr
    assert "Traceback" not in done.stderr
