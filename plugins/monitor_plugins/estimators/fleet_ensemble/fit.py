"""`fit fleet_ensemble`: regress remaining life on the level, over units that ran to failure."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import stdtrit

from monitor.api import Fit, FitOptions, Floats, History, InputError, Rul, Table, histories
from monitor_plugins.estimators.fleet_ensemble.fleet import Fleet, Quadratic, bernstein
from monitor_plugins.estimators.unit_ensemble.faults import believable, reading_noise

MEMBERS = 25
_FEWEST_UNITS = 3
_FEWEST_READINGS = 3
_MOST_READINGS = 200
_FOLDS = 10
_PIECES = (1, 2, 4, 8, 16)
_WORTH_A_CURVE = 0.95
"""More pieces must bring the squared validation error down to this share."""


class _Unit(NamedTuple):
    levels: Floats
    lives: Floats


def fit_fleet_ensemble(table: Table, options: FitOptions) -> Fit:
    if options.extra:
        raise InputError(f"fit fleet_ensemble has no option {', '.join(options.extra)}")
    fleet = histories(_without_spikes(table, options), options)
    sign = 1 if fleet[0].rising else -1
    units = [unit for history in fleet if (unit := _run_to_failure(history, sign))]
    censored = sum(history.life is None for history in fleet)
    if len(units) < _FEWEST_UNITS:
        raise InputError(
            f"{table.source}: too few units: {len(units)} of {len(fleet)} ran to failure with "
            f"{_FEWEST_READINGS} readings or more, and fleet_ensemble needs {_FEWEST_UNITS}; "
            "check --threshold, or use `fit trend`, which also learns from units that survive"
        )
    levels, lives = (np.concatenate(column) for column in zip(*units, strict=True))
    if not np.ptp(levels) or np.corrcoef(levels, lives)[0, 1] > -0.1:
        raise InputError(
            f"{table.source}: the value says nothing of remaining life: "
            f"it does not {'rise' if sign > 0 else 'fall'} as the units near failure"
        )

    generator = np.random.default_rng(0)
    knots = _choose_knots(units, levels)
    members = _ensemble(units, knots, generator)
    longest = float(members.mean(axis=0).max())
    predicted, model_variance = _validate(units, knots, generator)
    misses = lives - np.concatenate(predicted)
    used = np.concatenate([life[0] - life[1:] for life in predicted])
    taken = np.concatenate([unit.lives[0] - unit.lives[1:] for unit in units])
    freedom = min(MEMBERS, len(units) - 1)
    model = Fleet(
        direction="rising" if sign > 0 else "falling",
        threshold=options.threshold,
        knots=knots.tolist(),
        members=members.tolist(),
        longest=longest,
        process=_variance_curve(lives - misses, misses**2, model_variance, longest),
        progress=_variance_curve(used, (taken - used) ** 2, 0 * used, longest),
        noise=float(np.median([reading_noise(unit.levels) for unit in units])),
        scores=stdtrit(freedom, Rul.LEVELS).tolist(),
        unlike=float(stdtrit(freedom, 0.999)),
    )
    summary = {
        "units": len(units),
        "censored": censored,
        "direction": model.direction,
        "regressor": "line" if len(knots) == 2 else f"curve of {len(knots) - 1} pieces",
        "validation_rmse": float(np.sqrt(np.mean(misses**2))),
    }
    if censored:
        summary["note"] = "units that did not fail are left out, so lives lean short"
    fitted_on = {"units": len(units), "censored": censored, "readings": len(levels)}
    return Fit(model.model_dump(mode="json"), summary, fitted_on)


def _without_spikes(table: Table, options: FitOptions) -> Table:
    """A spike over the threshold would otherwise pass for the unit's failure."""
    names: list[str] = []
    ages, values = [], []
    for whole in histories(table, replace(options, ends_in_failure=True)):
        stretches = np.array_split(np.arange(len(whole.ages)), -(-len(whole.ages) // 64))
        keep = np.concatenate([believable(whole.ages[s], whole.values[s]) for s in stretches])
        keep[-2:] = True  # A real failure may be as sudden.
        names += [whole.unit] * int(keep.sum())
        ages.append(whole.ages[keep])
        values.append(whole.values[keep])
    parsed = {"age": np.concatenate(ages), "value": np.concatenate(values)}
    return Table(table.source, {"unit": names, "age": (), "value": ()}, parsed, ())


def _run_to_failure(history: History, sign: int) -> _Unit | None:
    if history.life is None:
        return None
    rows = np.flatnonzero(history.ages <= history.life)
    if len(rows) < _FEWEST_READINGS:
        return None
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_READINGS)).round().astype(int)]
    return _Unit(sign * history.values[rows], history.life - history.ages[rows])


