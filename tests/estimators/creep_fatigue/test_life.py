import numpy as np
import pytest
from scipy import stats

from monitor.api import HOUR
from monitor_plugins.estimators.creep_fatigue.interaction import Wear
from monitor_plugins.estimators.creep_fatigue.risk import Scatter, Use, hours_left
from tests.estimators.creep_fatigue.rig import (
    DAMAGES,
    LATER,
    Rig,
    asset,
    damages,
    feed,
    flat,
    instants,
    reference,
    steady,
)

THESIS = {"bore": (2.038, 0.3563), "surface": (1.213, 0.2787)}


def worn(**given):
    return dict.fromkeys(DAMAGES, 0.0) | given


def total(creep, fatigue, alpha, beta):
    return creep + fatigue + alpha * (creep * fatigue) ** beta


def luck(count):
    """Life over the curve's, in creep and in fatigue."""
    random = np.random.default_rng(0)
    return random.lognormal(0, 0.36, count), random.weibull(3, count) / np.log(2) ** (1 / 3)


@pytest.mark.parametrize(
    ("duty", "place", "creep", "fatigue", "damage"),
    [
        ("base", "bore", 0.32592, 0.01088, 0.6098),
        ("peak", "surface", 0.13955, 0.44905, 0.8209),
        ("peak", "bore", 0.46584, 0.08336, 0.8193),
        ("peak", "bore", 1e-4, 1e-4, 0.139),
    ],
)
def test_the_thesis_s_interaction_rows_reproduce(duty, place, creep, fatigue, damage):
    initial = worn(**{f"{place}_creep": creep, f"{place}_fatigue": fatigue})
    values = Rig(duty=duty, initial=initial).values
    assert values[f"{place}_damage"] == pytest.approx(damage, abs=1e-4)
    assert values[f"{place}_linear"] == pytest.approx(creep + fatigue)
    assert values[f"{place}_interaction"] == pytest.approx(damage - creep - fatigue, abs=1e-4)


@pytest.mark.parametrize("creep", [0.25, 0.4, 0.9])
def test_failure_by_creep_alone_is_lognormal(creep):
    found = Rig(initial=worn(bore_creep=creep)).values["failure_probability"]
    assert found == pytest.approx(stats.norm.cdf(np.log(creep) / 0.36), rel=0.025)


@pytest.mark.parametrize("fatigue", [0.02, 0.3, 1.0])
def test_failure_by_fatigue_alone_is_weibull(fatigue):
    found = Rig(initial=worn(surface_fatigue=fatigue)).values["failure_probability"]
    assert found == pytest.approx(1 - 0.5 ** (fatigue**3), rel=1e-3)


def test_failure_at_either_place_agrees_with_simulation():
    initial = worn(bore_creep=0.33, bore_fatigue=0.01, surface_creep=0.02, surface_fatigue=0.3)
    creep, fatigue = luck(400_000)
    failed = [
        total(initial[f"{place}_creep"] / creep, initial[f"{place}_fatigue"] / fatigue, *pair) >= 1
        for place, pair in THESIS.items()
    ]
    found = Rig(initial=initial).values["failure_probability"]
    assert found == pytest.approx(np.any(failed, axis=0).mean(), rel=0.02)


def simulated_lives(now, per_hour, pair):
    creep, fatigue = luck(20_000)
    hours = np.zeros(20_000)
    for step in 2.0 ** np.arange(24, 0, -1):
        later = np.array(now)[:, None] + per_hour * (hours + step)
        hours += step * (total(later[0] / creep, later[1] / fatigue, *pair) < 1)
    return hours


@pytest.mark.parametrize("pair", [(2.038, 0.3563), (0.3115, 0.0439), (0, 1), (30, 0.5)])
@pytest.mark.parametrize("now", [(0, 0), (0.1, 0.001)])
def test_remaining_life_agrees_with_simulation(pair, now):
    paces = np.random.default_rng(1).lognormal(0, 0.2, (2, 20_000)) * [[2e-6], [1e-6]]
    lives = simulated_lives(now, paces, pair)
    found = hours_left([Wear(*now, *pair)], Scatter(0.36, 3), Use([2e-6], 0.2), Use([1e-6], 0.2))
    shares = np.array([np.mean(lives <= hours) for hours in found.quantiles])
    possible = found.quantiles > 0
    assert shares[possible] == pytest.approx(found.LEVELS[possible], abs=0.025)
    assert shares[4] == pytest.approx(max(0.05, np.mean(lives == 0)), abs=0.012)


