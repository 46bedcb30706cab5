import math

import numpy as np
import pytest
from scipy import optimize, stats

from monitor.api import InputError
from tests.estimators.inspected import Part, fit_file, write_rows
from tests.support.processes import cli


def plates(units, visits, share=0.8, limit=0.0, seed=0):
    """Simulated inspections that follow Kundu's law; 0 where the crack is under the limit."""
    generator = np.random.default_rng(seed)
    ages = np.exp(generator.uniform(math.log(300), math.log(30_000), (units, visits))).round()
    scatter = share**0.5 * generator.normal(size=(units, 1))
    scatter = scatter + (1 - share) ** 0.5 * generator.normal(size=ages.shape)
    lengths = np.exp(-3.1 + 0.3 * np.log(ages) + 1.13 * scatter).round(5)
    lengths[lengths < limit] = 0
    return [(f"u{u}", ages[u, v], lengths[u, v]) for u in range(units) for v in range(visits)]


@pytest.fixture
def fit(tmp_path):
    def run(rows, header="unit,age,length", age_unit="h", **extra):
        path = write_rows(tmp_path / "cracks.csv", header, rows)
        return fit_file("crack_risk", path, age_unit=age_unit, extra=extra)

    return run


def test_without_censoring_or_repeats_it_is_ordinary_least_squares(fit):
    rows = plates(40, 1)
    _, ages, lengths = zip(*rows, strict=True)
    line = stats.linregress(np.log(ages), np.log(lengths))
    found = fit(rows)[1]
    assert (found["a0"], found["a1"]) == pytest.approx((line.intercept, line.slope), rel=1e-4)
    errors = found["standard_errors"]
    assert (errors["a0"], errors["a1"]) == pytest.approx((line.intercept_stderr, line.stderr), 1e-3)
    assert found["unit_share"] == 0.8


def test_no_crack_seen_is_fitted_as_a_tobit_regression(fit):
    rows = plates(300, 1, limit=0.4)
    ages, lengths = np.array([row[1:] for row in rows]).T

    def cost(point):
        law = stats.norm(point[0] + point[1] * np.log(ages), point[2])
        logs = np.log(np.maximum(lengths, 0.4))
        return -np.where(lengths > 0, law.logpdf(logs), law.logcdf(logs)).sum()

    tobit = optimize.minimize(cost, [-3, 0.3, 1], method="Nelder-Mead").x
    found = fit(rows, detection_limit="0.4")[1]
    assert found["censored"] == (lengths == 0).sum() > 100
    assert [found["a0"], found["a1"], found["sigma"]] == pytest.approx(tobit, rel=0.005)


@pytest.mark.parametrize("header", ["unit,age,length", "unit,age,value"])
@pytest.mark.parametrize("word", ["<0.4", "none", "No crack seen", "ND"])
def test_no_crack_seen_may_be_written_in_words(fit, word, header):
    rows = plates(40, 1, limit=0.4)
    worded = [(unit, age, length or word) for unit, age, length in rows]
    extra = {} if word.startswith("<") else {"detection_limit": "0.4"}
    assert fit(worded, header, **extra)[0] == fit(rows, detection_limit="0.4")[0]


@pytest.mark.parametrize("share", [0.3, 0.9])
def test_repeat_inspections_give_the_units_share_of_the_scatter(fit, share):
    found = fit(plates(400, 4, share, limit=0.2), detection_limit="0.2")[1]
    assert found["unit_share"] == pytest.approx(share, abs=0.08)
    for name, true in (("a0", -3.1), ("a1", 0.3), ("sigma", 1.13)):
        assert abs(found[name] - true) < 3 * found["standard_errors"][name] < abs(true) / 2


def test_covariates_are_fitted_and_used(fit):
    starts = np.random.default_rng(1).integers(5, 500, 400).tolist()
    rows = [(*row[:2], row[2] * n**0.4, n) for row, n in zip(plates(400, 1), starts, strict=True)]
    model, found = fit(rows, "unit,age,length,starts", covariates="starts")
    assert found["coefficients"]["starts"] == pytest.approx(0.4, abs=0.15)
    keys = {"kind": "crack_risk", "model": model, "threshold": 20, "horizon": 1000}
    few, many = (Part({**keys, "covariates": {"starts": n}}, 6500) for n in (10, 400))
    assert many.values["risk"] > 3 * few.values["risk"]


@pytest.mark.parametrize("update", ["unit", "fleet"])
def test_a_model_in_days_gives_the_risk_of_one_in_hours(fit, update):
    rows = plates(60, 1)
    models = fit(rows)[0], fit([(u, age / 24, x) for u, age, x in rows], age_unit="d")[0]
    keys = {"kind": "crack_risk", "threshold": 2.5, "horizon": "1000h", "update": update}
    hours, days = (Part({**keys, "model": m}, 6500).inspect(length=1.5).values for m in models)
    assert days["risk"] == pytest.approx(hours["risk"], rel=0.002)


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        (plates(4, 1), "too few cracks"),
        (plates(9, 1, limit=1e9), "too few cracks: 0"),
        ([(unit, 500, length) for unit, _, length in plates(9, 1)], "must differ"),
        ([(unit, age, length / age) for unit, age, length in plates(30, 1)], "do not grow"),
        ([*plates(9, 1), ("x", 100, -2)], 'line 11: length is "-2"'),
        ([*plates(9, 1), ("x", 100, "big")], 'line 11: length is "big"'),
        ([*plates(9, 1), ("x", -100, 2)], 'line 11: age is "-100"'),
    ],
)
def test_data_that_gives_no_law_is_refused_with_the_cause(fit, rows, problem):
    with pytest.raises(InputError, match=problem):
        fit(rows)


def test_rows_with_no_crack_seen_are_not_reported_as_skipped(tmp_path):
    rows = [*plates(40, 1), ("a", 500, "None"), ("b", 600, "<0.1"), ("c", 700, "")]
    done = cli("fit", "crack_risk", write_rows(tmp_path / "cracks.csv", "unit,age,value", rows))
    assert done.returncode == 0
    assert "42 rows used, 1 skipped" in done.stderr


def test_age_may_be_called_hours_and_a_column_that_is_not_used_is_named(fit):
    rows = plates(40, 1)
    found = fit([(*row, 1) for row in rows], "unit,hours,length,censored")[1]
    assert found["a1"] == fit(rows)[1]["a1"]
    assert "Columns not used: censored." in found["notes"][0]
