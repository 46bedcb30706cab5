import hashlib
import json

import pytest

from monitor.api import Fit, FitOptions, InputError, histories
from monitor.cli import main
from monitor.offline import fit as fitting
from monitor.offline.tables import ReadOptions, read_table
from tests.estimators.inspected import Part, write_rows
from tests.support.data import shared_data
from tests.support.processes import cli, json_lines

HEADER = "unit,age,value"
ROWS = [(f"u{n}", age, age * (1 + n / 20)) for n in range(6) for age in range(30)]


@pytest.fixture
def data(tmp_path):
    return write_rows(tmp_path / "wear.csv", HEADER, ROWS)


def fit(*words):
    return main(["fit", *map(str, words)])


def test_json_holds_the_fit_and_the_file_serves_an_estimator(tmp_path):
    data, model = shared_data("rotor-hardness") / "inspections.csv", tmp_path / "fleet.json"
    [printed] = json_lines("fit", "damage_growth", data, "-o", model)
    assert printed["beta_mean"]["p50"] == pytest.approx(1.67e-5, rel=0.06)
    rul = Part({"kind": "damage_growth", "model": str(model)}, 0).result["rul"]
    assert rul["p50"] == pytest.approx(printed["b50"], rel=0.01)


def test_the_model_says_what_it_was_fitted_on(data, tmp_path, capsys):
    path = tmp_path / "model.json"
    flags = "--threshold", 25, "--age-unit", "cycles", "--unit", "mm"
    assert fit("fleet_ensemble", data, "-o", path, *flags) == 0
    model = json.loads(path.read_text())
    about = [model[key] for key in ("format", "kind", "age_unit", "unit")]
    assert about == [1, "fleet_ensemble", "cycles", "mm"]
    assert model["fitted_on"]["file"] == "wear.csv"
    assert model["fitted_on"]["sha256"] == hashlib.sha256(data.read_bytes()).hexdigest()
    printed = capsys.readouterr()
    assert ["units", "6"] in [line.split() for line in printed.out.splitlines()]
    assert "wrote" in printed.err
    with pytest.raises(InputError, match='counts age in "cycles"'):
        Part({"kind": "fleet_ensemble", "signal": "speed", "model": str(path)})


def test_a_spreadsheets_export_gives_the_same_model(data, tmp_path):
    export = tmp_path / "export.csv"
    text = data.read_text().replace(",", ";").replace(".", ",").replace("unit;age", "Unit;Age")
    export.write_text(text, encoding="utf-16")
    models = []
    for path in (data, export):
        assert fit("fleet_ensemble", path, "--threshold", 25, "-o", tmp_path / "model.json") == 0
        models.append(json.loads((tmp_path / "model.json").read_text())["parameters"])
    assert models[0] == models[1]


@pytest.mark.parametrize(
    ("kind", "text", "problem"),
    [
        ("fleet_ensembel", HEADER, 'did you mean "fleet_ensemble"'),
        ("fleet_ensemble", "", "wear.csv"),
        ("fleet_ensemble", f"{HEADER}\n", "wear.csv"),
        ("fleet_ensemble", f"{HEADER}\na,1,1\na,2,2\na,3,30\n", "too few units"),
        ("fleet_ensemble", "unit,hours,value\na,1,1\n", 'no column "age"'),
        ("damage_growth", f"{HEADER}\na,1,1\n", "unit,age,location,value"),
    ],
)
def test_bad_input_exits_2_and_keeps_the_old_model(kind, text, problem, data, tmp_path, capsys):
    data.write_text(text)
    (model := tmp_path / "model.json").write_text("old")
    assert fit(kind, data, "-o", model, "--threshold", 25 if "fleet" in kind else 0.2) == 2
    printed = capsys.readouterr()
    assert problem in printed.err
    assert (printed.out, model.read_text()) == ("", "old")


def test_it_neither_overwrites_its_data_nor_hides_a_failed_write(data, tmp_path, capsys):
    before = data.read_bytes()
    for output in (data, tmp_path, tmp_path / "absent" / "model.json"):
        assert fit("fleet_ensemble", data, "--threshold", 25, "-o", output) == 2
        assert str(output) in capsys.readouterr().err
    assert (data.read_bytes(), list(tmp_path.iterdir())) == (before, [data])


@pytest.mark.parametrize("flag", [("--threshold", "nan"), ("--set", "limit")])
def test_a_malformed_flag_is_named(data, flag):
    done = cli("fit", "trend", data, *flag)
    assert (done.returncode, f"argument {flag[0]}" in done.stderr) == (2, True)


def test_a_fitter_that_comes_to_nan_gives_no_model(data, monkeypatch):
    monkeypatch.setattr(fitting, "load_plugin", lambda *_: lambda *_: Fit({"a": float("nan")}, {}))
    with pytest.raises(InputError, match="no plugin model fits"):
        fitting.fit_model("plugin", read_table(str(data), ReadOptions()), FitOptions())


@pytest.mark.parametrize("sign", [1, -1])
def test_a_unit_fails_between_the_readings_that_straddle_the_threshold(tmp_path, sign):
    rows = [("a", 20, 6), ("b", 0, 0), ("a", 0, 0), ("a", 10, 2), ("b", 10, 1), ("a", 30, 9)]
    path = write_rows(tmp_path / "h.csv", HEADER, [(u, age, sign * x) for u, age, x in rows])
    table = read_table(str(path), ReadOptions())
    assert [one.life for one in histories(table, FitOptions(threshold=sign * 3))] == [12.5, None]
    assert [one.life for one in histories(table, FitOptions(ends_in_failure=True))] == [30, 10]
