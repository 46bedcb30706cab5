import itertools
import json

import pytest
from paho.mqtt.client import topic_matches_sub

from monitor.ingest import router as router_module
from monitor.ingest.tap import SETTLING
from monitor.ingest.topics import TopicIndex
from tests.ingest.routing import ARRIVAL, ISO, SECONDS, TIME, one, read, router


def test_filters_leave_out_what_another_covers():
    topics = ["a/1", "a/1", "a/+", "b", "b/#", "$SYS/x", "+/x", None]
    reader = router(**{f"s{n}": {"topic": topic} for n, topic in enumerate(topics)})
    assert reader.filters == ["a/+", "b/#", "$SYS/x", "+/x"]


def test_topics_match_as_in_paho():
    def words(levels):
        return ["/".join(w) for n in (1, 2, 3) for w in itertools.product(levels, repeat=n)]

    filters = [text for text in words(["a", "$s", "", "+", "#"]) if "#" not in text[:-1]]
    index = TopicIndex((text, text) for text in filters)
    for topic in words(["a", "b", "$s", ""]):
        expected = [text for text in filters if topic_matches_sub(text, topic)]
        assert sorted(index.covering(topic)) == sorted(expected), topic


def test_exact_and_wildcard_signals_both_get_a_message():
    reader = router(exact={"topic": "a/1"}, wild={"topic": "a/+"})
    assert sorted(read(reader, "2", "a/1")) == [("exact", ARRIVAL, 2), ("wild", ARRIVAL, 2)]
    assert [plan.name for plan in reader.signals_on("a/2")] == ["wild"]
    assert read(reader, b"\xff", "elsewhere") == []


def test_a_retained_message_counts_only_with_a_time_of_its_own():
    reader = router(x={})
    assert read(reader, "41.5", retained=True) == [("x", "too_late")]
    assert read(reader, {"time": ISO, "value": 1}, retained=True) == [("x", TIME, 1)]


def test_a_message_is_parsed_once_for_all_its_signals(monkeypatch):
    calls, parse = [], router_module.parse
    monkeypatch.setattr(router_module, "parse", lambda data: calls.append(data) or parse(data))
    reader = router(a={"tag": "a"}, b={"tag": "b", "format": "json"}, c={"value_path": "c"})
    assert len(read(reader, {"a": 1, "b": 2, "c": 3})) == 3
    assert len(calls) == 1


def test_one_signals_wrong_format_does_not_cost_the_others():
    reader = router(a={"tag": "a"}, b={"format": "influx"})
    assert read(reader, {"a": 1}) == [("a", ARRIVAL, 1), ("b", "malformed")]


def test_a_bare_number_never_feeds_a_tagged_signal():
    assert one("1", tag="Gen.MW") == []


def test_a_signal_needs_no_tag_where_a_gateway_sends_one_value():
    assert one({"tagName": "vib", "value": 4, "success": True, "timestamp": ISO}) == [(TIME, 4)]


def test_an_untagged_signal_refuses_several_tags_and_says_so():
    readings = router(x={}).read("t", b"m a=1,b=2", False, ARRIVAL)
    assert len(readings) == 2
    assert all('several tags ("m.a", "m.b"); set tag' in why.reason for *_, why in readings)


def test_a_status_message_is_no_reading_and_does_not_disturb_the_signal():
    reader = router(x={})
    [(_, _, _, reject)] = reader.read("t", b'{"battery": 95}', False, ARRIVAL)
    assert reject.reason == 'the message has no "value"; set tag, such as one of: battery'
    assert read(reader, {"value": 1, "battery": 95}) == [("x", ARRIVAL, 1)]


def test_where_picks_one_series_and_its_absence_is_an_error():
    reader = router(a={"tag": "m.v", "where": {"unit": 2}}, mixed={"tag": "m.v"})
    assert read(reader, "m,unit=1 v=1\nm,unit=2 v=2") == [
        ("mixed", "malformed"),
        ("a", ARRIVAL, 2),
        ("mixed", "malformed"),
    ]


def test_series_that_take_turns_stay_refused_but_a_lasting_move_is_believed():
    reader = router(x={"tag": "m.v"})

    def used(host, step):
        return len(read(reader, f"m,host={host} v=1", arrival=TIME + step * SETTLING)[0]) == 3

    verdicts = [used(host, step) for step, host in enumerate("ababbb")]
    assert verdicts == [True, False, False, False, True, True]


def test_a_json_list_of_several_sensors_needs_where():
    items = [{"sensor": name, "time": ISO, "value": n} for n, name in enumerate("ab")]
    assert one(items) == [("malformed",)] * 2
    assert one(items, where={"sensor": "b"}) == [(TIME, 1)]


def test_a_correction_within_a_list_is_not_a_second_series():
    assert one([{"time": ISO, "value": 1}, {"time": ISO, "value": 2}]) == [(TIME, 1), (TIME, 2)]


@pytest.mark.parametrize("tag", ['a"b', "a/b\\c", "Температура.1", "振动 x", "{[", "a.b.c"])
def test_any_text_is_a_tag(tag):
    assert one({tag: 1, "time": ISO}, tag=tag) == [(TIME, 1)]
    assert one({"values": [{"id": tag, "v": 1, "q": True, "t": SECONDS}]}, tag=tag) == [(TIME, 1)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_windows_gateways_json_is_read(encoding):
    text = f'{{"time": "{ISO}", "T °C": 1}}\r\n\0'
    assert one(text.encode(encoding), tag="T °C") == [(TIME, 1)]


def test_json_objects_on_separate_lines_are_a_batch():
    lines = "".join(json.dumps({"time": SECONDS + n, "value": n}) + "\n" for n in range(2))
    assert one(lines) == [(TIME, 0), (TIME + 1_000_000, 1)]
