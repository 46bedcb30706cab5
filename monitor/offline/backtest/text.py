"""Scores as a table for the terminal, a column for each kind."""

from collections.abc import Mapping, Sequence
from typing import Any

from monitor.offline.backtest.scores import Scoring

Scores = Mapping[str, Any]


def score_rows(columns: Sequence[Scores], scoring: Scoring) -> list[list[str]]:
    """The header, then a label and each kind's figure."""
    labels = {
        "fleet_model": "fleet model from the other units",
        "units": "units scored",
        "predictions": f"predictions, at {', '.join(f'{at:g}' for at in scoring.at)}% of life",
        "learning": "no answer yet",
        "beyond_horizon": "p50 beyond the horizon (not in mean or RMSE)",
        "mean_error": "mean error of p50, share of life",
        "median_error": "median error of p50, share of life",
        "rmse": f"RMSE of p50, {columns[0]['age_unit']}",
        "coverage": "90% interval holds the truth (aim: 90%)",
        "late_share": "p05 is late (aim: 5% at most)",
        "p05_over_truth": "median p05, share of the truth",
        "alpha_lambda": f"α-λ accuracy: p50 within {scoring.alpha * 100:g}% of the truth",
        "prognostic_horizon": "prognostic horizon, share of life",
    }
    rows = [["", *(scores["kind"] for scores in columns)]]
    for key, label in labels.items():
        if key not in ("learning", "beyond_horizon") or any(scores[key] for scores in columns):
            rows.append([label, *(_figure(key, scores[key]) for scores in columns)])
    for number, at in enumerate(scoring.at):
        errors = [scores["by_life"][number]["median_error"] for scores in columns]
        rows.append([f"median error at {at:g}% of life", *(_figure("", e) for e in errors)])
    return rows


def score_table(columns: Sequence[Scores], scoring: Scoring) -> str:
    rows = score_rows(columns, scoring)
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        "  ".join([label.ljust(first), *map(str.rjust, figures, widths)])
        for label, *figures in rows
    ]
    for note in dict.fromkeys(note for scores in columns for note in scores["notes"]):
        kinds = [scores["kind"] for scores in columns if note in scores["notes"]]
        lines += ["", note if len(kinds) == len(columns) else f"{', '.join(kinds)}: {note}"]
    return "\n".join(lines)


def _figure(key: str, value: float | None) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if key == "rmse":
        return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.3g}"
    return str(value) if isinstance(value, int) else f"{value:.1%}"
