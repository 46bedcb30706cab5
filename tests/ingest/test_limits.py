import contextlib
import gc
import json
import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.api import Malformed
from monitor.contract.plugins import plugin_names
from monitor.ingest.payload import parse
from monitor_plugins.sparkplug.schema import encode
from tests.formats.gateways import GATEWAYS
from tests.ingest.routing import ARRIVAL, MILLIS, as_bytes, read, router

TAGS = dict.fromkeys(tag for _, tag, *_ in GATEWAYS.values())
MESSAGES = [message for _, _, *both in GATEWAYS.values() for message in both]
ODD = [None, True, -1, 10**30, 1e308, "", "\0", "9" * 5000, [], {}, [[]], [None], {"Value": {}}]
NODE = "spBv1.0/g/{}/n"


def check(reader, payload, topic="t"):
    with contextlib.suppress(Malformed):
        for _, time, value, reject in reader.read(topic, payload, False, ARRIVAL):
            assert type(time) is int
            assert value is None or isinstance(value, float | int | str)
            assert reject is None or reject.reason
    return reader.take_notices()


def damaged(payload, generator):
    data = bytearray(payload)
    for _ in range(generator.randint(1, 3)):
        place = generator.randrange(len(data) + 1)
        data[place : place + generator.randint(0, 2)] = generator.randbytes(generator.randint(0, 2))
    return bytes(data)


def reshaped(node, generator):
    if generator.random() < 0.12:
        return generator.choice(ODD)
    if isinstance(node, dict):
        return {key: reshaped(item, generator) for key, item in node.items()}
    return [reshaped(item, generator) for item in node] if isinstance(node, list) else node


@pytest.mark.parametrize("format", ["auto", *plugin_names("formats")])
def test_damaged_messages_give_sound_readings_or_malformed(format):
    generator = random.Random(format)
    signals = {f"s{n}": {"tag": tag, "format": format} for n, tag in enumerate(TAGS)}
    if format == "json":
        signals["own"] = {"value_path": "values.v", "time_path": "values.t", "quality_path": "q"}
    reader = router(**signals)
    for message in MESSAGES * 20:
        check(reader, damaged(as_bytes(message), generator))
        check(reader, as_bytes(reshaped(message, generator)))


def test_damaged_sparkplug_gives_sound_readings_and_storable_memory():
    generator = random.Random(1)
    reader = router(NODE.format("NDATA"), x={"tag": "m/a", "request_rebirth": True}, all={})
    inner = {"name": "a", "alias": 2, "datatype": 2, "int_value": 65496, "timestamp": MILLIS}
    metrics = [{"name": "m", "datatype": 19, "template_value": {"metrics": [inner]}}, inner]
    payload = encode(timestamp=MILLIS, seq=1, metrics=metrics)
    kept = []
    for verb in ["NBIRTH", "NDATA", "NDATA", "NDEATH"] * 1000:
        notices = check(reader, damaged(payload, generator), NODE.format(verb))
        kept += [notice.value for notice in notices if hasattr(notice, "key")]
    assert kept
    assert json.loads(json.dumps(kept)) == kept


@given(st.binary() | st.text('{}[]",:\\= 1.e\nmv#').map(str.encode))
def test_any_bytes_give_sound_readings_or_malformed(payload):
    check(router(x={}), payload)
    check(router(NODE.format("NDATA"), x={}), payload, NODE.format("NDATA"))


@pytest.mark.timeout(60)
@pytest.mark.parametrize("piece", [" ", "a", "\\", '"', "a=", ",a=b", "#\n", "[", '{"a":', "9"])
@pytest.mark.parametrize("start", ["", "m ", 'm v="', "m v=1\n"])
def test_a_megabyte_of_one_piece_does_not_hang(start, piece):
    payload = (start + piece * 2**20)[: 2**20 - 2] + "= "
    assert check(router(x={"tag": "m.v"}), payload.encode()) == []


LONG = "x" * 400_000
MANY = {f"k{n}": 1 for n in range(25_000)}
SHARED = {
    "name": {"name": LONG, "fields": MANY},
    "measurement": LONG + " " + ",".join(f"{key}=1" for key in MANY),
    "labels": "m," + ",".join(f"{key}=1" for key in MANY) + " v=1" + ",v=1" * 100_000,
    "path": {LONG: MANY},
    "quality": {"quality": LONG, **MANY},
    "time": {"timestamp": LONG, "name": "m", "fields": MANY},
    "fields": {**MANY, "rows": [{"name": "m.v", "value": 1}] * 15_000},
}


@pytest.mark.timeout(60)
@pytest.mark.parametrize("shared", SHARED)
def test_a_long_part_shared_by_many_samples_does_not_hang(shared):
    reader = router(x={"tag": "m.v"}, untagged={}, own={"tag": "m.v", "value_path": "rows.value"})
    assert check(reader, as_bytes(SHARED[shared])) == []


def test_a_payload_over_the_limit_is_refused_unread():
    reader = router(max_payload=4, x={})
    assert read(reader, "1234") == [("x", ARRIVAL, 1234)]
    with pytest.raises(Malformed, match="max_payload"):
        read(reader, "12345")


@given(st.integers(28, 36), st.text('[]{}"\\x', max_size=80), st.randoms())
def test_nesting_past_32_levels_is_refused_whatever_the_strings_hold(depth, text, generator):
    node = text
    for _ in range(depth):
        node = generator.choice([[node], [text, node], {text: node}])
    if depth > 32:
        with pytest.raises(Malformed, match="nested"):
            parse(as_bytes(node))
    else:
        assert parse(as_bytes(node)) == node


def test_sparkplug_templates_past_32_levels_are_refused():
    metric = {"name": "a", "int_value": 1}
    for _ in range(33):
        metric = {"name": "a", "template_value": {"metrics": [metric]}}
    with pytest.raises(Malformed, match="nested"):
        read(router(NODE.format("NDATA"), x={}), encode(metrics=[metric]), NODE.format("NDATA"))


def test_unknown_tags_and_topics_add_no_memory():
    reader = router(x={"tag": "known"}, y={"topic": "spBv1.0/g/DDATA/n/d", "tag": "known"})

    def flood(numbers):
        for n in numbers:
            birth = encode(metrics=[{"name": f"tag{n}", "alias": n, "datatype": 3}])
            read(reader, f"m,id={n} tag{n}=1")
            read(reader, "1", f"topic{n}")
            read(reader, birth, f"spBv1.0/g/DBIRTH/n/device{n}")
            read(reader, birth, f"spBv1.0/g/NBIRTH/node{n}")
            read(reader, birth, "spBv1.0/g/DDATA/n/d")

    flood(range(10))
    tracemalloc.start()
    flood(range(10, 2000))
    gc.collect()
    grown, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert grown < 10_000
