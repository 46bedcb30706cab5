import json
import os
import pty
import random
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from monitor.cli import main
from monitor.offline.replay import spool
from tests.offline.replay.support import write
from tests.support.broker import Peer
from tests.support.data import shared_data
from tests.support.processes import cli, tool

CONFIG = """
[assets.unit1.signals]
speed = { topic = "plant/speed", unit = "rpm" }
wear = { topic = "plant/wear", unit = "um" }

[assets.unit1.estimators.hours]
kind = "eoh"
speed = "speed"
running_above = 2700
initial = "new"

[assets.unit1.estimators.shaft]
kind = "blr"
signal = "wear"
threshold = 500

[assets.unit1.alarms.worn]
watch = "wear"
above = 149.5
severity = "high"
message = "[bold]worn[/bold] \\u001b[2J"
"""
HOURS = 240
# Stopped for the first four hours of each day.
READINGS = [
    (hour, name, value)
    for hour in range(HOURS)
    for name, value in (("speed", 3000.0 * (hour % 24 >= 4)), ("wear", hour + hour % 3 / 10))
]


def at(hour):
    return f"{datetime(2024, 3, 1, tzinfo=UTC) + timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ}"


def long(readings):
    return "time,tag,value\n" + "".join(f"{at(h)},{name},{value}\n" for h, name, value in readings)


def wide(readings):
    pairs = zip(readings[::2], readings[1::2], strict=True)
    return "time,speed,wear\n" + "".join(f"{at(a[0])},{a[2]},{b[2]}\n" for a, b in pairs)


def message(topic, payload):
    return json.dumps({"topic": topic, "payload": payload}) + "\n"


def recording(readings):
    return "".join(message(f"plant/{n}", {"time": at(h), "value": v}) for h, n, v in readings)


def command(name, **fields):
    return message("turbine-monitor/unit1/commands", {"command": name, **fields})


@pytest.fixture
def printed(tmp_path, capsys):
    def run(*contents, flags=(), config=CONFIG, status=0):
        paths = [str(write(tmp_path / f"data{n}", text)) for n, text in enumerate(contents)]
        config = str(write(tmp_path / "plant.toml", config))
        assert main(["replay", "-c", config, *paths, *flags]) == status
        return capsys.readouterr()

    return run


@pytest.fixture
def replayed(printed):
    def run(*contents, flags=(), **options):
        out = printed(*contents, flags=["--json", *flags], **options).out
        return [json.loads(line, parse_constant=pytest.fail) for line in out.splitlines()]

    return run


def of(records, kind, **fields):
    return [r for r in records if r["type"] == kind and fields.items() <= r.items()]


def rounded(records):
    return json.loads(json.dumps(records), parse_float=lambda text: float(f"{float(text):.9g}"))


def test_json_is_events_then_last_results_then_signals(replayed):
    records = replayed(wide(READINGS))
    assert [record["type"] for record in records[-4:]] == ["result", "result", "signal", "signal"]
    [hours] = of(records, "result", estimator="hours")
    assert (hours["values"]["operating_hours"], hours["values"]["starts"]) == (199, 10)
    assert [alarm["time"] for alarm in of(records, "alarm")] == [at(150)]
    [wear] = of(records, "signal", signal="wear")
    assert (wear["time"], wear["value"], wear["readings"]["accepted"]) == (at(239), 239.2, 240)


def test_form_order_and_splitting_of_files_do_not_matter(replayed, monkeypatch):
    expected = rounded(replayed(wide(READINGS)))
    monkeypatch.setattr(spool, "RUN_READINGS", 100)
    monkeypatch.setattr(spool, "SLICE_READINGS", 1)
    chance = random.Random(1)
    shuffled = chance.sample(READINGS, len(READINGS))
    delayed = sorted(READINGS, key=lambda reading: reading[0] + chance.uniform(0, 70))
    for files in (
        [long(shuffled)],
        [recording(delayed)],
        [wide(READINGS[300:]), recording(READINGS[:100]), long(READINGS[100:300])],
    ):
        assert rounded(replayed(*files)) == expected


@pytest.mark.parametrize("form", [long, recording])
def test_the_later_arrival_wins_and_repeats_are_counted(replayed, form):
    records = replayed(form([(1, "wear", 5), (0, "wear", 1), (1, "wear", 5), (1, "wear", 7)]))
    [wear] = of(records, "signal", signal="wear")
    counts = {outcome: count for outcome, count in wear["readings"].items() if count}
    assert (wear["value"], counts) == (7, {"accepted": 2, "duplicate": 1, "corrected": 1})


@pytest.mark.parametrize(("every", "hours"), [("0", range(HOURS)), ("4d", [0, 96, 192, 239])])
def test_every_spaces_the_results_and_the_last_comes_once(replayed, every, hours):
    results = of(replayed(wide(READINGS), flags=["--every", every]), "result", estimator="shaft")
    assert [result["time"] for result in results] == [at(hour) for hour in hours]


