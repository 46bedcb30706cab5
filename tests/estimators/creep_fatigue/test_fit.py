import csv
import json
from pathlib import Path

import numpy as np
import pytest

from monitor.api import FitOptions, InputError, Table
from monitor_plugins.estimators.creep_fatigue.fit import fit_creep, fit_interaction
from tests.estimators.creep_fatigue.rig import DAMAGES, Rig, asset, steady
from tests.support.data import shared_data

MODELS = Path(__file__).parents[2] / "fixtures" / "models"
CHOI = (11.483, -24.204, -21.394, -6.895)


def table(**columns):
    parsed = {name: np.asarray(column, float) for name, column in columns.items()}
    cells = {name: [str(cell) for cell in column] for name, column in parsed.items()}
    return Table("tests.csv", cells, parsed, range(2, 2 + len(next(iter(parsed.values())))))


def simulated_tests(scatter=0.2, count=300):
    random = np.random.default_rng(0)
    mpa = random.uniform(60, 400, count).round()
    celsius = (random.uniform(590, 650, count) - 0.3 * mpa).round()
    parameter = 1000 * np.polyval(CHOI[::-1], np.log10(mpa / 1000))
    hours = 10 ** (parameter / (celsius + 273.15) - 20) * random.lognormal(0, scatter, count)
    return {"stress_mpa": mpa, "temp_c": celsius, "rupture_h": hours}


def simulated_rotors(alpha=0.8, beta=0.3, noise=0.0):
    random = np.random.default_rng(0)
    creep, fatigue = random.uniform(0.01, 0.35, (2, 12))
    damage = creep + fatigue + alpha * (creep * fatigue) ** beta + random.normal(0, noise, 12)
    return {"creep": creep, "fatigue": fatigue, "damage": damage}


def test_the_nims_tests_give_the_default_curve():
    with shared_data("creep-rupture/rotor-steel.csv").open() as file:
        rows = list(csv.DictReader(file))
    columns = {name: [row[name] for row in rows] for name in ("stress_mpa", "temp_c", "rupture_h")}
    fit = fit_creep(table(**columns), FitOptions())
    assert fit.parameters["coefficients"] == pytest.approx(
        [9.1684, -28.0411, -23.0167, -6.8082], abs=1e-4
    )
    assert fit.parameters["scatter"] == pytest.approx(0.36, abs=0.01)
    assert fit.parameters["tested_stress"] == [47, 412]
    scores = fit.summary["distributions"]
    assert scores["lognormal"]["aic"] < scores["normal"]["aic"]


def test_exact_lives_give_back_their_curve_in_any_units():
    tests = simulated_tests(scatter=0)
    imperial = table(
        stress_ksi=tests["stress_mpa"] / 6.894757293168,
        temp_f=tests["temp_c"] * 1.8 + 32,
        rupture_h=tests["rupture_h"],
    )
    assert fit_creep(imperial, FitOptions()).parameters["coefficients"] == pytest.approx(CHOI)


def test_lognormal_scatter_is_measured_and_recognised():
    fit = fit_creep(table(**simulated_tests(0.5)), FitOptions())
    assert fit.summary["scatter"] == pytest.approx(0.5, rel=0.1)
    assert fit.summary["best_distribution"] == "lognormal"
    json.dumps([fit.parameters, fit.summary], allow_nan=False)


def test_two_stresses_give_a_straight_line_and_blank_rows_are_counted():
    hours = [9e4, 1e5, 11e4, 1e5, 900, 1000, 1100, 1000, np.nan]
    fit = fit_creep(
        table(stress=[100] * 4 + [300] * 5, temp_c=[550] * 9, hours=hours), FitOptions()
    )
    assert fit.parameters["coefficients"][2:] == [0, 0]
    assert fit.summary["left_out"] == 1


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"rupture_h": [5] * 3 + [-1] + [5] * 6}, "line 5: rupture time is -1"),
        ({"stress_mpa": [100] * 10}, "two stresses"),
        ({"temp_c": [np.nan] * 10}, "too few tests"),
        ({"rupture_h": [np.inf] * 10}, "line 2"),
    ],
)
def test_unusable_rupture_tests_are_refused(change, reason):
    with pytest.raises(InputError, match=reason):
        fit_creep(table(**simulated_tests(count=10) | change), FitOptions())


@pytest.mark.parametrize("pair", [(2.038, 0.3563), (0.3115, 0.0439), (0.4306, 0.2228)])
def test_alpha_and_beta_are_recovered(pair):
    fit = fit_interaction(table(**simulated_rotors(*pair)), FitOptions())
    assert (fit.parameters["alpha"], fit.parameters["beta"]) == pytest.approx(pair, rel=1e-5)


def test_rotors_with_less_than_the_linear_sum_give_no_interaction():
    assert fit_interaction(table(**simulated_rotors(-0.05)), FitOptions()).parameters["alpha"] == 0


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"damage": [61] * 12}, "line 2: damage is 61.*fraction"), ({"fatigue": [0] * 12}, "both")],
)
def test_unusable_rotors_are_refused(change, reason):
    with pytest.raises(InputError, match=reason):
        fit_interaction(table(**simulated_rotors() | change), FitOptions())


def test_a_format_1_creep_model_opens_and_gives_the_life_it_was_simulated_with():
    rig = Rig(material=str(MODELS / "creep-1.json"))
    rig.play(*steady(10, 538, 3600 * (150 / 148.37) ** 0.5))
    assert 10 / rig.values["bore_creep"] == pytest.approx(3.902e5, rel=0.05)


def test_a_format_1_interaction_model_opens_and_gives_the_damage_it_was_simulated_with():
    interaction = {"bore": str(MODELS / "interaction-1.json"), "surface": "linear"}
    values = Rig(interaction=interaction, initial=dict.fromkeys(DAMAGES, 0.2)).values
    assert values["bore_damage"] == pytest.approx(0.4 + 0.8 * 0.04**0.3, abs=0.01)
    assert values["surface_damage"] == pytest.approx(0.4)


def test_a_model_of_another_kind_is_refused():
    with pytest.raises(InputError, match='interaction: the file is a "creep" model'):
        asset(interaction=str(MODELS / "creep-1.json"))
