import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from monitor.api import Context, Estimate, InputError, Rul, Setup, check_estimator
from monitor_plugins.estimators.fusion import Fusion
from tests.estimators.inspected import Part

NEVER = Estimate("ok", Rul(np.full(99, np.inf)))


def lasting(law):
    return Estimate("ok", Rul(law.ppf(Rul.LEVELS)))


def fuse(combine, **sources):
    fusion = Fusion(Fusion.settings_model(of=list(sources), combine=combine), Setup())
    return fusion.result(None, Context(0, 0.0, sources=sources))


def test_conforms():
    check_estimator(Fusion)


def test_pooling_sources_that_agree_does_not_narrow_the_interval():
    source = lasting(stats.norm(1000, 100))
    fused = fuse("pool", a=source, b=source, c=source)
    assert fused.rul.quantiles == pytest.approx(source.rul.quantiles)
    assert (fused.values, fused.notes) == ({"disagreement": 0, "sources": 3}, [])


def test_the_pool_is_the_equal_mixture():
    one, other = stats.norm(1000, 100), stats.lognorm(0.5, scale=1300)
    lives = fuse("pool", a=lasting(one), b=lasting(other)).rul.quantiles
    assert (one.cdf(lives) + other.cdf(lives)) / 2 == pytest.approx(Rul.LEVELS, abs=0.003)


@pytest.mark.parametrize("long", [lasting(stats.norm(9000, 100)), NEVER])
def test_a_pool_of_sources_that_disagree_says_so_and_leans_short(long):
    fused = fuse("pool", physics=long, hardness=lasting(stats.norm(1000, 100)))
    assert fused.values["disagreement"] == 1
    assert "hardness gives a much shorter life than physics" in fused.notes[0]
    assert fused.rul.percentile(50) < 1400 < 9000 < fused.rul.percentile(95)


def test_the_first_of_exponential_lives_has_the_sum_of_their_rates():
    fused = fuse("first", a=lasting(stats.expon(0, 3000)), b=lasting(stats.expon(0, 1000)))
    assert stats.expon(0, 750).cdf(fused.rul.quantiles) == pytest.approx(Rul.LEVELS, abs=0.001)
    assert fused.values["leader"] == "b"


def test_a_mode_with_no_breach_in_sight_changes_nothing():
    source = lasting(stats.norm(1000, 100))
    fused = fuse("first", a=NEVER, b=source)
    assert fused.rul.quantiles == pytest.approx(source.rul.quantiles)
    assert fuse("first", a=NEVER, b=NEVER).values["leader"] is None


def test_one_exceeded_source_ends_the_first_and_halves_the_pool():
    sources = {"a": lasting(stats.norm(1000, 100)), "b": Estimate("exceeded")}
    first, pool = fuse("first", **sources), fuse("pool", **sources)
    assert (first.status, first.values["leader"]) == ("exceeded", "b")
    assert (pool.status, pool.rul.percentile(50), pool.values["disagreement"]) == ("ok", 0, 1)
    assert fuse("pool", a=sources["b"], b=sources["b"]).status == "exceeded"


@pytest.mark.parametrize("combine", ["pool", "first"])
def test_a_source_that_is_learning_is_left_out_and_named(combine):
    source, learning = lasting(stats.norm(1000, 100)), Estimate("learning")
    fused = fuse(combine, a=source, young=learning)
    assert fused.rul.quantiles == pytest.approx(source.rul.quantiles)
    assert fused.notes[0].startswith("young")
    assert fuse(combine, a=learning, b=learning).status == "learning"


LIFE = st.sampled_from([0.0, 7.0, np.inf]) | st.floats(1e-3, 1e9)
LIVES = st.lists(LIFE, min_size=1, max_size=8).map(lambda some: np.sort(np.resize(some, 99)))


@given(st.lists(LIVES, min_size=2, max_size=4))
def test_the_first_is_before_every_source_and_the_pool_is_among_them(lives):
    sources = {str(number): Estimate("ok", Rul(one)) for number, one in enumerate(lives)}
    first, pool = (fuse(combine, **sources).rul.quantiles for combine in ("first", "pool"))
    shortest, longest = np.min(lives, axis=0), np.max(lives, axis=0)
    assert (first <= shortest * (1 + 1e-9)).all()
    assert (shortest * (1 - 1e-9) <= pool).all()
    assert (pool <= longest * (1 + 1e-9)).all()


def test_an_inspection_of_one_source_moves_the_fused_life_and_its_alarm():
    crack = {"a0": -9, "a1": 0.6, "sigma": 0.5, "threshold": 2.5, "horizon": 1000}
    others = {
        "hardness": {"kind": "damage_growth", "clock": "hours"},
        "crack": {"kind": "crack_risk", "clock": "hours", **crack},
    }
    keys = {"kind": "fusion", "of": list(others), "combine": "first"}
    part = Part(keys, 150_000, {"life": {"watch": "part.rul.p05", "below": "5y"}}, others)
    assert part.values["leader"] == "hardness"
    assert part.result["rul"]["p50"] == pytest.approx(part.asset.result("hardness")["rul"]["p50"])
    assert not part.asset.alarm("life")["active"]
    part.inspect(estimator="crack", length=2.6)
    assert (part.values["leader"], part.asset.alarm("life")["active"]) == ("crack", True)


@pytest.mark.parametrize("names", [[], ["a"], ["a", "a"]])
def test_it_needs_two_different_sources(names):
    with pytest.raises(InputError, match="of: name two or more"):
        Part({"kind": "fusion", "of": names})
