import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.accuracy.blades import batch, build, creep_steps, estimates
from monitor.api import Context, Law, SettingError, Settings, Setup
from monitor_plugins.estimators.particle_filter import settings
from monitor_plugins.estimators.particle_filter.norton import Norton, NortonSettings

CYCLES = Setup({"signal": "mm"}, "cycles", "cycles", 1e9)


def crack(c, m):
    """Cycles and millimetres from 5 to 30 mm, by numerical integration at 100 MPa."""
    metres = np.linspace(0.005, 0.030, 200)
    solved = solve_ivp(
        lambda a, _: 1 / (c * (100 * math.sqrt(math.pi * a)) ** m),
        metres[[0, -1]],
        [0],
        t_eval=metres,
        rtol=1e-9,
    )
    cycles = np.linspace(0, solved.y[0, -1], 101)
    return cycles, np.interp(cycles, solved.y[0], 1000 * metres)


def paris(**parameters):
    return build(
        "particle_filter", CYCLES, threshold=30, law="paris", noise=0.05, parameters=parameters
    )


@pytest.mark.parametrize("n", [5.97, 6.0, 6.03])
def test_norton_has_the_moments_of_the_papers_steps(n):
    law = Norton(NortonSettings())
    steps = creep_steps(np.random.default_rng(0), 7.2e-3, n, (400_000,))
    rate = law.rate({"A": np.array(7.2e-3), "n": np.array(n)})
    assert rate * 120 == pytest.approx(steps.mean(), rel=0.005)
    assert rate**2 * law.scatter() * 120 == pytest.approx(steps.var(), rel=0.03)


@pytest.mark.parametrize(("m", "c"), [(1.5, 2e-9), (2.0, 3e-10), (3.0, 3e-11), (4.0, 2e-12)])
def test_paris_learns_the_growth_constant_and_the_life(m, c):
    cycles, lengths = crack(c, m)
    readings = lengths + np.random.default_rng(0).normal(0, 0.05, len(lengths))
    (estimate,) = estimates(paris(m=m, C=c / 3, m_spread=0), cycles, readings, [cycles[60]])
    assert estimate.values["C"] == pytest.approx(c, rel=0.05)
    assert estimate.rul.percentile(50) == pytest.approx(cycles[-1] - cycles[60], rel=0.05)
    fan = estimate.details["forecast"]
    assert fan["p50"][0] == pytest.approx(lengths[60], abs=0.2)
    assert 30 < fan["p95"][-1] <= 60


def test_paris_with_a_wrong_exponent_still_holds_the_truth():
    cycles, lengths = crack(4e-12, 3.7)
    at = cycles[[30, 50, 70]]
    for age, estimate in zip(at, estimates(paris(), cycles, lengths, at), strict=True):
        assert estimate.rul.percentile(5) < cycles[-1] - age < estimate.rul.percentile(95)


def test_a_crack_too_small_to_measure_is_learning():
    (estimate,) = estimates(paris(), np.arange(20.0) * 1000, np.zeros(20), [1e9])
    assert estimate.status == "learning"
    assert "too small" in estimate.notes[0]


class WearSettings(Settings):
    per_hour: float = 0.001


class Wear(Law[WearSettings]):
    settings_model = WearSettings
    uncertain = ("per_hour",)
    new_level = 0.0

    def parameters(self, scores):
        return {"per_hour": self.settings.per_hour * np.exp(0.5 * scores["per_hour"])}

    def rate(self, parameters):
        return parameters["per_hour"]

    def scatter(self):
        return 0.0


def test_a_law_from_a_plugin_is_learned_and_published(monkeypatch):
    monkeypatch.setattr(settings, "load_plugin", lambda group, name: Wear)
    estimator = build("particle_filter", threshold=4, law="wear")
    hours = np.arange(50) * 24.0
    readings = 0.0015 * hours + np.random.default_rng(0).normal(0, 0.02, 50)
    state = estimator.start(np.random.default_rng(0))
    estimator.observe_many(state, batch(hours, signal=readings))
    estimate = estimator.result(state, Context(0, hours[-1]))
    assert estimate.values["per_hour"] == pytest.approx(0.0015, rel=0.01)
    assert estimate.rul.percentile(50) == pytest.approx(4 / 0.0015 - hours[-1], rel=0.02)


@pytest.mark.parametrize(
    ("setup", "keys", "words"),
    [
        (Setup(), {"law": "nortn"}, "norton"),
        (Setup(), {"parameters": {"B": 1}}, "no such parameter"),
        (Setup(), {"parameters": {"A": -1}}, "greater than 0"),
        (Setup(), {"parameters": {"Q": 1000, "temperature": 300}}, "never fails"),
        (Setup(), {"parameters": {"A": 1e200}}, "fails at once"),
        (Setup(), {"threshold": -1.5}, "sign and direction"),
        (Setup(), {"noise": 1}, "hide the threshold"),
        (Setup({"signal": "mm"}), {"law": "paris"}, "counts load cycles"),
        (CYCLES, {}, "counts hours"),
        (CYCLES, {"law": "paris", "speed": "speed"}, "does not use it"),
        (Setup({}, "cycles", "cycles"), {"law": "paris"}, "has no unit"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_the_cause(setup, keys, words):
    with pytest.raises(SettingError, match=words):
        build("particle_filter", setup, **{"threshold": 1.5, **keys})
