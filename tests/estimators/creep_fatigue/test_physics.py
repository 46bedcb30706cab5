import numpy as np
import pytest
import rainflow as reference_rainflow
from scipy.linalg import solve_banded

from monitor_plugins.estimators.creep_fatigue import rainflow
from monitor_plugins.estimators.creep_fatigue.conduction import MODES
from monitor_plugins.estimators.creep_fatigue.curves import cycles_to_crack, larson_miller
from monitor_plugins.estimators.creep_fatigue.material import Material
from tests.estimators.creep_fatigue.rig import Rig, make, reference, steady

MPA_PER_KELVIN = 180e3 * 13.5e-6 / 0.7


@pytest.mark.parametrize(
    ("bore", "outer", "expected"), [(0.05, 0.3, (83.33, 19.87)), (0.075, 0.4, (148.37, 36.42))]
)
def test_centrifugal_stress_is_the_thesis_s(bore, outer, expected):
    values = Rig(bore_radius=bore, outer_radius=outer).play(*steady(1)).values
    assert (values["bore_stress"], values["surface_stress"]) == pytest.approx(expected, rel=5e-4)


def test_the_axis_of_a_solid_rotor_has_a_solid_disc_s_stress():
    expected = 3.3 / 8 * 7850 * (120 * np.pi * 0.4) ** 2 / 1e6
    assert Rig(bore_radius=0).play(*steady(1)).values["bore_stress"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("material", "lives"),
    [("1CrMoV", (7.77e5, 1.65e5, 8755)), ("1CrMoV-choi", (1.321e6, 3.902e5, 85_280))],
)
def test_steady_running_uses_life_at_the_tabled_rupture_times(material, lives):
    for (mpa, celsius), hours in zip(((100, 538), (150, 538), (300, 500)), lives, strict=True):
        rig = Rig(material=material).play(*steady(10, celsius, 3600 * (mpa / 148.37) ** 0.5))
        assert 10 / rig.values["bore_creep"] == pytest.approx(hours, rel=0.005)


def test_a_curve_that_turns_back_outside_its_tests_still_falls_with_stress():
    parameters = larson_miller([12, -14, -6, 0], (100, 300), np.geomspace(1, 1000, 200))
    assert (np.diff(parameters) < 0).all()


def test_fatigue_lives_are_the_thesis_s():
    lives = cycles_to_crack(Material().fatigue, [1.0, 0.6, 0.5])
    assert lives == pytest.approx([556, 3868, 11_379], rel=1e-3)


def test_a_groove_gives_the_thesis_s_stress_concentration():
    groove = {"diameter": 0.8, "shaft_diameter": 0.84, "disc_diameter": 1.2}
    groove |= {"fillet_radius": 0.05, "disc_width": 0.12}
    rotor = make(stress_concentration=None, groove=groove).rotor
    assert rotor.fatigue[1].concentration == pytest.approx(1 + 4 * 0.1**0.70710678)


def test_a_steadily_heated_solid_rotor_lags_as_the_closed_form_says():
    hours = np.arange(601) / 60
    values = Rig(bore_radius=0).play(hours, 20 + 50 * hours, 0 * hours).values
    assert values["surface_stress"] == pytest.approx(-39.68 * MPA_PER_KELVIN, rel=1e-3)


@pytest.mark.parametrize(
    ("biot", "surface", "bore"),
    [
        (1, 0.152, 0.128),
        (5, 0.383, 0.291),
        (10, 0.498, 0.349),
        (50, 0.725, 0.414),
        (100, 0.796, 0.423),
    ],
)
def test_peak_stress_after_a_steam_step_follows_the_biot_number(biot, surface, bore):
    rig = Rig(bore_radius=0.08, heat_transfer=biot * 33 / 0.4).play([0], [100], [0])
    stresses = []
    for hour in [1e-6, *np.geomspace(1 / 3600, 3, 80)]:
        values = rig.play([hour], [200], [0]).values
        stresses.append((-values["surface_stress"], values["bore_stress"]))
    peaks = np.max(stresses, axis=0) / (100 * MPA_PER_KELVIN)
    assert peaks == pytest.approx((surface, bore), rel=0.02)


