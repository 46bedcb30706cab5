"""Scores of predictions. α-λ accuracy and the prognostic horizon are those of Saxena et al."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

from monitor.offline.backtest.predictions import Backtest, Prediction


@dataclass(frozen=True, slots=True)
class Scoring:
    at: tuple[float, ...] = (30, 50, 70, 90)
    """The percents of life at which predictions are scored."""
    alpha: float = 0.2
    """For α-λ accuracy: how far the median may be off, as a share of the true remaining life."""
    band: float = 0.1
    """For the prognostic horizon: how far it may be off, as a share of the whole life."""


def score(test: Backtest, scoring: Scoring) -> dict[str, Any]:
    """JSON data. A score that nothing defines, or that is infinite, is None."""
    scored = [one for one in test.predictions if one.percent in scoring.at]
    units = [list(group) for _, group in itertools.groupby(test.predictions, lambda p: p.unit)]
    return {
        "type": "backtest",
        "kind": test.kind,
        "age_unit": test.age_unit,
        "fleet_model": test.fleet_model,
        "units": len(units),
        "censored": sum(history.life is None for history in test.histories),
        **_scores(scored, scoring.alpha),
        "prognostic_horizon": _median(prognostic_horizon(unit, scoring.band) for unit in units),
        "by_life": [
            {"percent": at, **_scores([p for p in scored if p.percent == at], scoring.alpha)}
            for at in scoring.at
        ],
        "notes": test.notes,
    }


def prognostic_horizon(unit: Sequence[Prediction], band: float) -> float:
    """The share of its life that a unit had left when the median entered the band for good."""
    settled = list(itertools.takewhile(lambda p: abs(p.error) <= band * p.life, reversed(unit)))
    return 1 - settled[-1].percent / 100 if settled else 0.0


def _scores(asked: Sequence[Prediction], alpha: float) -> dict[str, float | None]:
    answers = [one for one in asked if one.answered]
    dated = [one for one in answers if math.isfinite(one.p50)]
    return {
        "predictions": len(answers),
        "learning": len(asked) - len(answers),
        "beyond_horizon": len(answers) - len(dated),
        "mean_error": _mean(abs(one.error) / one.life for one in dated),
        "median_error": _median(abs(one.error) / one.life for one in answers),
        "rmse": math.hypot(*(p.error for p in dated)) / math.sqrt(len(dated)) if dated else None,
        "coverage": _mean(one.p05 <= one.truth <= one.p95 for one in answers),
        "late_share": _mean(one.p05 > one.truth for one in answers),
        "p05_over_truth": _median(one.p05 / one.truth for one in answers),
        "alpha_lambda": _mean(abs(one.error) <= alpha * one.truth for one in asked),
    }


def _mean(numbers: Iterable[float]) -> float | None:
    return fmean(listed) if (listed := list(numbers)) else None


def _median(numbers: Iterable[float]) -> float | None:
    middle = median(list(numbers) or [math.nan])
    return middle if math.isfinite(middle) else None
