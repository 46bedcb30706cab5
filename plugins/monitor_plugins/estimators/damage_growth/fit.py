"""`fit damage_growth`: the fleet's curves of mean damage and of its scatter."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from monitor.api import Fit, FitOptions, Floats, InputError, Table
from monitor_plugins.estimators.damage_growth.curves import (
    LeastSquares,
    fit_least_squares,
    posterior_draws,
)
from monitor_plugins.estimators.damage_growth.fleet import (
    FAILURE_DAMAGE,
    Curves,
    HardnessFleet,
    even_shares,
)
from monitor_plugins.estimators.damage_growth.survey import Visit, is_summary, visits
from monitor_plugins.estimators.damage_growth.u_pooling import area_metric, critical_area

_FEWEST_INSPECTIONS = 4
_FEWEST_AGES = 3
_DRAWS = 256
_SPREADS = np.linspace(0.02, 1.5, 300)


class _Sample(NamedTuple):
    visit: Visit
    damages: Floats
    mean: float
    sd: float


class _Unfit(Exception):
    """These inspections give no curve."""


def fit_damage_growth(table: Table, options: FitOptions) -> Fit:
    if options.extra:
        raise InputError(f"fit damage_growth has no option {', '.join(options.extra)}")
    threshold = FAILURE_DAMAGE if options.threshold is None else options.threshold
    if not 0 < threshold < 1:
        raise InputError("--threshold is a damage index here: give one between 0 and 1")
    inspected = visits(table)
    samples = [sample for visit in inspected if (sample := _sample(visit))]
    try:
        curves, mean_fit, sd_fit = _fit(samples)
    except _Unfit as error:
        left_out = len(inspected) - len(samples)
        hint = f" ({left_out} more show no damage: are aged and reference swapped?)"
        raise InputError(f"{table.source}: {error}{hint if left_out else ''}") from None
    fleet = HardnessFleet(
        **{k: [float(f"{x:.6g}") for x in draws] for k, draws in curves._asdict().items()},
        rotor_spread=round(_rotor_spread(samples, curves), 4),
        freedom=len(samples) - 2,
        oldest=samples[-1].visit.age,
    )

    lives = curves.lives(threshold)
    pooled = np.concatenate([ndtr((one.damages - one.mean) / one.sd) for one in samples])
    best, widths = np.append(mean_fit.best, sd_fit.best), [*mean_fit.half_width, *sd_fit.half_width]
    summary: dict[str, Any] = {
        "inspections": len(samples),
        **{k: _band(*np.percentile(draws, (5, 50, 95))) for k, draws in curves._asdict().items()},
        "correlation": float(np.corrcoef(curves.alpha_mean, curves.beta_mean)[0, 1]),
        "least_squares": {
            name: _band(value - width, value, value + width)
            for name, value, width in zip(Curves._fields, best, widths, strict=True)
        },
        "threshold": threshold,
        "b10": _finite(lives[9]),
        "b50": _finite(lives[49]),
        "rotor_spread": fleet.rotor_spread,
        "area_metric": area_metric(pooled),
        "area_critical": critical_area(len(pooled)),
        "validation": _validation(samples),
    }
    if notes := _notes(table, len(inspected) - len(samples), mean_fit):
        summary["notes"] = notes
    ages = [samples[0].visit.age, fleet.oldest]
    fitted_on = {"inspections": len(samples), "damage_values": len(pooled), "ages": ages}
    return Fit(fleet.model_dump(), summary, fitted_on)


def _sample(visit: Visit) -> _Sample | None:
    damages = visit.readings.damages()
    if len(damages) < 2 or not np.ptp(damages):
        return None
    return _Sample(visit, damages, float(damages.mean()), float(damages.std(ddof=1)))


def _fit(samples: Sequence[_Sample]) -> tuple[Curves, LeastSquares, LeastSquares]:
    ages = np.array([one.visit.age for one in samples])
    if len(ages) < _FEWEST_INSPECTIONS or len(set(ages.tolist())) < _FEWEST_AGES:
        raise _Unfit(
            f"too few inspections: damage_growth needs {_FEWEST_INSPECTIONS}, at {_FEWEST_AGES} "
            f"different ages and with several readings each, and has {len(ages)}"
        )
    means, sds = np.array([(one.mean, one.sd) for one in samples]).T
    mean_fit, sd_fit = fit_least_squares(ages, means), fit_least_squares(ages, sds)
    if mean_fit.best[1] * np.ptp(ages) < 1e-6:
        raise _Unfit("damage does not grow with age in these inspections, so they give no life")
    shares = even_shares(_DRAWS, 4)
    mean_draws = posterior_draws(ages, means, mean_fit, shares[:, :2], rising=True)
    sd_draws = posterior_draws(ages, sds, sd_fit, shares[:, 2:], rising=False)
    return Curves(*mean_draws, *sd_draws), mean_fit, sd_fit


def _rotor_spread(samples: Sequence[_Sample], curves: Curves) -> float:
    """The spread of ln(mean/curve) that sampling does not explain, averaged by its likelihood."""
    log_likelihood = np.zeros(len(_SPREADS))
    for (age, readings), _, mean, sd in samples:
        variance = _SPREADS**2 + (readings.standard_error(sd) / mean) ** 2
        miss = math.log(mean / np.median(curves.mean(age)))
        log_likelihood -= (miss**2 / variance + np.log(variance)) / 2
    weights = np.exp(log_likelihood - log_likelihood.max())
    # The curve's two parameters were fitted to these same means.
    return float(weights @ _SPREADS / weights.sum()) * math.sqrt(len(samples) / (len(samples) - 2))


def _validation(samples: Sequence[_Sample]) -> list[dict[str, float]]:
    """How well the younger inspections predict the oldest."""
    last, rows = samples[-1], []
    for count in range(max(len(samples) - 3, 0), len(samples)):
        try:
            curves = _fit(samples[:count])[0]
        except _Unfit:
            continue
        mean, sd = curves.mean(last.visit.age), curves.sd(last.visit.age)
        area = area_metric(ndtr((last.damages[:, None] - mean) / sd).mean(axis=1))
        critical = critical_area(len(last.damages))
        rows.append({"inspections": count, "area_metric": area, "area_critical": critical})
    return rows


def _notes(table: Table, left_out: int, mean_fit: LeastSquares) -> list[str]:
    notes = []
    if is_summary(table):
        notes.append(
            "Readings were rebuilt as normal scores from the summaries, "
            "so area_metric cannot test their normality."
        )
    if left_out:
        notes.append(f"Inspections left out, with under two different damage values: {left_out}.")
    if mean_fit.best[1] < mean_fit.half_width[1]:
        notes.append("Growth with age is not significant, so the lives are very uncertain.")
    return notes


def _band(low: float, middle: float, high: float) -> dict[str, float]:
    return {"p05": float(low), "p50": float(middle), "p95": float(high)}


def _finite(life: float) -> float | None:
    return float(life) if math.isfinite(life) else None
