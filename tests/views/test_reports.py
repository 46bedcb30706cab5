"""What the reports work out for themselves. tests/web opens them in a browser."""

import math

import pytest

from monitor.offline.backtest import Backtest, Prediction, Scoring
from monitor.offline.report.backtest import failed_sooner, write_backtest_report
from tests.support.processes import cli
from tests.views.boards import LINER


def prediction(truth, lives=(5, 50, 95), status="ok"):
    return Prediction("a", 50, 100, 100 + truth, truth, status, *lives)


def test_an_honest_estimator_lies_on_the_calibration_diagonal():
    assert failed_sooner([prediction(n + 0.5) for n in range(100)]) == [0.05, 0.5, 0.95]
    assert failed_sooner([prediction(n / 2 + 0.25) for n in range(100)]) == [0.1, 1, 1]


@pytest.mark.parametrize(("life", "status"), [(math.nan, "learning"), (math.inf, "ok")])
def test_an_estimator_with_no_finite_answer_still_gets_a_report(tmp_path, life, status):
    test = Backtest("trend", "h", [], [prediction(100, [life] * 3, status)], False, [])
    write_backtest_report([test], Scoring(), "d.csv", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert ("It gave no estimate" in page) == (status == "learning")
    assert "nan" not in page


@pytest.mark.parametrize("target", ["d.csv", "p.toml", "missing/r.html", "."])
def test_a_report_never_takes_the_place_of_another_file(tmp_path, target):
    files = {"p.toml": LINER, "d.csv": "time,wear\n2024-01-01,1\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    done = cli(
        "replay", "-c", tmp_path / "p.toml", tmp_path / "d.csv", "--report", tmp_path / target
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("--report: ")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files
