import numpy as np
import pytest
from scipy import optimize, stats

from monitor.api import InputError
from monitor_plugins.estimators.damage_growth.curves import fit_least_squares, posterior_draws
from monitor_plugins.estimators.damage_growth.estimator import paper_model
from monitor_plugins.estimators.damage_growth.fleet import Curves, HardnessFleet, even_shares
from monitor_plugins.estimators.damage_growth.hardness import Readings
from monitor_plugins.estimators.damage_growth.u_pooling import area_metric, critical_area
from tests.estimators.inspected import Part, fit_file, write_rows
from tests.support.data import shared_data

PAPER_BAYES = {
    "alpha_mean": (0.0018, 0.0041),
    "beta_mean": (1.46e-5, 1.80e-5),
    "alpha_sd": (0.0059, 0.0162),
    "beta_sd": (2.02e-6, 7.02e-6),
}
PAPER_LEAST_SQUARES = {
    "alpha_mean": (0.0010, 0.0041),
    "beta_mean": (1.41e-5, 1.93e-5),
    "alpha_sd": (0.0057, 0.0163),
    "beta_sd": (0.15e-6, 6.46e-6),
}
RECOMPUTED = {
    "alpha_mean": (0.0015, 0.0026, 0.0041),
    "beta_mean": (1.47e-5, 1.67e-5, 1.89e-5),
    "alpha_sd": (0.0072, 0.0105, 0.0145),
    "beta_sd": (2.24e-6, 3.99e-6, 5.82e-6),
}


def rotors(count=12, seed=0, hours=1.0):
    """Simulated readings of rotors whose damage is 0.01·e^(age/50,000 h)."""
    generator, rows = np.random.default_rng(seed), []
    for number, age in enumerate(np.linspace(50_000, 150_000, count).round().tolist()):
        for place, damage in (("aged", 0.01 * np.exp(age / 50_000)), ("reference", 0)):
            for value in generator.normal(260 * (1 - damage), 2, 12).round(1):
                rows.append((f"rotor{number}", age / hours, place, value))
    return rows


@pytest.fixture
def fit(tmp_path):
    def run(rows, header="unit,age,location,value", **options):
        return fit_file("damage_growth", write_rows(tmp_path / "h.csv", header, rows), **options)

    return run


@pytest.fixture(scope="module")
def paper():
    return fit_file("damage_growth", shared_data("rotor-hardness") / "inspections.csv")


@pytest.mark.parametrize("name", PAPER_BAYES)
def test_the_papers_fleet_gives_the_papers_parameters(paper, name):
    found, tolerance = paper[1], 0.02 if name == "beta_mean" else 0.1
    assert PAPER_BAYES[name][0] < found[name]["p50"] < PAPER_BAYES[name][1]
    low, high = PAPER_LEAST_SQUARES[name]
    assert low < found["least_squares"][name]["p50"] < high
    assert list(found[name].values()) == pytest.approx(RECOMPUTED[name], rel=tolerance)


def test_the_papers_fleet_gives_its_lives_correlation_and_normality(paper):
    found = paper[1]
    assert (found["b10"], found["b50"]) == pytest.approx((250_280, 263_729), rel=0.015)
    assert found["correlation"] == pytest.approx(-0.98, abs=0.01)
    assert found["area_metric"] < found["area_critical"] == pytest.approx(0.0175, rel=0.03)
    assert [row["inspections"] for row in found["validation"]] == [7, 8, 9]
    first, second, third = (row["area_metric"] for row in found["validation"])
    assert first > second > third


def test_the_default_model_is_the_fit_of_the_papers_fleet(paper):
    for name, value in paper[0].parameters.items():
        assert paper_model().parameters[name] == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize(("damage", "lives"), [(0.2, (250_280, 263_729)), (0.8, (347e3, 351e3))])
def test_the_papers_medians_give_the_recomputed_lives(damage, lives):
    medians = Curves(*np.array([[0.0031], [1.58e-5], [0.0106], [4.14e-6]]))
    assert medians.lives(damage)[[9, 49]] == pytest.approx(lives, rel=0.002)


def test_independent_draws_would_put_b10_about_20000_hours_too_early():
    joint = HardnessFleet(**paper_model().parameters).curves()
    shuffled = joint._replace(alpha_mean=np.random.default_rng(0).permutation(joint.alpha_mean))
    assert joint.lives(0.2)[9] - shuffled.lives(0.2)[9] == pytest.approx(20_000, rel=0.25)


