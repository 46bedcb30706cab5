import json

import pytest

from monitor.contract.errors import InputError
from tests.offline.replay.support import ONE_SIGNAL, read


def lines(*payloads, **fields):
    return "".join(
        json.dumps({"topic": "plant/x", "payload": p, **fields}) + "\n" for p in payloads
    )


def on(day, value=1.0):
    return {"time": f"2024-03-{day:02}T00:00:00Z", "value": value}


def test_a_reading_is_too_late_only_past_the_rewind(tmp_path):
    text = lines(on(10, 1), on(7, 2), on(6, 3), on(9, 4))
    found = read(tmp_path, text)
    assert (found.values, found.rejects["a.x"]) == ([2, 4, 1], {"too_late": 1})
    assert read(tmp_path, text, '[store]\nrewind = "4d"\n' + ONE_SIGNAL).values == [3, 2, 4, 1]


def test_a_rejected_reading_does_not_make_the_next_ones_late(tmp_path):
    future = {"time": "2999-01-01T00:00:00Z", "value": 1}
    found = read(tmp_path, lines(future, on(30, "Bad Input"), on(1)))
    assert (found.values, found.rejects["a.x"]) == ([1], {"future": 1, "not_a_number": 1})


@pytest.mark.parametrize(
    "stamp", ["2024-03-15T15:05:00.000000+0100", "2024-03-15T15:05:00.000000Z+0100", 1710511500]
)
@pytest.mark.parametrize("payload", [7.5, "7.5"])
def test_a_bare_number_is_timed_by_its_recorded_arrival(tmp_path, stamp, payload):
    found = read(tmp_path, lines(payload, tst=stamp))
    assert found.series["a.x"] == [("2024-03-15T14:05:00Z", 7.5)]


def test_a_bare_number_with_no_arrival_is_not_dated_today(tmp_path):
    found = read(tmp_path, lines(7.5, on(1)))
    assert (found.values, found.rejects["a.x"]) == ([1], {"malformed": 1})


def test_a_payload_may_be_json_in_a_string(tmp_path):
    assert read(tmp_path, lines(json.dumps([on(1, 5), on(2, 6)]))).values == [5, 6]


def test_every_line_is_accounted_for(tmp_path):
    text = 'alue": 1}}\n' + lines(on(1), "{broken", "x" * 2**20) + lines(1, topic="other") + "[1]\n"
    text += lines({"command": "replace"}, topic="turbine-monitor/a/commands", retain=1)
    found = read(tmp_path, text)
    assert found.tally.used == 1
    assert found.tally.skipped == {
        'not a JSON object with "topic" and "payload"': 2,
        "malformed": 1,
        "over 1 MiB long": 1,
        "of no signal": 1,
        "with a retained command": 1,
    }
    assert found.rejects["a.x"] == {"malformed": 1}


def test_a_recording_of_other_topics_lists_them(tmp_path):
    with pytest.raises(InputError, match="its topics are plant/y, plant/z"):
        read(tmp_path, lines(1, topic="plant/y") + lines(1, topic="plant/z"))
