import math

import pytest

from monitor.api import Malformed, parse_time
from tests.formats.gateways import BAD, GATEWAYS, LATER, PI_FAULT, kepware, ua
from tests.ingest.routing import ARRIVAL, ISO, MILLIS, SECONDS, TIME, one, read, router


@pytest.mark.parametrize("named", [False, True], ids=["auto", "named"])
@pytest.mark.parametrize("gateway", GATEWAYS)
def test_a_good_sample_has_its_own_time_and_a_bad_one_is_rejected(gateway, named):
    format, tag, good, bad = GATEWAYS[gateway]
    reader = router(x={"tag": tag, "format": format if named else "auto"})
    assert read(reader, good) == [("x", TIME, 41.5)]
    assert read(reader, bad) == [("x", "bad_quality")]


def test_one_topic_may_change_its_format():
    reader = router(x={})
    assert read(reader, {"time": ISO, "value": 1}) == [("x", TIME, 1)]
    assert read(reader, {"Timestamp": ISO, "Value": 253, "Good": False}) == [("x", "bad_quality")]


@pytest.mark.parametrize(
    ("payload", "value"),
    [("41.5", 41.5), (" -4e1\r\n", -40), ("true", True), ('"41.5"', "41.5"), ("Open", "Open")],
)
def test_a_bare_value_is_timed_on_arrival(payload, value):
    assert one(payload) == [(ARRIVAL, value)]


@pytest.mark.parametrize(
    "stamp", [ISO, "2026-03-02T11:00:00+01:00", SECONDS, MILLIS, TIME, TIME * 1000, str(MILLIS)]
)
def test_every_way_of_writing_an_instant_gives_the_same_time(stamp):
    assert one({"time": stamp, "value": 1}) == [(TIME, 1)]


def test_a_time_without_a_zone_is_in_each_signals_own():
    reader = router(utc={}, paris={"timezone": "Europe/Paris"})
    readings = read(reader, {"time": "2026-03-02 10:00:00", "value": 1})
    assert readings == [("utc", TIME, 1), ("paris", TIME - 3600_000_000, 1)]


@pytest.mark.parametrize("instant", ["2026-10-25T00:30:00Z", "2026-10-25T01:30:00Z"])
def test_arrival_settles_the_hour_that_comes_twice(instant):
    reader, time = router(x={"timezone": "Europe/Paris"}), parse_time(instant)
    message = {"time": "2026-10-25 02:30:00", "value": 1}
    assert read(reader, message, arrival=time + 2_000_000) == [("x", time, 1)]


def test_status_and_q_count_only_where_they_are_plainly_bad():
    extras = [{"status": "Bad_NoComm"}, {"q": False}, {"status": "running"}, {"q": 0.0}]
    readings = [one({"time": ISO, "value": 1} | extra)[0] for extra in extras]
    assert readings == [("bad_quality",), ("bad_quality",), (TIME, 1), (TIME, 1)]


@pytest.mark.parametrize("stamp", [None, "", "yesterday", True, [1], 1e300, math.nan])
def test_an_unreadable_time_is_never_replaced_by_arrival(stamp):
    assert one({"time": stamp, "value": 1}) == [("malformed",)]


@pytest.mark.parametrize("quality", [0, 1, 64, "stale", None, False])
def test_an_unknown_quality_is_not_good(quality):
    assert one({"time": ISO, "value": 1, "quality": quality}) == [("bad_quality",)]


def test_a_list_gives_each_reading_and_survives_an_odd_item():
    items = [{"time": ISO, "value": 1}, {"note": "x"}, {"time": LATER, "value": [2]}]
    assert one(items) == [(TIME, 1), ("malformed",), ("not_a_number",)]


def test_a_kepware_tag_may_repeat():
    message = kepware(1, True, MILLIS)
    message["values"] += [None, {"id": "ST1.VibX", "v": 2, "q": True, "t": MILLIS - 1}]
    assert one(message, tag="ST1.VibX") == [(TIME, 1), (TIME - 1000, 2)]


def test_opcua_year_one_means_no_time():
    field = {"Value": "9007199254740993", "SourceTimestamp": "0001-01-01T00:00:00Z"}
    assert one(ua(field, Timestamp=ISO), tag="MainT") == [(TIME, "9007199254740993")]


