"""The report of a backtest: the scores, and each kind's α-λ and calibration plots."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from monitor.offline.backtest import Backtest, Prediction, Scoring, score
from monitor.offline.backtest.text import score_rows
from monitor.views.pages import words
from monitor.views.pages.chart import Axis, Chart, number_axis
from monitor.views.pages.frame import report_document
from monitor.views.pages.markup import Markup, table, tag

_UNITS_DRAWN = 6
_LIFE = Axis(0, 100, [(at, f"{at}%") for at in range(0, 101, 25)])
_PASSED = "share of the life that had passed"
_CLAIMS = {"p05": 0.05, "p50": 0.5, "p95": 0.95}


def write_backtest_report(
    tests: Sequence[Backtest], scoring: Scoring, source: str, path: Path
) -> None:
    columns = [score(test, scoring) for test in tests]
    heads, *rows = score_rows(columns, scoring)
    body = (
        tag("h1", "How well was remaining life predicted?"),
        tag(
            "p",
            "Each unit that failed was played from its first reading, and the estimate at each "
            "point is compared with the life that really remained. p50 is the likeliest life. "
            "p05 is the cautious one that outages are planned on: it is “late” when the unit "
            "failed sooner still.",
        ),
        table("scores", heads, (("", row) for row in rows)),
        (_kind(test, scores, scoring) for test, scores in zip(tests, columns, strict=True)),
    )
    kinds = ", ".join(test.kind for test in tests)
    path.write_bytes(report_document(f"Backtest on {Path(source).name}", kinds, body))


def _kind(test: Backtest, scores: Mapping[str, Any], scoring: Scoring) -> Markup:
    units = [list(group) for _, group in groupby(test.predictions, lambda one: one.unit)]
    units.sort(key=lambda unit: unit[0].life)
    rows = np.unique(np.linspace(0, len(units) - 1, min(_UNITS_DRAWN, len(units))).round())
    scored = [one for one in test.predictions if one.answered and one.percent in scoring.at]
    overall = (
        _alpha_lambda(units, scoring.alpha),
        _calibration(scored),
        _calibration_by_life(test.predictions),
    )
    drawn = (_one_unit(units[int(row)], scoring.alpha, test.age_unit) for row in rows)
    return tag(
        "section.part",
        tag("h2", test.kind),
        tag("p", _verdict(scores)),
        tag("ul.notes", (tag("li", note) for note in test.notes)),
        tag("div.figures", overall),
        tag("h3", f"{len(rows)} of {words.count(len(units), 'unit')}, shortest life first"),
        tag("div.figures", drawn),
    )


def _verdict(scores: Mapping[str, Any]) -> str:
    if not scores["predictions"]:
        return "It gave no estimate at any of the scored points."
    return (
        f"In {words.count(scores['predictions'], 'estimate')}, the range held the truth "
        f"{scores['coverage']:.0%} of the time (the aim is 90%), and the cautious life was late "
        f"{scores['late_share']:.0%} of the time (the aim is 5% at most)."
    )


def _alpha_lambda(units: Sequence[Sequence[Prediction]], alpha: float) -> Markup:
    chart = Chart(_LIFE, number_axis([0, 1.5], label=words.percent))
    chart.band([0, 100], [1 - alpha, 0], [1 + alpha, 0], f"within {words.percent(alpha)}")
    for unit in units[:: 1 + len(units) // 100]:
        passed = [100 * (1 - one.truth / one.life) for one in unit]
        chart.line(passed, [one.p50 / one.life for one in unit], "a unit's p50", "trace.faint")
    chart.line([0, 100], [1, 0], "truth")
    caption = "An accurate estimator stays inside the cone. Above it, it promises too much."
    return chart.figure("α-λ accuracy", "life left, of the whole life", caption, _PASSED)


def _share(predictions: Sequence[Prediction], test: Callable[[Prediction], bool]) -> float:
    return sum(map(test, predictions)) / len(predictions) if predictions else math.nan


def failed_sooner(predictions: Sequence[Prediction]) -> list[float]:
    """How often the true life was under p05, under p50 and under p95."""
    lives = np.array([[getattr(one, key) for key in _CLAIMS] for one in predictions])
    truths = np.array([[one.truth] for one in predictions])
    return (truths < lives).mean(axis=0).tolist() if predictions else [math.nan] * len(_CLAIMS)


def _calibration(scored: Sequence[Prediction]) -> Markup:
    claimed = Axis(0, 1, [(share, f"{key}: {share:.0%}") for key, share in _CLAIMS.items()])
    chart = Chart(claimed, number_axis([0, 1], label=words.percent))
    chart.line([0, 1], [0, 1], "as claimed", "thin.second")
    found = failed_sooner(scored)
    chart.line([*_CLAIMS.values()], found, "found")
    for claim, share in zip(_CLAIMS.values(), found if scored else (), strict=False):
        chart.spot(claim, share, "", hollow=False)
    figures = ", ".join(f"{share:.0%}" for share in found) if scored else "nothing"
    caption = f"Found: {figures}. Above the diagonal, units failed sooner than claimed."
    return chart.figure("Calibration", "share that failed sooner", caption, "the share claimed")


def _calibration_by_life(predictions: Sequence[Prediction]) -> Markup:
    percents = sorted({one.percent for one in predictions})
    groups = [[one for one in predictions if one.percent == at and one.answered] for at in percents]
    held = [_share(group, lambda one: one.p05 <= one.truth <= one.p95) for group in groups]
    late = [_share(group, lambda one: one.p05 > one.truth) for group in groups]
    chart = Chart(_LIFE, number_axis([0, 1], label=words.percent))
    chart.line(percents, held, "range held the truth")
    chart.line(percents, late, "p05 was late", "line.second")
    chart.level(0.9, "aim 90%", "alarm")
    chart.level(0.05, "aim 5%", "alarm")
    return chart.figure("Calibration through life", "share of estimates", None, _PASSED)


def _one_unit(unit: Sequence[Prediction], alpha: float, age_unit: str) -> Markup:
    life, end = unit[0].life, unit[0].age + unit[0].truth
    ages = [one.age for one in unit]
    chart = Chart(number_axis([end - life, end]), number_axis([0, 1.5 * life]))
    lows, highs = [one.p05 for one in unit], [one.p95 for one in unit]
    chart.band(ages, lows, highs, "p05 to p95")
    chart.line(ages, [one.p50 for one in unit], "p50")
    chart.line([end - life, end], [life, 0], "truth", "thin")
    for side in (-alpha, alpha):
        chart.line([end - life, end], [life * (1 + side), 0], f"±{words.percent(alpha)}", "alarm")
    late = [one for one in unit if one.p05 > one.truth]
    chart.dots([one.age for one in late], [one.p05 for one in late], "p05 late", "dots.late")
    return chart.figure(f"Unit {unit[0].unit}", f"life left, {age_unit}", None, f"age, {age_unit}")
