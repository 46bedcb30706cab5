import math

import numpy as np
import pytest
from scipy import integrate, stats

from monitor.api import InputError, check_estimator
from monitor_plugins.estimators.crack_risk import CrackRisk
from tests.estimators.inspected import MODELS, Part

COMMON = {"kind": "crack_risk", "threshold": 2.5, "horizon": "1000h"}
COSTS = {"failure_cost": 150e6, "planned_cost": 1.5e6}
PLATE = {**COMMON, **COSTS, "a0": -3.1, "a1": 0.30, "sigma": 1.13}
UPDATED = {"a0": -2.234939, "a1": 0.216603, "sigma": 1.1253}
TOO_RISKY = {"risky": {"watch": "part.risk", "above": 0.02}}


def plate(hours=6500, alarms=None, **keys):
    return Part({**PLATE, **keys}, hours, alarms)


def lognormal_risk(a0, a1, sigma, start=6500, end=7500):
    sound = stats.norm.cdf(math.log(2.5), a0 + a1 * np.log([start, end]), sigma)
    return 1 - sound[1] / sound[0]


def test_conforms():
    check_estimator(CrackRisk)


@pytest.mark.parametrize("update", ["unit", "fleet"])
@pytest.mark.parametrize(
    ("keys", "percents", "safe_until"),
    [
        ({}, [0.171597, 0.504639, 0.825131, 1.134115, 1.284580], 7724.6),
        (UPDATED, [0.145435, 0.426337, 0.695009, 0.952569, 1.077488], 7975),
    ],
)
def test_reproduces_kundus_rows(update, keys, percents, safe_until):
    for end, percent in zip([6700, 7100, 7500, 7900, 8100], percents, strict=True):
        values = plate(horizon=end - 6500, update=update, **keys).values
        # The updated parameters are themselves rounded to six digits.
        assert 100 * values["risk"] == pytest.approx(percent, abs=2e-6 if keys else 6e-7)
        assert values["financial_impact"] == pytest.approx(percent * 1.5e6, rel=1e-5)
    assert values["risk_limit"] == 0.01
    assert values["safe_until"] == pytest.approx(safe_until, abs=0.5)


def test_failure_probability_is_the_papers():
    assert plate().values["failure_probability"] == pytest.approx(0.11059, abs=5e-6)


def test_remaining_life_is_where_risk_from_now_reaches_each_percentile():
    rul = plate().result["rul"]
    for name, share in (("p05", 0.05), ("p10", 0.1)):
        assert lognormal_risk(-3.1, 0.3, 1.13, end=6500 + rul[name]) == pytest.approx(share)


def test_a_long_crack_raises_the_risk_and_the_alarm_at_once():
    part = plate(alarms=TOO_RISKY)
    assert not part.asset.alarm("risky")["active"]
    assert part.inspect(length=2.3).values["risk"] > 0.02
    assert part.asset.alarm("risky")["active"]
    assert part.values["safe_until"] < 7000


def test_a_short_crack_lowers_the_risk():
    part = plate(alarms=TOO_RISKY).inspect(length=0.1)
    assert part.values["risk"] < 0.002
    assert not part.asset.alarm("risky")["active"]


def test_unit_update_is_the_conditional_of_the_joint_normal():
    ages, lengths = np.array([2000, 4000, 6000]), np.array([0.9, 1.4, 1.2])
    part = plate()
    for age, length in zip(ages.tolist(), lengths.tolist(), strict=True):
        part.inspect(age=age, length=length)
    joint = 1.13**2 * (0.8 + 0.2 * np.eye(4))
    gains = np.linalg.solve(joint[:3, :3], joint[:3, 3])
    shift = gains @ (np.log(lengths) + 3.1 - 0.3 * np.log(ages))
    sigma = math.sqrt(joint[3, 3] - gains @ joint[:3, 3])
    assert part.values["risk"] == pytest.approx(lognormal_risk(-3.1 + shift, 0.3, sigma))


def test_old_short_cracks_do_not_hide_a_new_long_one():
    part = plate()
    for age in (1500, 3000, 4500):
        part.inspect(age=age, length=0.1)
    assert part.inspect(length=2.3).values["risk"] > 0.02
    assert "grew faster" in part.notes


def test_a_crack_that_races_on_an_old_part_is_not_given_the_fleets_slow_growth():
    part = plate(hours=53_400).inspect(age=44_200, length=0.5).inspect(length=2.3)
    assert part.values["risk"] > part.values["risk_limit"]
    assert part.values["safe_until"] < 53_400 + 500
    alone = plate(hours=53_400).inspect(length=2.3).values["failure_probability"]
    assert part.values["failure_probability"] == pytest.approx(alone)


def test_no_crack_seen_is_censored_and_errs_on_the_safe_side():
    def sound(age):
        def density(effect):
            unseen = stats.norm.cdf(math.log(0.5), -3.1 + 0.3 * math.log(6500) + effect, noise)
            holds = stats.norm.cdf(math.log(2.5), -3.1 + 0.3 * math.log(age) + effect, noise)
            return stats.norm.pdf(effect, 0, 1.13 * 0.8**0.5) * unseen * holds

        return integrate.quad(density, -8, 8)[0]

    noise = 1.13 * 0.2**0.5
    exact = 1 - sound(7500) / sound(6500)
    assert exact < plate(detection_limit=0.5).inspect(length=0).values["risk"] < 3 * exact


