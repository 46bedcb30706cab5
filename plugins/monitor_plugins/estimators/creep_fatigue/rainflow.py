"""Streaming rainflow counting (ASTM E1049), whose whole state is a short list of open reversals."""

import itertools
from collections.abc import Iterable

import numpy as np

from monitor.api import Floats

_BLOCK = 256
_MOST_OPEN = 200


def count(residue: list[float], stresses: Iterable[float]) -> list[float]:
    """Extend the residue in place. Gives the range of each half cycle that this closes."""
    halves: list[float] = []
    for stress in stresses:
        if residue and stress == residue[-1]:
            continue
        if len(residue) > 1 and (stress > residue[-1]) == (residue[-1] > residue[-2]):
            residue[-1] = stress
        else:
            residue.append(stress)
        while len(residue) > 2:
            inner = abs(residue[-2] - residue[-3])
            if abs(stress - residue[-2]) < inner:
                break
            if len(residue) == 3:
                halves.append(inner)
                del residue[0]
            else:
                halves += (inner, inner)
                del residue[-3:-1]
        if len(residue) > _MOST_OPEN:
            halves.append(abs(residue.pop(0) - residue[0]))
    return halves


def open_halves(residue: list[float]) -> list[float]:
    return [abs(after - before) for before, after in itertools.pairwise(residue)]


def outline(stresses: Floats, harmless: float) -> list[float]:
    """A shorter history with the same extremes, and the same cycles of `harmless` or more.

    A stretch that spans less than that holds no such cycle, so its two extremes stand for it.
    """
    if len(stresses) <= _BLOCK:
        low, high = stresses.item(stresses.argmin()), stresses.item(stresses.argmax())
        return [low, high] if high - low < harmless else list(stresses.tolist())
    firsts = np.arange(0, len(stresses), _BLOCK)
    lows = np.minimum.reduceat(stresses, firsts).tolist()
    highs = np.maximum.reduceat(stresses, firsts).tolist()
    kept: list[float] = []
    for first, low, high in zip(firsts.tolist(), lows, highs, strict=True):
        kept += (low, high) if high - low < harmless else stresses[first : first + _BLOCK].tolist()
    return kept
