"""`fit creep`, from rupture tests, and `fit interaction`, from inspected rotors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import optimize, stats

from monitor.api import Fit, FitOptions, Floats, InputError, Table, conversion
from monitor_plugins.estimators.creep_fatigue.curves import (
    LARSON_MILLER_CONSTANT,
    ZERO_CELSIUS,
    falls_with_stress,
)
from monitor_plugins.estimators.creep_fatigue.interaction import term

_STRESS = {"stress_mpa": "MPa", "stress": "MPa", "stress_ksi": "ksi"}
_TEMPERATURE = {
    **dict.fromkeys(("temp_c", "temperature_c", "temperature", "temp"), "degC"),
    **dict.fromkeys(("temp_f", "temperature_f"), "degF"),
    **dict.fromkeys(("temp_k", "temperature_k"), "K"),
}
_LIFE = dict.fromkeys(("rupture_h", "rupture_hours", "hours", "life"), "h")
_FEWEST_TESTS = 8
_FEWEST_ROTORS = 3
_HOTTEST_CELSIUS = 1500.0
_BOUNDS = ((0.0, 0.01), (1000.0, 5.0))


def fit_creep(table: Table, options: FitOptions) -> Fit:
    """Least squares on the Larson-Miller parameter: at the highest degree up to 3 that falls."""
    constant = _constant(options)
    columns = [
        _column(table, _STRESS, "MPa"),
        _column(table, _TEMPERATURE, "degC"),
        _column(table, _LIFE, "h"),
    ]
    limits = {"stress": (0, 1e4), "temperature": (0, _HOTTEST_CELSIUS), "rupture time": (0, 1e8)}
    mpa, celsius, hours = _usable(table, columns, limits, _FEWEST_TESTS, "tests", ends=False)
    kelvin, logs = celsius + ZERO_CELSIUS, np.log10(mpa / 1000)
    parameter = kelvin * (constant + np.log10(hours)) / 1000
    tested = [float(mpa.min()), float(mpa.max())]
    for degree in range(min(3, len(np.unique(mpa)) - 1), 0, -1):
        design = np.vander(logs, degree + 1, increasing=True)
        coefficients = np.linalg.lstsq(design, parameter)[0].tolist()
        if falls_with_stress(coefficients, tested):
            break
    else:
        raise InputError(
            f"{table.source}: life does not fall as stress rises; "
            "the tests need two stresses or more, and each column its right name"
        )
    log_ratios = math.log(10) * 1000 * (parameter - design @ coefficients) / kelvin
    scatter = math.sqrt(log_ratios @ log_ratios / (len(mpa) - degree - 1))
    if scatter > 3:
        raise InputError(f"{table.source}: the lives follow no one curve (ln sd {scatter:.1f})")
    parameters = {
        "coefficients": coefficients + [0.0] * (3 - degree),
        "constant": constant,
        "scatter": scatter,
        "tested_stress": tested,
        "tested_temperature": [float(celsius.min()), float(celsius.max())],
    }
    counts = {"tests": len(mpa), "left_out": len(table.lines) - len(mpa)}
    summary = {**counts, **parameters}
    if scatter > 1e-6:
        summary |= _compare_families(np.exp(log_ratios))
    return Fit(parameters, summary, counts)


def _compare_families(ratios: Floats) -> dict[str, Any]:
    """How well each family fits life over the curve's life. Lower is better in both measures."""
    families = {
        "lognormal": stats.lognorm(*stats.lognorm.fit(ratios, floc=0)),
        "weibull": stats.weibull_min(*stats.weibull_min.fit(ratios, floc=0)),
        "normal": stats.norm(*stats.norm.fit(ratios)),
    }
    scores = {
        name: {
            "kolmogorov_smirnov": float(stats.kstest(ratios, family.cdf).statistic),
            "aic": float(4 - 2 * family.logpdf(ratios).sum()),
        }
        for name, family in families.items()
    }
    return {
        "distributions": scores,
        "best_distribution": min(scores, key=lambda n: scores[n]["aic"]),
    }


def fit_interaction(table: Table, options: FitOptions) -> Fit:
    """Trust-region least squares for α and β, from several first guesses."""
    if options.extra:
        raise InputError(f"fit interaction has no option {', '.join(options.extra)}")
    names = ("creep", "fatigue", "damage")
    columns, limits = [table.numbers(name) for name in names], dict.fromkeys(names, (0.0, 2.0))
    creep, fatigue, damage = _usable(table, columns, limits, _FEWEST_ROTORS, "rotors", ends=True)
    products, excess = creep * fatigue, damage - creep - fatigue
    if len(np.unique(products[products > 0].round(15))) < 2:
        raise InputError(
            f"{table.source}: alpha and beta need rotors that have both creep and fatigue, "
            "in two different amounts or more"
        )

    def misses(guess: Floats) -> Floats:
        return term(creep, fatigue, float(guess[0]), float(guess[1])) - excess

    tries = [
        optimize.least_squares(misses, (1.0, beta), bounds=_BOUNDS, xtol=1e-12, gtol=1e-12)
        for beta in (0.05, 0.3, 1.0)
    ]
    best = min(tries, key=lambda one: one.cost)
    rmse, linear_rmse = (math.sqrt(np.mean(errors**2)) for errors in (best.fun, excess))
    parameters = {"alpha": float(best.x[0]), "beta": float(best.x[1])}
    counts = {"rotors": len(creep), "left_out": len(table.lines) - len(creep)}
    summary: dict[str, Any] = {**counts, "rmse": rmse, "linear_rmse": linear_rmse}
    if rmse >= linear_rmse * (1 - 1e-6):
        parameters = {"alpha": 0.0, "beta": 1.0}
        summary["note"] = "no interaction does better than the linear sum"
    return Fit(parameters, parameters | summary, counts)


def _constant(options: FitOptions) -> float:
    if unknown := options.extra.keys() - {"constant"}:
        raise InputError(f"fit creep has no option {', '.join(sorted(unknown))}; it has constant")
    try:
        constant = float(options.extra.get("constant", LARSON_MILLER_CONSTANT))
    except ValueError:
        constant = math.nan
    if not 5 <= constant <= 50:
        raise InputError("constant: give the Larson-Miller constant, a number from 5 to 50")
    return constant


def _column(table: Table, units: dict[str, str], wanted: str) -> Floats:
    name = next((name for name in units if table.has(name)), next(iter(units)))
    scale, offset = conversion(units[name], wanted)
    return table.numbers(name) * scale + offset


def _usable(
    table: Table,
    columns: Sequence[Floats],
    limits: Mapping[str, tuple[float, float]],
    fewest: int,
    noun: str,
    ends: bool,
) -> list[Floats]:
    """The rows that have every number. One that cannot be right is refused by its line."""
    whole = ~np.isnan(columns).any(axis=0)
    for column, (name, (low, high)) in zip(columns, limits.items(), strict=True):
        wrong = whole & ((column < low if ends else column <= low) | (column > high))
        if wrong.any():
            row = int(wrong.argmax())
            span = f"a fraction of life, {low:g} to {high:g}" if ends else f"above 0, to {high:g}"
            raise InputError(f"{table.place(row)}: {name} is {column[row]:g}; it must be {span}")
    if whole.sum() < fewest:
        raise InputError(
            f"{table.source}: too few {noun}: {whole.sum()} rows have all of "
            f"{', '.join(limits)}, and the fit needs {fewest}"
        )
    return [column[whole] for column in columns]