def test_no_crack_seen_without_a_detection_limit_changes_nothing_and_says_so():
    part = plate().inspect(length=0)
    assert part.values == plate().values
    assert "detection_limit" in part.notes


def test_fleet_update_is_the_posterior_mean_and_barely_feels_one_long_crack():
    covariance = np.array([[0.81, -0.09], [-0.09, 0.0105]])
    part = plate(update="fleet", covariance=covariance.tolist()).inspect(length=2.3)
    terms, prior = np.array([1, math.log(6500)]), np.array([-3.1, 0.3])
    gain = covariance @ terms / (terms @ covariance @ terms + 1.13**2)
    posterior = prior + gain * (math.log(2.3) - terms @ prior)
    assert part.values["risk"] == pytest.approx(lognormal_risk(*posterior, 1.13), rel=0.005)
    assert 0.0083 < part.values["risk"] < 0.012


def test_fleet_update_without_a_covariance_says_that_it_cannot_learn():
    assert "needs a covariance" in plate(update="fleet").inspect(length=2.3).notes


def test_a_late_repeated_or_corrected_inspection_gives_the_timely_answer():
    timely = plate(6000).inspect(length=1.5)
    timely.read(hours=6500)
    late = plate().inspect(age=6000, length=1.5).inspect(age=6000, length=1.5)
    corrected = plate().inspect(id="a", age=6000, length=15)
    assert corrected.result["status"] == "exceeded"
    corrected.inspect(supersedes="a", length=1.5)
    assert timely.values == late.values == corrected.values != plate().values


def test_a_critical_crack_is_exceeded_until_the_part_is_replaced():
    part = plate().inspect(length=2.5)
    assert (part.result["status"], part.values["risk"]) == ("exceeded", 1)
    assert part.send("replace")["ok"]
    assert (part.result["status"], part.values["failure_probability"]) == ("ok", 0)


@pytest.mark.parametrize("hours", [0, 1e-9, 1e15])
@pytest.mark.parametrize("keys", [{}, {"sigma": 1e-3}, {"a1": 1e-6}, {"a0": 50}])
def test_extremes_give_probabilities(hours, keys):
    values = plate(hours, **keys).inspect(age=hours, length=1e-9).values
    assert 0 <= values["risk"] <= 1
    assert values["safe_until"] >= hours


def test_a_part_of_unknown_age_does_not_pass_for_new():
    part = plate(clock="calendar")
    assert part.result["status"] == "learning"
    expected = plate().inspect(length=1.0).values
    assert part.inspect(age=6500, length=1.0).values == expected


def test_a_count_as_covariate_grows_with_age_and_a_constant_does_not():
    initial = {"operating_hours": 6500, "starts": 130}
    meter = {"kind": "eoh", "speed": "speed", "running_above": 2700, "initial": initial}
    terms = {"starts": 0.1, "load": 0.5}
    keys = {"coefficients": terms, "covariates": {"starts": "meter.starts", "load": 0.8}}
    part = Part({**PLATE, **keys, "clock": "meter.operating_hours"}, others={"meter": meter})
    part.read(speed=3000)
    a0 = -3.1 + 0.1 * math.log(130 / 6500) + 0.5 * math.log(0.8)
    assert part.values["risk"] == pytest.approx(lognormal_risk(a0, 0.4, 1.13))


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"a1": None}, "a1: missing"),
        ({"sigma": -1}, "sigma"),
        ({"horizon": "soon"}, "horizon"),
        ({"horizon": 0}, "horizon"),
        ({"planned_cost": 2e8}, "planned_cost"),
        ({"failure_cost": None}, "failure_cost"),
        ({"covariance": [[1, 2], [2, 1]]}, "covariance: must be"),
        ({"covariance": [[1]]}, "covariance: give a square"),
        ({"coefficients": {"starts": 0.1}}, "covariates: .*starts"),
        ({"model": str(MODELS / "crack_risk-1.json")}, "a0: the model already"),
        ({"model": str(MODELS / "damage_growth-1.json")}, 'is a "damage_growth" model'),
    ],
)
def test_a_wrong_key_is_refused_by_name(keys, named):
    with pytest.raises(InputError, match=named):
        plate(**keys)


@pytest.mark.parametrize("length", [-1, True, "long", None])
def test_an_impossible_length_is_refused_by_name(length):
    assert plate().send("inspect", length=length)["error"].startswith("length")


def test_a_model_file_of_format_1_still_opens():
    """Fitted on simulated plates that follow Kundu's law."""
    part = Part({**COMMON, "model": str(MODELS / "crack_risk-1.json")}, 6500)
    assert part.values["risk"] == pytest.approx(0.00825, rel=0.35)
    assert part.values["safe_until"] is None
    assert part.inspect(length=2.3).values["risk"] > 0.02