def test_an_opcua_header_that_repeats_one_fields_fault_spares_the_others():
    message = ua({"StatusCode": {"Code": BAD}}, Status=BAD, Timestamp=ISO)
    readings = read(router(a={"tag": "MainT"}, b={"tag": "Other"}), message)
    assert readings == [("a", "bad_quality"), ("b", TIME, 1)]


@pytest.mark.parametrize(
    "message",
    [
        {"MessageType": "ua-metadata", "DataSetWriterId": 1, "MetaData": {"Fields": []}},
        {"MessageType": "ua-keepalive", "SequenceNumber": 7},
        {"MessageType": "ua-data", "Messages": [{"MessageType": "ua-keepalive", "Status": 0}]},
        {"MessageType": "ua-data", "Messages": [{"DataSetWriterId": 1, "SequenceNumber": 7}]},
    ],
)
def test_opcua_housekeeping_carries_no_data(message):
    assert one(message) == []


def test_a_pi_digital_state_gives_its_number():
    state = {"Name": "Closed", "Value": 1, "IsSystem": False}
    assert one({"Timestamp": ISO, "Value": state, "Good": True}) == [(TIME, 1)]


@pytest.mark.parametrize(
    "keys", [{"tag": "T"}, {"tag": "T.Value.Value"}, {"value_path": "T.Value"}]
)
def test_a_pi_fault_inside_a_sites_own_envelope_is_not_253_degrees(keys):
    assert one({"T": {"Timestamp": ISO, "Value": PI_FAULT}}, **keys) == [("bad_quality",)]


def test_influx_escapes_types_comments_and_lines():
    lines = (
        "# a comment\r\n"
        f'my\\ st\\,1,at=a\\=b v\\ x=-3i,note="a \\"b\\", c=d\ne",on=T {SECONDS}000000000\r\n'
        "\nother n=7u\n"
    )
    reader = router(
        v={"tag": "my st,1.v x", "where": {"at": "a=b"}},
        note={"tag": "my st,1.note"},
        on={"tag": "my st,1.on"},
        n={"tag": "other.n"},
    )
    assert read(reader, lines) == [
        ("v", TIME, -3),
        ("note", TIME, 'a "b", c=d\ne'),
        ("on", TIME, True),
        ("n", ARRIVAL, 7),
    ]


def test_a_broken_influx_line_is_named():
    with pytest.raises(Malformed, match="line 2"):
        one("st1 v=1\nst1 v=", tag="st1.v")


OWN = {
    "tag": "vib",
    "value_path": "data.val",
    "time_path": "data.at",
    "quality_path": "data.st",
    "good_quality": [0],
}


def test_own_paths_keep_each_list_items_time_and_quality_with_its_value():
    items = [
        {"n": "other", "val": 9, "at": LATER, "st": 0},
        {"n": "vib", "val": 1, "at": ISO, "st": 0},
        {"n": "vib", "val": 2, "at": LATER, "st": 3},
        {"n": "vib", "val": 3, "st": 0},
        {"n": "vib", "val": 4, "at": MILLIS + 5},
        {"n": "vib", "val": 5, "at": MILLIS + 6, "st": False},
    ]
    bad = ("bad_quality",)
    assert one({"data": items}, **OWN) == [(TIME, 1), bad, ("malformed",), bad, bad]


def test_own_paths_reach_other_branches_and_list_places():
    message = {"head": {"at": ISO, "ok": "YES"}, "rows": [[5, 6], [7, 8]]}
    keys = {"time_path": "head.at", "quality_path": "head.ok", "good_quality": ["yes"]}
    assert one(message, value_path="rows.1.0", **keys) == [(TIME, 7)]


def test_own_paths_may_start_at_the_tag():
    message = {"a": {"pv": 1, "at": LATER}, "b": {"pv": 2, "at": ISO}}
    assert one(message, tag="b", value_path="pv", time_path="at") == [(TIME, 2)]


def test_a_quality_path_alone_reads_the_usual_value_and_time():
    keys = {"quality_path": "q", "good_quality": [0]}
    assert one({"Timestamp": ISO, "Value": 2, "q": 0}, **keys) == [(TIME, 2)]