def test_the_forecast_carries_creep_and_fatigue_forward_and_not_the_slope_of_damage():
    rig = Rig(duty="peak").play(*reference(20, 600))
    values, lives = rig.values, []
    for place, pair in {"bore": (0.3115, 0.0439), "surface": (0.4306, 0.2228)}.items():
        now = np.array([values[f"{place}_creep"], values[f"{place}_fatigue"]])
        lives.append(simulated_lives(now, now[:, None] / 2080, pair))
    early, median = np.percentile(np.min(lives, axis=0), (5, 50))
    assert rig.result.rul.percentile(50) == pytest.approx(median, rel=0.15)
    assert 0.5 * early < rig.result.rul.percentile(5) < early  # the future's use is unsure too
    assert median > 10 * 2080 / values["bore_damage"]


def test_a_unit_that_has_not_yet_started_is_not_assumed_never_to():
    rig = Rig(initial=worn(surface_fatigue=0.5)).play(*steady(200, celsius=400))
    assert rig.result.rul.percentile(50) < 0.5 / 3e-4 * 1000


def test_a_unit_back_from_a_long_lay_up_may_keep_running():
    hours, celsius, rpm = steady(4000, per_hour=1)
    rig = Rig(interaction="linear").play(hours, celsius, rpm * (hours >= 3500))
    running_life = 500 / rig.values["bore_creep"]
    assert rig.result.rul.percentile(5) < 1.05 * running_life < rig.result.rul.percentile(50) / 3


def test_it_learns_until_it_has_seen_a_day_and_some_running():
    assert Rig().result.status == "learning"
    assert Rig().play(*steady(20)).result.status == "learning"
    assert Rig().play(*steady(100, rpm=0)).result.status == "learning"
    assert Rig().play(*steady(25)).result.status == "ok"
    assert Rig(initial=worn(bore_creep=1.0)).result.status == "exceeded"


def test_life_is_given_on_another_estimator_s_clock():
    hours = {"hours": {"kind": "eoh", "speed": "speed", "running_above": 1400, "initial": "new"}}
    lives = {}
    for clock in ("calendar", "hours.operating_hours"):
        unit = asset(others=hours, clock=clock)
        feed(unit, *reference(5, 600))
        lives[clock] = unit.result("rotor")["rul"]["p10"]
    assert lives["hours.operating_hours"] / lives["calendar"] == pytest.approx(54.2 / 104, rel=0.01)


def test_the_risk_cell_and_the_diagram_show_the_present_state():
    result = Rig(initial=worn(bore_creep=0.4), consequence="C").result
    assert result.values["risk_cell"] == result.details["risk_matrix"]["cell"] == "3C"
    bands = {"probability_bands": [0.01, 0.05, 0.1, 0.5]}
    assert Rig(initial=worn(bore_creep=0.4), **bands).values["risk_cell"] == "1E"
    diagram = result.details["interaction"]["bore"]
    assert (diagram["creep"], diagram["fatigue"]) == (0.4, 0)
    creep, fatigue = np.array(diagram["envelope"][1:13]).T
    assert total(creep, fatigue, *THESIS["bore"]) == pytest.approx(1, abs=0.002)


def test_each_start_is_told_with_its_class_peak_and_cost():
    rig = Rig().play(*reference(4))
    starts = rig.of_type("start")
    assert [event.onset for event in starts] == instants(1.4 + 104 * np.arange(4)).tolist()
    assert all(6 * HOUR <= event.time - event.onset < 8 * HOUR for event in starts)
    assert [event.fields["peak_stress"] for event in starts] == pytest.approx([382.3] * 4, abs=0.2)
    # A repeated start and stop is one whole cycle, where a lone one is little over half of it.
    assert starts[-1].fields["life_cost"] == pytest.approx(2 * 1.533e-4, rel=0.01)
    assert starts[-1].fields["place"] == "surface"


@pytest.mark.parametrize(("metal", "name"), [(40, "cold"), (250, "warm"), (450, "hot")])
def test_a_start_is_classed_by_the_metal_before_the_run_up(metal, name):
    hours = np.arange(15 * 60) / 60
    celsius, rpm = np.interp(hours, (1, 4), (metal, 538)), np.interp(hours, (1, 2), (0, 3000))
    starts = Rig().play(hours, celsius, rpm).of_type("start")
    assert [event.fields["class"] for event in starts] == [name]


def test_a_short_run_is_told_when_the_unit_stops():
    hours = np.arange(4 * 60) / 60
    rpm = np.interp(hours, (1, 1.5, 2.5, 3), (0, 3000, 3000, 0))
    assert len(Rig().play(hours, 450 + 0 * hours, rpm).of_type("start")) == 1