def test_negative_pairs_are_dropped():
    damages = Readings(np.array([90.0, 110.0]), np.array([100.0, 200.0])).damages()
    assert sorted(damages) == pytest.approx([0.1, 0.45, 0.55])


def test_least_squares_and_the_posterior_match_curve_fit_and_a_plain_grid():
    ages = np.linspace(0.2, 1, 9)
    values = 0.3 * np.exp(2 * ages) + np.random.default_rng(0).normal(0, 0.1, 9)
    best, covariance = optimize.curve_fit(lambda t, a, b: a * np.exp(b * t), ages, values)
    found = fit_least_squares(ages, values)
    half_width = stats.t.ppf(0.95, 7) * np.sqrt(np.diag(covariance))
    assert [*found.best, *found.half_width] == pytest.approx([*best, *half_width], rel=1e-4)

    grids = np.meshgrid(*np.linspace(best - 2 * half_width, best + 2 * half_width, 300).T)
    curves = grids[0][..., None] * np.exp(grids[1][..., None] * ages)
    weights = stats.norm.pdf(values, curves, found.noise).prod(axis=-1)
    draws = posterior_draws(ages, values, found, even_shares(2048, 2), rising=True)
    expected = np.cov([grid.ravel() for grid in grids], aweights=weights.ravel())
    assert np.cov(draws) == pytest.approx(expected, rel=0.02)
    assert np.mean(draws[1]) == pytest.approx(np.average(grids[1], weights=weights), rel=1e-3)


def test_area_metric_is_the_wasserstein_distance_from_the_uniform():
    shares = np.random.default_rng(0).beta(2, 5, 30)
    expected = stats.wasserstein_distance(shares, np.linspace(0, 1, 100_001))
    assert area_metric(shares) == pytest.approx(expected, abs=1e-4)


def test_critical_areas_are_the_papers_and_are_passed_one_time_in_twenty():
    assert (critical_area(1116), critical_area(25)) == pytest.approx((0.0175, 0.118), rel=0.02)
    areas = [area_metric(row) for row in np.random.default_rng(0).random((4000, 100))]
    assert np.mean(np.array(areas) > critical_area(100)) == pytest.approx(0.05, abs=0.012)


def test_raw_readings_give_back_the_law_that_made_them(fit):
    found = fit(rotors())[1]
    assert found["beta_mean"]["p50"] == pytest.approx(1 / 50_000, rel=0.06)
    assert found["b50"] == pytest.approx(50_000 * np.log(20), rel=0.01)
    assert "notes" not in found


def test_a_model_in_years_serves_a_clock_in_hours(fit):
    models = fit(rotors())[0], fit(rotors(hours=8766), age_unit="y")[0]
    hours, years = (Part({"kind": "damage_growth", "model": m}, 90_000).result for m in models)
    assert years["rul"]["p05"] == pytest.approx(hours["rul"]["p05"], rel=1e-3)


def test_summaries_that_lie_exactly_on_a_curve_give_that_curve(fit):
    rows = [
        (t, 9, 260 * (1 - 0.05 * np.exp(t / 1e5)), 2, 260, 0) for t in range(0, 120_000, 20_000)
    ]
    model, found = fit(rows, "age,n,aged_mean,aged_sd,reference_mean,reference_sd")
    assert found["b50"] == pytest.approx(1e5 * np.log(4), rel=1e-3)
    part = Part({"kind": "damage_growth", "model": model}, 0).inspect(
        age=9, aged=247, reference=260
    )
    assert part.values["damage"] == pytest.approx(0.05, rel=0.02)


SWAP = {"aged": "reference", "reference": "aged"}


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        (rotors(3), "too few inspections"),
        ([(unit, age, SWAP[place], x) for unit, age, place, x in rotors()], "swapped"),
        ([(unit, 2e5 - age, place, x) for unit, age, place, x in rotors()], "does not grow"),
        ([("a", 1, "aged", -250), *rotors()], 'line 2: value is "-250"'),
        ([("a", 1, "middle", 250), *rotors()], 'line 2: location is "middle"'),
        ([("a", 1, "aged", 250), *rotors()], 'line 2: unit "a" has no reference'),
    ],
)
def test_data_that_gives_no_curve_is_refused_with_the_cause(fit, rows, problem):
    with pytest.raises(InputError, match=problem):
        fit(rows)
