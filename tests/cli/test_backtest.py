import json
import math

import numpy as np
import pytest

from monitor.api import FitOptions
from monitor.cli import main
from monitor.offline.backtest import (
    Backtest,
    BacktestOptions,
    Prediction,
    Scoring,
    backtest,
    score,
)
from monitor.offline.tables import ReadOptions, read_table
from tests.estimators.inspected import write_rows
from tests.support.data import shared_data
from tests.support.processes import json_lines

HEADER = "unit,age,value"


def lines(units=6, step=24.0, sign=1, seed=0):
    """Simulated straight paths to 10, with the noise that `blr` assumes."""
    generator = np.random.default_rng(seed)
    return [
        (f"u{unit}", day * step, sign * (slope * day + generator.normal(0, 0.2)))
        for unit, slope in enumerate(generator.uniform(0.08, 0.12, units))
        for day in range(141)
    ]


@pytest.fixture
def run(tmp_path, capsys):
    def run(rows, *words, kinds="blr"):
        path = write_rows(tmp_path / "wear.csv", HEADER, rows)
        status = main(["backtest", *kinds.split(), str(path), *map(str, words)])
        printed = capsys.readouterr()
        if status or "--json" not in words:
            return status, printed.out or printed.err
        return [json.loads(line) for line in printed.out.splitlines()]

    return run


@pytest.fixture
def predictions(tmp_path):
    def of(kind, rows, unit="u0", **data):
        table = read_table(str(write_rows(tmp_path / "p.csv", HEADER, rows)), ReadOptions())
        found = backtest(kind, table, BacktestOptions(FitOptions(**data), folds=3)).predictions
        return [one for one in found if one.unit == unit]

    return of


