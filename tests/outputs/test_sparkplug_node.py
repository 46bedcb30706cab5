import pytest
from pydantic import ValidationError

from monitor.api import Command
from monitor_plugins.outputs.sparkplug import SparkplugNode, SparkplugSettings
from monitor_plugins.sparkplug.schema import decode, encode
from tests.ingest.routing import MILLIS, TIME
from tests.outputs.records import ALARM, LEARNING, RESULT, site


def node(**keys):
    return SparkplugNode(SparkplugSettings(group="g", node="n"), site(**keys))


def values(message):
    return {
        metric.name: None if metric.is_null else getattr(metric, metric.WhichOneof("value"))
        for metric in decode(message.payload).metrics
    }


def write(name, value=True):
    return encode(metrics=[{"name": name, "boolean_value": value}])


def test_births_declare_every_tag_before_it_has_a_value():
    output = node()
    output.will(TIME)
    own, device = output.connected([ALARM], TIME)
    assert (own.topic, device.topic) == ("spBv1.0/g/NBIRTH/n", "spBv1.0/g/DBIRTH/n/unit1")
    assert values(own) == {"bdSeq": 0, "Node Control/Rebirth": False}
    assert values(device)["results/shaft/rul/p05"] is None
    assert values(device)["alarms/life/active"] is True
    [data] = output.changed(RESULT, TIME)
    assert values(data).keys() < values(device).keys()
    assert values(data)["results/shaft/rul/due"] == MILLIS


def test_data_holds_only_changes_and_nulls_a_withdrawn_life():
    output = node()
    output.connected([RESULT], TIME)
    assert output.changed(RESULT, TIME) == []
    changes = values(*output.changed(LEARNING, TIME))
    assert changes["results/shaft/rul/p05"] is None
    assert "results/shaft/time" not in changes


def test_each_will_has_the_next_bdseq_across_restarts_and_the_birth_repeats_it():
    memory = {"bdSeq": 254}
    for expected in (255, 0, 1):
        output = node(memory=memory)
        will = output.will(TIME)
        assert (will.qos, will.retain, values(will)) == (1, False, {"bdSeq": expected})
        assert not decode(will.payload).HasField("seq")
        assert values(output.connected([], TIME)[0])["bdSeq"] == expected


def test_seq_wraps_and_a_rebirth_starts_it_again_with_present_values():
    output = node(memory={"bdSeq": 4})
    messages = output.connected([], TIME)
    for n in range(300):
        messages += output.changed(ALARM | {"value": n}, TIME)
    assert [decode(message.payload).seq for message in messages] == [n % 256 for n in range(302)]
    own, device = output.received("spBv1.0/g/NCMD/n", write("Node Control/Rebirth"), TIME)
    assert (decode(own.payload).seq, values(own)["bdSeq"]) == (0, 4)
    assert values(device)["alarms/life/value"] == 299


def test_writing_true_acknowledges_and_the_tag_springs_back():
    tag = "alarms/life/acknowledge"
    command, data = node().received("spBv1.0/g/DCMD/n/unit1", write(tag), TIME)
    fields = {"command": "acknowledge", "alarm": "life", "by": "sparkplug"}
    assert (command, values(data)) == (Command("unit1", fields), {tag: False})


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        ("DCMD/n/unit1", write("alarms/life/acknowledge", False)),
        ("DCMD/n/unit1", write("alarms/life/active")),
        ("DCMD/n/unit9", write("alarms/life/acknowledge")),
        ("NCMD/n", write("Node Control/Rebirth", False)),
        ("NCMD/n", b"\xff"),
    ],
)
def test_other_writes_do_nothing(topic, payload):
    assert node().received(f"spBv1.0/g/{topic}", payload, TIME) == []


def test_each_shard_is_its_own_node():
    assert node(shard=2).will(TIME).topic == "spBv1.0/g/NDEATH/n-2"


@pytest.mark.parametrize("group", ["", "a/b", "#", "STATE"])
def test_an_id_that_would_change_the_topic_is_refused(group):
    with pytest.raises(ValidationError, match="Sparkplug id"):
        SparkplugSettings(group=group)
