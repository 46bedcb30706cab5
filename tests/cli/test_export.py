import csv
import io
import re
import subprocess

import pytest

from monitor.contract.time import DAY, HOUR, format_time
from monitor.service.metrics import exposition
from tests.support.plant import NOW, Stored
from tests.support.processes import cli, tool
from tests.views.boards import LINER, board_of, wear

PLANT = f"""{LINER}window = "1d"
[assets.unit1.alarms]
worn = {{ watch = "wear", above = 20, message = "=1+1" }}
"""
FORMULAS = ["=SUM(A1)", "+1+1", "-1+1", "@SUM(A1)", " =1", "\t=1"]


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """The config of a store that is still open, as a running daemon's is, and its board."""
    folder = tmp_path_factory.mktemp("export")
    (folder / "plant.toml").write_text(PLANT)
    with Stored(folder / "monitor.db", PLANT) as stored:
        for reading in wear(0.5):
            stored.take([reading])
            stored.checkpoint()
        stored.take(
            [("wear", NOW + 1000 * n + 400 * twin, 30.0) for n in range(1, 99) for twin in (0, 1)]
        )
        for by in FORMULAS:
            stored.command(command="shelve", alarm="worn", by=by, **{"for": "1d"})
        stored.checkpoint()
        yield folder / "plant.toml", board_of(stored)


def rows(config, *words):
    done = cli("export", "-c", config, *words)
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_results_are_exported_with_their_lives_and_values(plant):
    config, board = plant
    first, *_, last = rows(config)
    result = board.assets["unit1"]["results"]["liner"]
    assert (first["status"], first["p05"]) == ("learning", "")
    assert (last["time"], last["due"], last["unit"]) == (result["time"], result["rul"]["due"], "h")
    assert float(last["p05"]) == result["rul"]["p05"]
    assert float(last["slope_per_day"]) == pytest.approx(0.5, rel=0.01)


def test_observations_are_exported_from_since_up_to_until(plant):
    span = "--since", format_time(NOW - 9 * DAY), "--until", format_time(NOW - 2 * DAY)
    found = [
        (row["time"], float(row["value"]))
        for row in rows(plant[0], "--table", "observations", *span)
    ]
    assert found == [(format_time(time), value) for _, time, value in wear(0.5)[-10:-3]]


def test_exported_readings_can_be_replayed(plant, tmp_path):
    (tmp_path / "r.csv").write_text(cli("export", "-c", plant[0], "--table", "readings").stdout)
    count = len((tmp_path / "r.csv").read_text().splitlines()) - 1
    assert count > 196
    assert f"{count} accepted" in cli("replay", "-c", plant[0], tmp_path / "r.csv").stdout


def test_a_formula_in_a_cell_stays_text(plant):
    events = rows(plant[0], "--table", "events")
    assert [row["by"] for row in events if row["type"] == "command"] == [
        f"'{by}" for by in FORMULAS
    ]
    assert {row["message"] for row in events if row["type"] == "alarm"} == {"'=1+1"}


def test_promtool_back_fills_the_series_that_are_scraped(plant, tmp_path):
    config, board = plant
    text = cli("export", "-c", config, "--format", "openmetrics").stdout
    (tmp_path / "past.om").write_text(text)
    tsdb, data = [tool("promtool"), "tsdb"], tmp_path / "data"
    words = "create-blocks-from", "openmetrics", "--max-block-duration=8760h", tmp_path / "past.om"
    subprocess.run([*tsdb, *words, data], check=True, capture_output=True)
    (data / "wal").mkdir()
    dump = subprocess.run([*tsdb, "dump", data], check=True, capture_output=True, text=True).stdout

    samples = [line for line in text.splitlines() if not line.startswith("#")]
    assert len(dump.splitlines()) == len(samples)
    scraped = {line.rpartition(" ")[0] for line in exposition(board).decode().splitlines()}
    assert {line.rsplit(" ", 2)[0] for line in samples} <= scraped
    life, time = re.findall(r'rul_seconds.*"p05"\} (\S+) (\d+)', dump)[-1]
    assert float(life) == board.assets["unit1"]["results"]["liner"]["rul"]["p05"] * 3600
    assert int(time) * 1000 == NOW - DAY
    # The wear passed 20 µm on day 41 of 59, and the alarm has stood on each day since.
    active = [int(ms) * 1000 for ms in re.findall(r"alarm_active.*\} 1 (\d+)", dump)]
    assert {time // HOUR for time in active} >= {(NOW - n * DAY) // HOUR for n in range(1, 19)}


def test_a_label_can_be_added_to_every_series(plant):
    text = cli("export", "-c", plant[0], "--format", "openmetrics", "--label", 'job=a"b').stdout
    assert {',job="a\\"b"} ' in line for line in text.splitlines() if line[0] != "#"} == {True}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--asset", "unit2"], 'did you mean "unit1"'),
        (["--since", "2024"], "write it like 2026-03-01"),
        (["--since", "2025-02-01", "--until", "2025-01-01"], "--since must be before"),
        (["--format", "openmetrics", "--table", "events"], "--table goes with"),
        (["--format", "openmetrics", "--label", "asset=x"], "choose another name"),
    ],
)
def test_a_mistake_is_named(plant, words, message):
    done = cli("export", "-c", plant[0], *words)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_without_a_store_it_says_what_makes_one(tmp_path):
    (tmp_path / "plant.toml").write_text(PLANT)
    done = cli("export", "-c", tmp_path / "plant.toml")
    assert done.returncode == 2
    assert "there is no state database" in done.stderr
