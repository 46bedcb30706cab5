"""Placing one rotor within the fleet: a lasting factor on the mean curve."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from monitor.api import Floats
from monitor_plugins.estimators.damage_growth.fleet import Curves, even_shares

_DRAWS = 1024
_DISAGREEMENT_SIGMAS = 3.0
_SHARES = even_shares(_DRAWS, 2)[:, 1]
_PRIOR_SHARES = np.concatenate(([1e-4, 1e-3, 4e-3], np.linspace(0.01, 0.99, 30), [0.996, 0.999]))
_LIKELY_SCORES = np.linspace(-4.5, 4.5, 25)


class Measurement(NamedTuple):
    age: float
    damage: float
    error: float


class Placement(NamedTuple):
    curves: Curves
    """Joint draws of this rotor's curves."""
    factor: float
    consistent: bool
    """One factor explains all the inspections."""


def place(
    fleet: Curves, spread: float, freedom: int, measurements: Sequence[Measurement]
) -> Placement:
    """Where inspections disagree the latest lead, but worse ones before them keep a quarter of
    the weight: damage does not heal, so one or the other is wrong.
    """
    *earlier, latest = _runs(fleet, measurements)
    curves, factor = _updated(fleet, spread, freedom, latest)
    if earlier:
        worst = max([latest, *earlier], key=lambda run: _factor(fleet, run)[0].mean())
        if worst is not latest:
            doubt = _updated(fleet, spread, freedom, worst)[0]
            curves = Curves(*np.hstack((curves, curves, curves, doubt)))
    return Placement(curves, factor, not earlier)


def _runs(fleet: Curves, measurements: Sequence[Measurement]) -> list[list[Measurement]]:
    """The inspections, cut wherever one does not fit the factor of those just before it."""
    runs = [list(measurements[:1])]
    for one in measurements[1:]:
        (old, old_variance), (new, new_variance) = _factor(fleet, runs[-1]), _factor(fleet, [one])
        gap = new - old
        error = math.sqrt((old_variance + new_variance).mean() + gap.var())
        if abs(gap.mean()) > _DISAGREEMENT_SIGMAS * error:
            runs.append([])
        runs[-1].append(one)
    return runs


def _factor(fleet: Curves, measurements: Sequence[Measurement]) -> tuple[Floats, Floats]:
    """For each curve, the least-squares factor and its variance."""
    expected = np.array([fleet.mean(one.age) / one.error for one in measurements])
    found = np.array([one.damage / one.error for one in measurements])
    precision = (expected**2).sum(axis=0)
    return found @ expected / precision, 1 / precision


def _updated(
    fleet: Curves, spread: float, freedom: int, measurements: Sequence[Measurement]
) -> tuple[Curves, float]:
    """Joint draws of the rotor's curves, and its median factor."""
    if not measurements:
        factors = np.exp(np.clip(spread * stdtrit(freedom, _SHARES), -30, 30))
        draws = fleet.take(np.arange(_DRAWS) * len(fleet.alpha_mean) // _DRAWS)
        return draws._replace(alpha_mean=draws.alpha_mean * factors), 1.0

    # For each curve, a grid of ln factor that is fine where the prior or the likelihood is high.
    best, variance = (column[:, None] for column in _factor(fleet, measurements))
    likely = np.log(np.maximum(best + _LIKELY_SCORES * np.sqrt(variance), 1e-3))
    prior = np.clip(spread * stdtrit(freedom, _PRIOR_SHARES), -30, 30)
    edges = np.sort(np.hstack((likely, np.tile(prior, (len(best), 1)))), axis=1)
    middles, widths = (edges[:, 1:] + edges[:, :-1]) / 2, np.diff(edges, axis=1)
    misfit = sum(
        ((one.damage - best * fleet.mean(one.age)[:, None]) / one.error) ** 2
        for one in measurements
    )
    log_density = -(misfit + (np.exp(middles) - best) ** 2 / variance) / 2
    log_density -= (freedom + 1) / 2 * np.log1p((middles / spread) ** 2 / freedom)
    mass = np.cumsum(np.exp(log_density - log_density.max()) * widths, axis=1)

    totals = np.cumsum(mass[:, -1])
    rows = totals.searchsorted((np.arange(_DRAWS) + 0.5) / _DRAWS * totals[-1])
    mass = np.pad(mass, ((0, 0), (1, 0)))[rows]
    wanted = _SHARES * mass[:, -1]
    each, cells = np.arange(_DRAWS), (mass < wanted[:, None]).sum(axis=1) - 1
    within = (wanted - mass[each, cells]) / (mass[each, cells + 1] - mass[each, cells])
    factors = np.exp(edges[rows, cells] + within * widths[rows, cells])
    draws = fleet.take(rows)
    return draws._replace(alpha_mean=draws.alpha_mean * factors), float(np.median(factors))