@pytest.mark.parametrize(("hours", "duty"), [(93_000, "base"), (34_500, "peak")])
def test_auto_duty_divides_units_by_hours_a_start(hours, duty):
    assert Rig(initial={"operating_hours": hours, "starts": 100}).values["duty"] == duty


def test_damage_never_falls_when_a_peaker_turns_to_base_load():
    rig = Rig().play(*np.array(reference(3, 600))[:, : 6 * 230])
    duties, totals = [], []
    for day in range(60):
        hours, celsius, rpm = steady(23.5, per_hour=2)
        values = rig.play(hours + 230 + 24 * day, celsius, rpm).values
        duties.append(values["duty"])
        totals.append(values["bore_damage"])
    assert (duties[0], duties[-1]) == ("peak", "base")
    assert (np.diff(totals) > 0).all()


def test_past_hours_and_starts_give_a_flagged_estimate_at_the_unit_s_own_rate():
    rig = Rig(initial={"operating_hours": 100_000, "starts": 100})
    assert rig.result.status == "learning"
    assert rig.values["surface_fatigue"] == pytest.approx(100 * 2 * 1.533e-4, rel=0.01)
    assert any("estimated" in note for note in rig.result.notes)
    hours, celsius, rpm = steady(800, 530, 3000, per_hour=2)
    new = Rig().play(hours, celsius, rpm).values["bore_creep"]
    learned = rig.play(hours, celsius, rpm).values
    assert learned["bore_creep"] == pytest.approx(new * 100_800 / 800)
    assert (
        learned["failure_probability"] > Rig(initial=damages(learned)).values["failure_probability"]
    )
    rig.play(hours + 801, celsius - 10, rpm)
    assert rig.values["bore_creep"] > learned["bore_creep"]


def test_running_outside_the_creep_tests_is_flagged():
    notes = " ".join(Rig().play(*steady(2, celsius=700)).result.notes)
    assert "temperature, 700 °C, is outside" in notes
    assert "bore stress" not in notes


@pytest.mark.parametrize(
    "edit",
    [
        {"stress_concentration": 1.2},
        {"outer_radius": 0.3},
        {"material": "1CrMoV-choi"},
        {"heat_transfer": 2000},
        {"interaction": "linear"},
    ],
)
def test_an_edited_model_carries_consumed_life_forward_and_says_so(edit):
    rig = Rig().play(*reference())
    before = rig.values
    after = rig.edit(**edit, initial=worn(bore_creep=0.5)).values
    for name in (*DAMAGES, "bore_damage", "surface_damage"):
        assert after[name] == pytest.approx(before[name], rel=1e-12)
    assert any("carried forward" in note for note in rig.result.notes)


def test_an_edit_that_changes_no_physics_leaves_open_cycles_open():
    history = np.array(reference())
    rig = Rig().play(*history[:, :1800]).edit(max_gap="30d").play(*history[:, 1800:])
    assert flat(rig.values) == pytest.approx(flat(Rig().play(*history).values))
    assert not any("carried" in note for note in rig.result.notes)


def test_replace_gives_a_new_rotor_and_not_the_initial_one():
    unit = asset(initial={"operating_hours": 100_000, "starts": 100})
    hours, celsius, rpm = reference(2)
    feed(unit, hours[:6240], celsius[:6240], rpm[:6240])
    assert unit.command({"command": "replace", "estimator": "rotor"}, LATER)[-1]["ok"]
    assert damages(unit.result("rotor")["values"]) == worn()
    feed(unit, hours[6240:], celsius[6240:], rpm[6240:])
    expected = damages(Rig().play(*reference()).values)
    assert damages(unit.result("rotor")["values"]) == pytest.approx(expected)


def test_correct_sets_damage_and_forgets_a_false_peak():
    unit = asset()
    hours, celsius, rpm = steady(30)
    celsius[(hours > 2) & (hours < 4)] = 0
    feed(unit, hours[:1200], celsius[:1200], rpm[:1200])
    command = {"command": "correct", "estimator": "rotor", "surface_fatigue": 0.001}
    assert unit.command(command | {"bore_creep": 0.2}, LATER)[-1]["ok"]
    assert unit.result("rotor")["values"]["bore_creep"] == pytest.approx(0.2)
    feed(unit, hours[1200:], celsius[1200:], rpm[1200:])
    assert unit.result("rotor")["values"]["surface_fatigue"] == pytest.approx(0.001)
    for wrong, reason in (({"creep": 0.1}, "no counter"), ({"bore_creep": 35}, "fraction")):
        assert reason in unit.command(command | wrong, LATER)[-1]["error"]