def _regress(units: list[_Unit], knots: Floats) -> Floats:
    """Least-squares lives at the knots, such that life never rises with the level."""
    levels, lives = (np.concatenate(column) for column in zip(*units, strict=True))
    weights = np.concatenate([np.full(len(unit.lives), len(unit.lives) ** -0.5) for unit in units])
    ahead = np.clip((knots[1:] - levels[:, None]) / np.diff(knots), 0, 1)
    # The life at the last knot may have either sign; each piece before it only adds.
    design = np.column_stack((ahead, np.ones(len(levels)), -np.ones(len(levels))))
    scale = lives.max()
    steps = nnls(design * weights[:, None], lives / scale * weights, maxiter=2000)[0] * scale
    return np.append(steps[:-2], steps[-2] - steps[-1])[::-1].cumsum()[::-1]


def _folds(units: list[_Unit]) -> list[tuple[list[_Unit], range]]:
    """The units to train on, and the numbers of those held out."""
    folds = min(_FOLDS, len(units))
    held_out = [range(fold, len(units), folds) for fold in range(folds)]
    return [([u for n, u in enumerate(units) if n not in held], held) for held in held_out]


def _choose_knots(units: list[_Unit], levels: Floats) -> Floats:
    """A line, unless a curve does clearly better on units that it was not fitted to."""
    best, least = np.empty(0), np.inf
    for pieces in _PIECES:
        if pieces > 1 and len(levels) < 10 * pieces:
            break
        knots = np.unique(np.quantile(levels, np.linspace(0, 1, pieces + 1)))
        error = 0.0
        for training, held in _folds(units):
            curve = _regress(training, knots)
            for unit in (units[number] for number in held):
                error += float(np.mean((np.interp(unit.levels, knots, curve) - unit.lives) ** 2))
        if error < _WORTH_A_CURVE * least:
            best, least = knots, error
    return best


def _ensemble(units: list[_Unit], knots: Floats, generator: np.random.Generator) -> Floats:
    """Two-stage bootstrap: units, each drawn equally often over the ensemble, then their points."""
    members = []
    for numbers in generator.permutation(np.tile(range(len(units)), MEMBERS)).reshape(MEMBERS, -1):
        drawn = []
        for levels, lives in (units[number] for number in numbers):
            rows = generator.integers(len(levels), size=len(levels))
            drawn.append(_Unit(levels[rows], lives[rows]))
        members.append(_regress(drawn, knots))
    return np.array(members)


def _validate(
    units: list[_Unit], knots: Floats, generator: np.random.Generator
) -> tuple[list[Floats], Floats]:
    """Each unit's predicted lives from an ensemble that never saw it, and their model variance."""
    answers = {}
    for training, held in _folds(units):
        members = _ensemble(training, knots, generator)
        for number in held:
            answers[number] = np.array([np.interp(units[number].levels, knots, m) for m in members])
    ordered = [answers[number] for number in range(len(units))]
    variances = [answer.var(axis=0, ddof=1) for answer in ordered]
    return [answer.mean(axis=0) for answer in ordered], np.concatenate(variances)


def _variance_curve(lives: Floats, squares: Floats, known: Floats, longest: float) -> Quadratic:
    """Fit squared misses less their known part, weighted so that small variances count too."""
    basis, scale = bernstein(lives / longest), max(float(squares.mean()), (1e-4 * longest) ** 2)
    excess, weights = (squares - known) / scale, np.ones(len(lives))
    for _ in range(5):
        curve = np.maximum(nnls(basis * weights[:, None], excess * weights)[0], 1e-4)
        weights = 1 / (basis @ curve + known / scale + 0.01)
    first, middle, last = (curve * scale).tolist()
    return first, middle, last