def test_scores_are_as_worked_by_hand():
    def at(percent, p05, p50, p95, status="ok"):
        return Prediction(
            "a", percent, 10 * percent, 1000, 1000 - 10 * percent, status, p05, p50, p95
        )

    asked = [
        at(10, math.nan, math.nan, math.nan, "learning"),
        at(20, 100, math.inf, math.inf),
        at(30, 600, 710, 800),
        at(50, 550, 800, 900),
        at(70, 240, 340, 400),
        at(90, 10, 50, 90),
    ]
    found = score(Backtest("x", "h", [], asked, False, []), Scoring((10, 20, 30, 50, 70, 90)))
    expected = {
        "predictions": 5,
        "learning": 1,
        "beyond_horizon": 1,
        "mean_error": (0.01 + 0.3 + 0.04 + 0.05) / 4,
        "median_error": 0.05,
        "rmse": math.sqrt((10**2 + 300**2 + 40**2 + 50**2) / 4),
        "coverage": 3 / 5,
        "late_share": 1 / 5,
        "p05_over_truth": 0.8,
        "alpha_lambda": 2 / 6,
        "prognostic_horizon": 0.3,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert [row["coverage"] for row in found["by_life"]] == [None, 1, 1, 0, 1, 0]


@pytest.mark.parametrize("kind", ["blr", "trend", "fleet_ensemble", "unit_ensemble"])
@pytest.mark.parametrize("data", [{"threshold": 10}, {"ends_in_failure": True}])
def test_a_units_future_reaches_neither_its_estimator_nor_its_model(predictions, kind, data):
    rows = lines()
    faster = [(u, age, x + (age - 1440) / 48 * (u == "u0" and age > 1440)) for u, age, x in rows]
    faster = [row for row in faster if row[0] != "u0" or row[1] <= 24 * 70]
    # Lives differ, so compare wherever the two runs happened to stop at the same reading.
    one, other = ({p.age: p for p in predictions(kind, r, **data)} for r in (rows, faster))
    shared = [age for age in one.keys() & other.keys() if age <= 1440 and one[age].answered]
    assert shared
    for age in shared:
        assert (one[age].p05, one[age].p50) == pytest.approx((other[age].p05, other[age].p50))
        assert one[age].truth != other[age].truth


def test_a_prediction_is_what_replay_gives(predictions, tmp_path):
    rows = lines(1)
    halfway = next(one for one in predictions("blr", rows, threshold=10) if one.percent == 50)
    readings = [(1.6e9 + 3600 * age, x) for _, age, x in rows if age <= halfway.age]
    config = tmp_path / "plant.toml"
    config.write_text(
        "[assets.a]\nsignals.wear = {}\n"
        'estimators.life = { kind = "blr", signal = "wear", threshold = 10 }\n'
    )
    records = json_lines(
        "replay", "-c", config, write_rows(tmp_path / "r.csv", "time,wear", readings)
    )
    [rul] = [record["rul"] for record in records if record["type"] == "result"]
    assert (halfway.p05, halfway.p50) == pytest.approx((rul["p05"], rul["p50"]))


def test_scores_do_not_depend_on_the_age_unit_the_first_age_or_the_direction(run):
    [hours] = run(lines(), "--threshold", 10, "--json")
    old = [(unit, age + 5000, x) for unit, age, x in lines(step=1)]
    [days] = run(old, "--threshold", 10, "--age-unit", "d", "--json")
    [cycles] = run(lines(step=1, sign=-1), "--threshold", -10, "--age-unit", "cycles", "--json")
    assert hours["mean_error"] < 0.04
    for other in (days, cycles):
        assert other["mean_error"] == pytest.approx(hours["mean_error"])
        assert other["rmse"] == pytest.approx(hours["rmse"] / 24)


def test_lives_of_centuries_are_not_cut_off_by_the_default_horizon(run):
    [found] = run(lines(step=1e6), "--threshold", 10, "--json")
    assert (found["beyond_horizon"], found["mean_error"] < 0.04) == (0, True)


def test_kinds_stand_side_by_side_and_censored_units_are_counted(run):
    rows = [*lines(), ("sound", 0, 0), ("sound", 5000, 1)]
    status, text = run(rows, "--threshold", 10, kinds="blr fleet_ensemble,unit_ensemble")
    assert (status, text.split()[:3]) == (0, ["blr", "fleet_ensemble", "unit_ensemble"])
    assert "1 of 7 units did not fail" in text


def test_set_reaches_the_kinds_that_have_the_key(run):
    flags = "--threshold", 10, "--json", "--at", 50
    plain = run(lines(), *flags, kinds="blr unit_ensemble")
    vague = run(lines(), *flags, "--set", "beta=0.5", kinds="blr unit_ensemble")
    assert vague[0]["p05_over_truth"] < plain[0]["p05_over_truth"]
    assert vague[1] == plain[1]
    assert run(lines(), *flags, "--set", "blr.beta=25", "--set", "beta=0.5") == plain[:1]


def test_too_few_units_for_an_optional_model_go_without_and_say_so(run):
    [found] = run(lines(1), "--threshold", 10, "--json", kinds="trend")
    assert (found["fleet_model"], found["predictions"]) == (False, 4)
    assert "No fleet model" in found["notes"][0]


@pytest.mark.parametrize(
    ("kinds", "words", "problem"),
    [
        ("blr", [], "--threshold X or --ends-in-failure"),
        ("blr", ["--threshold", 99], "nothing to score"),
        ("trned", ["--threshold", 10], 'did you mean "trend"'),
        ("eoh", ["--threshold", 10], "follows one signal"),
        ("blr", ["--threshold", 10, "--set", "betta=1"], 'did you mean "beta"'),
        ("blr", ["--threshold", 10, "--set", "beta=-1"], "backtest blr: beta: should be greater"),
        ("fleet_ensemble", ["--threshold", 10], "too few units"),
    ],
)
def test_a_mistake_exits_2_with_its_cause(run, kinds, words, problem):
    status, text = run(lines(2), *words, kinds=kinds)
    assert (status, problem in text) == (2, True), text


def test_on_measured_cracks_a_line_is_late_and_the_fleet_is_not():
    data = shared_data("virkler-cracks") / "histories.csv"
    flags = "--threshold", 49.8, "--age-unit", "cycles", "--folds", 4
    line, fleet = json_lines("backtest", "blr", "fleet_ensemble", data, *flags)
    assert (line["units"], line["predictions"]) == (34, 136)
    assert line["late_share"] > 0.9
    assert fleet["mean_error"] == pytest.approx(0.027, abs=0.005)
