"""Joining distributions of life that are given by their percentiles."""

from collections.abc import Callable, Sequence

import numpy as np

from monitor.api import Floats, Rul

_LEVELS = np.concatenate(([0.0], Rul.LEVELS, [1.0]))
_ROUNDING = 1e-12


def pooled(lives: Sequence[Rul]) -> Rul:
    """The equal mixture. Sources that agree do not narrow it, since they may share their errors."""
    return _joined(lives, lambda failed: failed.mean(axis=0))


def earliest(lives: Sequence[Rul]) -> Rul:
    """The first of independent lives. Modes that age together would fail no sooner than this."""
    return _joined(lives, lambda failed: 1 - (1 - failed).prod(axis=0))


def chances_of_being_first(lives: Sequence[Rul]) -> list[float]:
    chances = []
    for number, rul in enumerate(lives):
        times = rul.quantiles[np.isfinite(rul.quantiles)]
        before = np.nextafter(times, -np.inf)
        others = [1 - _failed_by(other, before) for n, other in enumerate(lives) if n != number]
        chances.append(float(np.prod([np.ones(len(times)), *others], axis=0).sum()) / 99)
    return chances


def _knots(rul: Rul) -> Floats:
    """The finite percentiles, with the outermost 1% spread over twice the next one's width."""
    finite = rul.quantiles[np.isfinite(rul.quantiles)]
    if len(finite) < 2:
        return np.repeat(finite, 2)
    knots = np.append(max(finite[0] - 2 * (finite[1] - finite[0]), 0.0), finite)
    if len(finite) == len(rul.quantiles):
        return np.append(knots, finite[-1] + 2 * (finite[-1] - finite[-2]))
    return knots


def _failed_by(rul: Rul, times: Floats) -> Floats:
    if not len(knots := _knots(rul)):
        return np.zeros(len(times))
    shares: Floats = np.interp(times, knots, _LEVELS[: len(knots)], left=0.0)
    return shares


def _joined(lives: Sequence[Rul], join: Callable[[Floats], Floats]) -> Rul:
    knots = np.concatenate([_knots(rul) for rul in lives])
    # The instant before each knot keeps a jump in probability a jump.
    times = np.unique([-1.0, *knots, *np.nextafter(knots, -np.inf)])
    failed = np.maximum.accumulate(join(np.array([_failed_by(rul, times) for rul in lives])))
    after = failed.searchsorted(Rul.LEVELS - _ROUNDING)
    reached = after < len(times)
    after = after[reached]
    short = (failed[after] - Rul.LEVELS[reached]) / (failed[after] - failed[after - 1])
    quantiles = np.full(len(Rul.LEVELS), np.inf)
    quantiles[reached] = times[after] - short.clip(0, 1) * (times[after] - times[after - 1])
    return Rul(np.maximum.accumulate(np.maximum(quantiles, 0.0)))