def finite_volumes(bore, outer, heat_transfer, seconds, celsius, cells=200, step=2.0):
    """Mean, bore and surface temperature, by Crank-Nicolson on rings."""
    faces = np.linspace(bore, outer, cells + 1)
    width, areas = faces[1] - faces[0], np.diff(faces**2) / 2
    film = width / 2 + (33 / heat_transfer if heat_transfer else 0)
    links = 7e-6 * np.array([0, *(faces[1:-1] / width), outer / film]) * step / 2
    matrix = np.array([-links[:-1], areas + links[:-1] + links[1:], -links[1:]])
    times = np.arange(0, seconds[-1] + step, step)
    drive, metal, rows = np.interp(times, seconds, celsius), np.full(cells, celsius[0]), []
    for now, then in zip(drive, [*drive[1:], 0], strict=True):
        surface = metal[-1] + (now - metal[-1]) * width / 2 / film
        rows.append((metal @ areas / areas.sum(), metal[0], surface))
        known = areas * metal + np.diff(links * np.diff([metal[0], *metal, now]))
        known[-1] += links[-1] * then
        metal = solve_banded((1, 1), matrix, known, check_finite=False)
    return np.array(rows)[times.searchsorted(seconds)].T


@pytest.mark.parametrize(
    ("bore", "heat_transfer"), [(0.075, None), (0.075, 3000), (0, None), (0.01, 300), (0.3, 10_000)]
)
def test_conduction_agrees_with_finite_volumes_on_uneven_steps(bore, heat_transfer):
    random = np.random.default_rng(4)
    spans = 2.0 * random.integers(15, 400, 25)
    seconds = np.append(0, spans.cumsum())
    celsius = 300 + np.append(0, (random.normal(0.02, 0.06, 25) * spans).cumsum())
    rotor = make(bore_radius=bore, heat_transfer=heat_transfer).rotor
    response = rotor.respond(np.zeros(MODES), spans, celsius)
    expected = finite_volumes(bore, 0.4, heat_transfer, seconds, celsius)
    assert np.ptp(celsius) > 100
    assert np.vstack([response.mean_celsius, response.celsius]) == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize(
    ("material", "creep"), [("1CrMoV", (2.635e-4, 2.42e-6)), ("1CrMoV-choi", (1.129e-4, 7.53e-7))]
)
def test_the_reference_cycle_reproduces(material, creep):
    rig = Rig(material=material).play(*reference())
    values = rig.values
    assert (values["bore_creep"], values["surface_creep"]) == pytest.approx(creep, rel=0.005)
    fatigue = values["bore_fatigue"], values["surface_fatigue"]
    assert fatigue == pytest.approx((2.75e-7, 1.533e-4), rel=0.01)


def test_the_reference_cycle_s_extreme_stresses_reproduce():
    rig, stresses = Rig(), []
    history = np.array(reference())
    for rows in np.split(history[:, : 58 * 60], range(1, 58 * 60, 5), axis=1):
        values = rig.play(*rows).values
        stresses.append((values["bore_stress"], values["surface_stress"]))
    assert np.min(stresses, axis=0) == pytest.approx((-68.9, -231.7), rel=0.005)
    assert np.max(stresses, axis=0) == pytest.approx((382.3, 199.4), rel=0.005)


def halves_by_the_package(history):
    cycles = reference_rainflow.extract_cycles(history)
    return sorted(size for size, _, count, *_ in cycles for _ in range(round(2 * count)))


@pytest.mark.parametrize("seed", range(20))
def test_rainflow_agrees_with_the_package_wherever_it_is_restarted(seed):
    random = np.random.default_rng(seed)
    history = random.normal(0, 50, 80).cumsum() if seed % 2 else random.integers(0, 9, 80) * 1.0
    history, expected = history.tolist(), halves_by_the_package(history)
    for cut in range(len(history)):
        residue = []
        halves = rainflow.count(residue, history[:cut])
        halves += rainflow.count(residue := list(residue), history[cut:])
        assert sorted(halves + rainflow.open_halves(residue)) == pytest.approx(expected)


def test_an_outline_is_short_and_keeps_every_cycle_that_matters():
    random = np.random.default_rng(0)
    history = np.repeat(random.normal(0, 100, 30), 2000) + random.normal(0, 3, 60_000)
    outline = rainflow.outline(history, 50)
    assert len(outline) < len(history) / 5
    whole, short = (halves_by_the_package(one) for one in (history, outline))
    assert [half for half in short if half >= 50] == [half for half in whole if half >= 50]


def test_a_swing_that_dies_away_for_ever_leaves_a_bounded_residue():
    history, residue = [(-1) ** n * (1000 - n) for n in range(900)], []
    halves = rainflow.count(residue, history)
    assert len(residue) <= 200
    assert sorted(halves + rainflow.open_halves(residue)) == halves_by_the_package(history)
