import numpy as np
import pytest
from scipy import stats

from monitor.api import InputError, check_estimator
from monitor_plugins.estimators.damage_growth import DamageGrowth
from monitor_plugins.estimators.damage_growth.estimator import paper_model
from tests.estimators.inspected import MODELS, Part

SCATTER = np.array([-4.0, -2.0, 0.0, 2.0, 4.0])


def rotor(hours, alarms=None, **keys):
    return Part({"kind": "damage_growth", **keys}, hours, alarms)


def hardness(damage, scatter=SCATTER):
    return {"aged": (260 * (1 - damage) + scatter).tolist(), "reference": (260 + scatter).tolist()}


def drawn_rotors(count, generator):
    """Curves from the default model, and each rotor's factor."""
    fleet = paper_model().parameters
    rows = generator.integers(len(fleet["alpha_mean"]), size=count)
    names = ("alpha_mean", "beta_mean", "alpha_sd", "beta_sd")
    factors = np.exp(fleet["rotor_spread"] * generator.standard_t(fleet["freedom"], count))
    return *(np.array(fleet[name])[rows] for name in names), factors


def test_conforms():
    check_estimator(DamageGrowth)


def test_an_uninspected_rotor_has_the_fleets_median_life_and_a_wider_spread():
    result = rotor(150_000).result
    assert 150_000 + result["rul"]["p50"] == pytest.approx(263_729, rel=0.02)
    assert 235_000 < 150_000 + result["rul"]["p10"] < 250_280
    assert result["values"]["damage"] == pytest.approx(0.0026 * np.exp(1.67 * 1.5), rel=0.06)
    assert 150_000 + rotor(150_000, threshold=0.8).result["rul"]["p50"] == pytest.approx(
        351_000, rel=0.03
    )


@pytest.mark.parametrize("damage", [0.03, 0.06, 0.11])
def test_the_update_matches_importance_sampling(damage):
    alpha, beta, alpha_sd, beta_sd, factors = drawn_rotors(300_000, np.random.default_rng(0))
    scatter = np.median(alpha_sd * np.exp(beta_sd * 180_000))
    error = np.sqrt(2 * (40 / 260**2 + scatter**2) / 6 / 5 + (0.05 * damage) ** 2)
    weights = stats.norm.pdf(damage, factors * alpha * np.exp(beta * 180_000), error)
    rul = rotor(180_000).inspect(**hardness(damage)).result["rul"]
    for name, share in (("p05", 0.05), ("p50", 0.5), ("p95", 0.95)):
        age = 180_000 + rul[name]
        law = stats.norm(factors * alpha * np.exp(beta * age), alpha_sd * np.exp(beta_sd * age))
        assert np.average(law.sf(0.2), weights=weights) == pytest.approx(share, abs=0.012)


def test_failure_probability_agrees_with_the_remaining_life():
    part = rotor(180_000).inspect(**hardness(0.08))
    part.read(hours=180_000 + part.result["rul"]["p10"])
    assert part.values["failure_probability"] == pytest.approx(0.1, abs=0.005)


def test_a_soft_rotor_raises_the_alarm_and_its_correction_clears_it():
    part = rotor(150_000, {"life": {"watch": "part.rul.p05", "below": "3y"}})
    assert not part.asset.alarm("life")["active"]
    part.inspect(id="overhaul", **hardness(0.15))
    assert part.values["damage"] == pytest.approx(0.15, rel=0.08)
    assert part.asset.alarm("life")["active"]
    assert "unlike" in part.notes
    part.inspect(supersedes="overhaul", **hardness(0.03))
    assert not part.asset.alarm("life")["active"]
    assert part.values == rotor(150_000).inspect(**hardness(0.03)).values


def test_an_inspection_entered_late_or_twice_counts_once_at_its_own_age():
    timely = rotor(150_000).inspect(**hardness(0.05))
    timely.read(hours=170_000)
    late = rotor(170_000).inspect(age=150_000, **hardness(0.05))
    assert late.inspect(age=150_000, **hardness(0.05)).values == timely.values


def test_scatter_alone_is_not_damage_on_a_young_rotor():
    part = rotor(20_000).inspect(**hardness(0.0, 3 * SCATTER))
    assert part.values["factor"] == pytest.approx(1, abs=0.05)


def test_one_reading_at_each_end_counts_for_less_than_many():
    one, many = (rotor(150_000).inspect(**hardness(0.06, np.zeros(n))).values for n in (1, 20))
    assert 1 < one["factor"] < many["factor"]


def test_measured_damage_past_the_threshold_is_exceeded_at_any_age():
    assert rotor(30_000).inspect(**hardness(0.21, 8 * SCATTER)).result["status"] == "exceeded"


def test_swapped_lists_do_not_lengthen_the_life():
    readings = hardness(0.1)
    part = rotor(150_000).inspect(aged=readings["reference"], reference=readings["aged"])
    assert part.result["rul"] == rotor(150_000).result["rul"]
    assert "swapped" in part.notes


def test_a_sudden_softening_is_not_averaged_away():
    part = rotor(200_000).inspect(age=190_000, **hardness(0.04)).inspect(**hardness(0.17))
    assert part.values == rotor(200_000).inspect(**hardness(0.17)).values
    assert "one curve" in part.notes


def test_a_worse_earlier_inspection_still_holds_the_low_percentiles_down():
    alone = rotor(200_000).inspect(**hardness(0.05)).result["rul"]
    both = rotor(200_000).inspect(age=190_000, **hardness(0.14)).inspect(**hardness(0.05))
    assert both.result["rul"]["p05"] < alone["p05"] / 3
    assert both.result["rul"]["p50"] == pytest.approx(alone["p50"], rel=0.15)


def test_a_rotor_of_unknown_age_does_not_pass_for_new():
    assert rotor(0, clock="calendar").result["status"] == "learning"
    dated = rotor(0, clock="calendar", installed="2000-01-02").result["rul"]["p50"]
    assert dated == pytest.approx(rotor(20 * 8766).result["rul"]["p50"])


@pytest.mark.parametrize("wrong", [[250, -3], [0], [], [True], "soft", [[250]], None])
@pytest.mark.parametrize("name", ["aged", "reference"])
def test_an_impossible_hardness_is_refused_by_name(name, wrong):
    part = rotor(150_000)
    assert part.send("inspect", **{**hardness(0.05), name: wrong})["error"].startswith(name)
    assert part.values["measured_damage"] is None


def test_a_clock_of_cycles_is_refused():
    with pytest.raises(InputError, match=r'clock: .*"cycles"'):
        Part({"kind": "damage_growth"}, unit="cycles")


def test_a_damaged_model_is_refused():
    model = paper_model()
    damaged = model.model_copy(update={"parameters": {**model.parameters, "beta_sd": [1.0]}})
    with pytest.raises(InputError, match="model: its parameters are damaged"):
        rotor(0, model=damaged)


def test_a_model_file_of_format_1_still_opens():
    """Fitted on simulated rotors whose damage is 0.01·e^(age/50,000 h)."""
    part = rotor(100_000, model=str(MODELS / "damage_growth-1.json"))
    assert 100_000 + part.result["rul"]["p50"] == pytest.approx(50_000 * np.log(20), rel=0.03)
    assert part.inspect(**hardness(0.1)).values["factor"] > 1