def test_a_command_with_no_time_acts_where_it_was_recorded(replayed):
    acknowledge = command("acknowledge", alarm="worn", by="shift-lead")
    text = recording(READINGS[:20]) + acknowledge + recording(READINGS[20:402]) + acknowledge
    records = replayed(text + recording(READINGS[402:]))
    assert [reply["ok"] for reply in of(records, "command")] == [False, True]
    states = [(alarm["state"], alarm["time"]) for alarm in of(records, "alarm")]
    assert states == [("unacknowledged", at(150)), ("acknowledged", at(200))]


def test_a_dated_command_in_another_file_acts_at_its_time_and_once(replayed):
    replace = command("replace", estimator="hours", time=at(120), id="outage")
    records = replayed(replace * 2, wide(READINGS))
    [hours] = of(records, "result", estimator="hours")
    assert (hours["values"]["operating_hours"], hours["values"]["starts"]) == (99, 5)
    assert [reply.get("repeat") for reply in of(records, "command")] == [None, True]


def test_an_unreadable_command_gets_a_refusal(replayed):
    records = replayed(recording(READINGS[:4]) + message("turbine-monitor/unit1/commands", "{"))
    assert [reply["ok"] for reply in of(records, "command")] == [False]


def test_the_table_shows_lives_and_alarms_and_keeps_text_inert(printed):
    out, err = printed(wide(READINGS))
    assert "operating_hours=199" in out
    assert "240 accepted" in out
    assert "[bold]worn[/bold] \\x1b[2J" in out
    assert "\x1b" not in out
    assert err.endswith("data0: 240 rows used, 0 skipped\n")


def test_readings_dated_after_today_are_owned_up_to(printed):
    said = printed(long(READINGS) + "2199-01-01T00:00:00Z,speed,3000\n").err
    assert "after this host's clock: 1;" in said


def test_a_signal_that_no_file_feeds_is_named(printed):
    assert "no usable reading for unit1.speed" in printed(long(READINGS[1::2])).err


@pytest.mark.parametrize(
    ("flags", "problem"),
    [(["--asset", "unit2"], 'did you mean "unit1"'), (["--every", "daily"], "--every: 'daily'")],
)
def test_a_wrong_flag_exits_2(printed, flags, problem):
    assert problem in printed(wide(READINGS), flags=flags, status=2).err


def test_a_bad_file_stops_the_run_before_any_result(printed):
    out, err = printed(wide(READINGS), f"time,other\n{at(0)},1\n", status=2)
    assert (out, "its columns are time, other" in err) == ("", True)


def test_standard_input_is_read_with_a_dash(tmp_path):
    config = write(tmp_path / "plant.toml", CONFIG)
    done = cli("replay", "-c", config, "-", "--json", input=wide(READINGS))
    assert json.loads(done.stdout.splitlines()[-1])["value"] == 239.2
    assert done.stderr == "standard input: 240 rows used, 0 skipped\n"


def test_a_progress_bar_shows_on_a_terminal_and_not_in_the_results(tmp_path):
    config, data = write(tmp_path / "plant.toml", CONFIG), write(tmp_path / "d", wide(READINGS))
    at_once = "from monitor.offline.replay import progress; progress.QUIET_SECONDS = 0"
    program = [sys.executable, "-c", f"{at_once}; from monitor.cli import main; main()"]
    screen, terminal = pty.openpty()
    done = subprocess.run(
        [*program, "replay", "-c", config, data, "--json"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        check=True,
    )
    shown = os.read(screen, 2**16).decode()
    os.close(screen)
    os.close(terminal)
    assert "reading" in shown
    assert "%" in shown
    assert all(json.loads(line) for line in done.stdout.splitlines())


@pytest.mark.parametrize("style", ["%J", "%j"])
def test_what_mosquitto_sub_records_is_replayed(broker, replayed, style):
    with Peer(broker.port) as peer:
        peer.publish("plant/wear", json.dumps({"time": at(3), "value": 4.5}), retain=True)
    address = ["-h", "127.0.0.1", "-p", str(broker.port)]
    recorder = [
        tool("mosquitto_sub"),
        *address,
        "-t",
        "plant/#",
        "-C",
        "1",
        "-W",
        "60",
        "-F",
        style,
    ]
    text = subprocess.run(recorder, capture_output=True, check=True).stdout
    [wear] = of(replayed(text), "signal", signal="wear")
    assert (wear["time"], wear["value"]) == (at(3), 4.5)


@pytest.mark.parametrize(
    ("column", "above", "hours", "starts"), [("NPS", 25, 190.0, 16), ("MORTLK12", 14.15, 481.5, 27)]
)
def test_measured_load_gives_its_published_hours_and_starts(replayed, column, above, hours, starts):
    config = CONFIG.replace('unit = "rpm"', f'unit = "MW", column = "{column}"')
    text = shared_data("unit-load/june-2017.csv").read_bytes()
    [result] = of(
        replayed(text, config=config.replace("2700", str(above))), "result", estimator="hours"
    )
    assert (result["values"]["operating_hours"], result["values"]["starts"]) == (hours, starts)
