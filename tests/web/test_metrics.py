import math
import re
import subprocess
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from monitor.contract.time import DAY, HOUR
from monitor.service.metrics import exposition
from tests.support.plant import NOW
from tests.support.processes import tool
from tests.views.boards import LINER, board_after, fleet_of, wear

EVERYTHING = """
[assets.unit1.signals]
wear = { topic = "wear", unit = "um", range = [0, 500] }
count = { topic = "count", unit = "cycles" }
[assets.unit1.estimators]
liner = { kind = "blr", signal = "wear", threshold = 100 }
seal = { kind = "blr", signal = "wear", threshold = 100, clock = "count", rul_horizon = 1e6 }
step = { kind = "change_point", signal = "wear" }
[assets.unit1.alarms]
worn = { watch = "wear", above = 20, severity = "high" }
"""


@pytest.fixture
def board(tmp_path):
    counts = [("count", time, 10.0 * n) for n, (_, time, _) in enumerate(wear(0.5))]
    board = board_after(
        tmp_path, [*counts, *wear(0.5), ("wear", NOW + 1, 900.0)], EVERYTHING, NOW + HOUR
    )
    board.readings = lambda: {"accepted": 120}
    return board


def samples(board, name, **labels):
    return [
        sample.value
        for family in text_string_to_metric_families(exposition(board).decode())
        for sample in family.samples
        if sample.name == f"turbine_monitor_{name}" and labels.items() <= sample.labels.items()
    ]


def test_promtool_accepts_the_metrics_whatever_an_asset_is_called(board):
    name = 'ü "1" \\ {a="b"}'
    fleet = fleet_of({name: board, "other": board})
    command = [tool("promtool"), "check", "metrics"]
    done = subprocess.run(command, input=exposition(fleet), capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert len(samples(fleet, "rul_seconds", asset=name)) == 5


def test_time_is_in_seconds_and_cycles_are_apart(board):
    # 70.5 µm are left, at 0.5 µm and 10 cycles a day.
    days = pytest.approx(141, rel=0.01)
    assert [life / 86400 for life in samples(board, "rul_seconds", percentile="p50")] == [days]
    assert [life / 10 for life in samples(board, "rul_cycles", percentile="p50")] == [days]
    dues = samples(board, "due_timestamp_seconds")
    assert [(due * 1e6 - NOW) / DAY for due in dues] == [days, days]


def test_signals_and_alarms_show_their_state(board):
    assert samples(board, "signal_value", signal="wear", unit="um") == [29.55]
    assert samples(board, "signal_age_seconds", signal="wear") == [3600]
    assert samples(board, "signal_rejected_total") == [1, 0]
    assert samples(board, "alarm_active", alarm="worn", severity="high") == [1]
    assert samples(board, "alarm_active", alarm="data_lost") == [0]


@pytest.mark.parametrize(
    ("readings", "status", "lives"),
    [
        (wear(1, 1), "learning", []),
        (wear(1e-4), "ok", [math.inf] * 5),
        (wear(2), "exceeded", [0] * 5),
    ],
)
def test_a_life_reads_zero_only_when_it_is_spent(tmp_path, readings, status, lives):
    board = board_after(tmp_path, readings, LINER)
    assert samples(board, "rul_seconds") == lives
    assert samples(board, "estimator_status", status=status) == [1]
    assert sum(samples(board, "estimator_status")) == 1


def test_the_manual_lists_exactly_the_metrics_that_are_served(board):
    manual = (Path(__file__).parents[2] / "docs/metrics.md").read_text()
    served = re.findall(r"^# TYPE turbine_monitor_(\w+)", exposition(board).decode(), re.M)
    assert sorted(re.findall(r"^\| `(\w+)`", manual, re.M)) == sorted(served)
