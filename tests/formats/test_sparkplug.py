import json

import pytest

from monitor.api import MINUTE, Malformed, Publish
from monitor.ingest.notices import Gap, Remember, Silenced
from monitor_plugins.sparkplug.schema import decode, encode
from tests.ingest.routing import ARRIVAL, MILLIS, TIME, read, router

DATA = "spBv1.0/plant/DDATA/edge/st1"
VIB = {"name": "vib", "alias": 7, "datatype": 10}


def host(memory=None, **keys):
    own = {"topic": "spBv1.0/plant/NDATA/edge", "tag": "load"}
    return router(DATA, memory, x={"tag": "vib", **keys}, own=own)


def send(reader, verb, *metrics, seq=None, device="st1", **options):
    topic = f"spBv1.0/plant/{verb}/edge" + (f"/{device}" if verb[0] == "D" else "")
    return read(reader, encode(timestamp=MILLIS, seq=seq, metrics=metrics), topic, **options)


def born(metric=VIB, **keys):
    reader = host(**keys)
    send(reader, "NBIRTH", {"name": "bdSeq", "datatype": 4, "long_value": 3}, seq=253)
    send(reader, "DBIRTH", metric, seq=254)
    return reader


def notices(reader, kind):
    return [notice for notice in reader.take_notices() if isinstance(notice, kind)]


def silenced(reader):
    return sorted(plan.name for notice in notices(reader, Silenced) for plan in notice.signals)


def test_one_filter_brings_a_nodes_births_deaths_and_devices():
    assert host().filters == ["spBv1.0/plant/+/edge/#"]


def test_a_birth_gives_a_reading_and_binds_the_alias():
    reader = host()
    assert send(reader, "DBIRTH", VIB | {"double_value": 1}) == [("x", TIME, 1)]
    metric = {"alias": 7, "double_value": 2, "timestamp": MILLIS - 5}
    assert send(reader, "DDATA", metric) == [("x", TIME - 5000, 2)]


def test_aliases_survive_a_restart_and_a_new_birth_replaces_them():
    reader = host(json.loads(json.dumps(dict(notices(born(), Remember)))))
    assert send(reader, "DDATA", {"alias": 7, "double_value": 2}) == [("x", TIME, 2)]
    send(reader, "DBIRTH", VIB | {"name": "other"}, VIB | {"alias": 0})
    both = {"alias": 7, "double_value": 3}, {"alias": 0, "double_value": 4}
    assert send(reader, "DDATA", *both) == [("x", TIME, 4)]


@pytest.mark.parametrize("verb", ["NBIRTH", "NDEATH", "DDEATH"])
def test_aliases_do_not_outlive_their_session(verb):
    reader = born()
    send(reader, verb)
    with pytest.raises(Malformed, match="no birth"):
        send(reader, "DDATA", {"alias": 7, "double_value": 2})


def test_a_value_of_another_type_than_its_birth_is_refused():
    assert send(born(), "DDATA", {"alias": 7, "boolean_value": True}) == [("x", "malformed")]


@pytest.mark.parametrize(
    ("datatype", "field", "sent", "meant"),
    [
        (1, "int_value", 216, -40),
        (2, "int_value", 65496, -40),
        (2, "int_value", 4294967256, -40),
        (3, "int_value", 4294967256, -40),
        (3, "int_value", 65496, 65496),
        (4, "long_value", 2**64 - 40, -40),
        (6, "int_value", 65496, 65496),
        (7, "int_value", 4294967256, 4294967256),
        (7, "long_value", 4294967256, 4294967256),
    ],
)
def test_both_integer_dialects(datatype, field, sent, meant):
    reader = born(VIB | {"datatype": datatype})
    assert send(reader, "DDATA", {"alias": 7, field: sent}) == [("x", TIME, meant)]


def test_without_a_birth_only_an_integer_that_cannot_be_negative_is_used():
    assert send(host(), "DDATA", {"name": "vib", "int_value": 3000}) == [("x", TIME, 3000)]
    assert send(host(), "DDATA", {"name": "vib", "int_value": 65496}) == [("x", "malformed")]


def quality(code):
    return {"properties": {"keys": ["Quality"], "values": [{"type": 3, "int_value": code}]}}


@pytest.mark.parametrize(
    ("extra", "reading"),
    [
        (quality(192), (TIME, 2)),
        (quality(0), ("bad_quality",)),
        (quality(500), ("bad_quality",)),
        ({"is_null": True}, (TIME, None)),
        ({"is_historical": True, "timestamp": MILLIS - 1000}, (TIME - 1_000_000, 2)),
        ({"is_historical": True}, ("malformed",)),
    ],
)
def test_quality_null_and_history(extra, reading):
    assert send(born(), "DDATA", {"alias": 7, "double_value": 2} | extra) == [("x", *reading)]


def test_a_template_member_is_named_by_its_path_and_shares_its_instances_quality():
    def instance(member, **head):
        return head | {"template_value": {"metrics": [member]}}

    member = {"name": "t", "int_value": 65496}
    reader = born(instance(member | {"datatype": 2}, name="hp", alias=1, datatype=19), tag="hp/t")
    assert send(reader, "DDATA", instance(member, alias=1)) == [("x", TIME, -40)]
    assert send(reader, "DDATA", instance(member, alias=1, **quality(0))) == [("x", "bad_quality")]


def test_only_the_death_that_matches_the_birth_silences_the_node_and_its_devices():
    reader = born()
    send(reader, "NDEATH", {"name": "bdSeq", "long_value": 2})
    send(reader, "NDEATH", {"name": "bdSeq", "long_value": 3}, retained=True)
    assert silenced(reader) == []
    send(reader, "NDEATH", {"name": "bdSeq", "long_value": 3})
    assert silenced(reader) == ["own", "x"]


def test_a_devices_death_silences_that_device_alone():
    reader = born()
    send(reader, "DDEATH", device="st2")
    assert silenced(reader) == []
    send(reader, "DDEATH")
    assert silenced(reader) == ["x"]


def test_one_sequence_covers_all_devices_wraps_and_shows_gaps():
    reader = born()
    send(reader, "DDATA", seq=255, device="st2")
    send(reader, "DDEATH", seq=0, device="st2")
    send(reader, "NDATA", seq=1)
    send(reader, "NDATA", seq=1)
    send(reader, "NCMD", seq=99)
    assert notices(reader, Gap) == []
    send(reader, "DDATA", seq=5)
    [gap] = notices(reader, Gap)
    assert (gap.missed, len(gap.signals)) == (3, 2)


def test_rebirth_requests_are_opt_in_and_rate_limited():
    def requests(reader, minutes):
        with pytest.raises(Malformed):
            send(reader, "DDATA", {"alias": 9}, arrival=ARRIVAL + minutes * MINUTE)
        return notices(reader, Publish)

    assert requests(host(), 0) == []
    reader = host(request_rebirth=True)
    [request] = requests(reader, 0)
    [metric] = decode(request.payload).metrics
    assert request.topic == "spBv1.0/plant/NCMD/edge"
    assert (metric.name, metric.boolean_value) == ("Node Control/Rebirth", True)
    assert [len(requests(reader, minutes)) for minutes in (1, 4, 5)] == [0, 0, 1]
