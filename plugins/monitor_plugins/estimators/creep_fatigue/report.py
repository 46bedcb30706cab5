"""A result from the life used: values, the forecast, caveats and the status page's figures."""

import bisect
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from monitor.api import HOUR, Floats, Rul
from monitor_plugins.estimators.creep_fatigue import rainflow
from monitor_plugins.estimators.creep_fatigue.interaction import Wear
from monitor_plugins.estimators.creep_fatigue.life import BASE_LOAD_RUN, Life
from monitor_plugins.estimators.creep_fatigue.material import Material
from monitor_plugins.estimators.creep_fatigue.risk import Scatter, Use, hours_left
from monitor_plugins.estimators.creep_fatigue.rotor import Rotor
from monitor_plugins.estimators.creep_fatigue.settings import PLACES, CreepFatigueSettings

_ESTIMATED_LOG_SD = 0.5
_SCORE_OF_P95 = 1.645
_CONSEQUENCES = "ABCDE"
_ENVELOPE_CREEP = (1 - np.cos(np.linspace(0, np.pi, 21))) / 2


def scatter_of(life: Life, wears: Sequence[Wear], material: Material) -> Scatter:
    """The material's, and more for the share of the damage that is only estimated."""
    pairs = list(zip(life.places, wears, strict=True))
    creep = max(place.estimated_creep / (wear.creep or 1) for place, wear in pairs)
    fatigue = max(place.estimated_fatigue / (wear.fatigue or 1) for place, wear in pairs)
    own = Scatter(material.creep.scatter, material.fatigue_shape)
    return own.widened(_ESTIMATED_LOG_SD * creep, _ESTIMATED_LOG_SD * fatigue)


def forecast(life: Life, wears: Sequence[Wear], scatter: Scatter, rotor: Rotor) -> Rul:
    """Calendar hours left, at the pace of the last year or so."""
    paces = life.usage.paces(life.counted / HOUR, life.totals())
    creep, fatigue = paces[:2], paces[2:]
    # Weeks without a start do not show that there will be none: allow for one not yet seen.
    run_hours = BASE_LOAD_RUN / HOUR
    unseen = [cost / (paces[0].span + run_hours) for cost in rotor.reference_fatigue]
    if life.starts > 1:
        unseen = [
            min(least, place.fatigue() / life.starts / paces[0].span)
            for least, place in zip(unseen, life.places, strict=True)
        ]
    creep_rates = [pace.mean for pace in creep]
    fatigue_rates = [max(pace.mean, least) for pace, least in zip(fatigue, unseen, strict=True)]
    ahead = min(
        (1 - wear.damage) / (creep_rate + fatigue_rate + 1e-12)
        for wear, creep_rate, fatigue_rate in zip(wears, creep_rates, fatigue_rates, strict=True)
    )
    leading = [max(pair, key=lambda pace: pace.mean) for pair in (creep, fatigue)]
    creep_sd, fatigue_sd = (pace.log_sd(ahead) for pace in leading)
    if leading[0].latest > leading[0].mean > 0:
        # A unit that has lately been run harder may carry on so: p05 must allow for that.
        creep_sd = max(creep_sd, math.log(leading[0].latest / leading[0].mean) / _SCORE_OF_P95)
    return hours_left(wears, scatter, Use(creep_rates, creep_sd), Use(fatigue_rates, fatigue_sd))


def risk_matrix(probability: float, settings: CreepFatigueSettings) -> dict[str, Any]:
    band = bisect.bisect_right(settings.probability_bands, probability) + 1
    return {
        "bands": list(settings.probability_bands),
        "probability_labels": list("12345"),
        "consequence_labels": list(_CONSEQUENCES),
        "probability": band,
        "consequence": settings.consequence,
        "cell": f"{band}{settings.consequence}",
    }


@lru_cache(maxsize=64)
def _envelope(alpha: float, beta: float, least_term: float) -> Floats:
    fatigue = Wear(0.0, 0.0, alpha, beta, least_term).fatigue_to_fail(_ENVELOPE_CREEP)
    fatigue[0] = 1 - min(least_term, 1)
    return np.array([_ENVELOPE_CREEP, fatigue]).T.round(4)


def diagram(wears: Sequence[Wear]) -> dict[str, Any]:
    """By place: the present damage, and [creep, fatigue] points on which D is 1."""
    return {
        name: {
            "creep": wear.creep,
            "fatigue": wear.fatigue,
            "envelope": _envelope(wear.alpha, wear.beta, wear.least_term).tolist(),
        }
        for name, wear in zip(PLACES, wears, strict=True)
    }


def caveats(life: Life, wears: Sequence[Wear], rotor: Rotor) -> list[str]:
    notes = _outside_the_tests(life, rotor) if life.operating else []
    if any(place.estimated_creep or place.estimated_fatigue for place in life.places):
        rate = "538 °C and 3,600 rpm" if life.is_guessing else "the rate of creep seen since"
        notes.append(
            f"Damage before the first reading is estimated: past hours at {rate}, "
            "and each past start as a cold one."
        )
    for name, place in zip(PLACES, life.places, strict=True):
        widest = max([place.widest_mpa, *rainflow.open_halves(place.residue)])
        if widest > place.curve.widest_mpa:
            notes.append(
                f"A stress range of {widest:,.0f} MPa at the {name} is outside the range of the "
                f"plastic strain factor ({place.curve.widest_mpa:,.0f} MPa): it may cost more."
            )
    worst = max(wears, key=lambda wear: wear.damage)
    if worst.interaction > max(2 * worst.linear, 0.01):
        notes.append("Most of the damage is the interaction term, which overstates a young rotor.")
    if life.carried_over:
        notes.append("The model was edited: damage from before that is carried forward as it was.")
    return notes


def _outside_the_tests(life: Life, rotor: Rotor) -> list[str]:
    curve = rotor.material.creep
    stresses = rotor.spin_mpa(life.fastest_rpm)[:, 0].tolist()
    highest = [
        *(
            (f"{name} stress", mpa, "MPa", curve.tested_stress)
            for name, mpa in zip(PLACES, stresses, strict=True)
        ),
        ("running temperature", life.hottest_celsius, "°C", curve.tested_temperature),
    ]
    return [
        f"The highest {what}, {value:,.0f} {unit}, is outside the creep curve's tested range "
        f"({low:g} to {high:g} {unit})."
        for what, value, unit, (low, high) in highest
        # Every rotor's surface is below the tested stresses, where its creep counts for little.
        if value > high or (value < low and what != "surface stress")
    ]
