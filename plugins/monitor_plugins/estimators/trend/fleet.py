"""A fleet's model: its mean path over the share of life used, and how units depart from it.

Given a unit's life, its readings are jointly normal. Levels are in shares of the fleet's rise, from
0 when new to 1 at failure, and ages are in typical lives.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from monitor.api import Floats
from monitor_plugins.estimators.trend.pooling import Cells

SHARES = np.linspace(0, 1, 101)
"""The shares of life at which the path is tabulated."""
_TIME_CONSTANTS = (0.03, 0.15)
_LEAST_VARIANCE = 1e-8
# Surges are sine waves over the life, from one whole wave up, each weaker than the last.
_SURGE_SPECTRUM = (2 / np.arange(2, 7)) ** 3


class Variances(NamedTuple):
    """The ways in which a unit departs from the mean path."""

    start: float
    """Of its level when new."""
    end: float
    """Of its level at failure."""
    bend: float
    """Of how far it is ahead at mid-life, as a share of life."""
    surges: float
    """Of the same in shorter spells of fast and slow wear."""
    pace: float
    """Of its progress, which is Brownian, over one life."""
    fast_wander: float
    slow_wander: float
    noise: float
    growing_noise: float
    """Of noise in proportion to the rise so far, at failure."""


@dataclass(frozen=True)
class Fleet:
    new_level: float
    """In the signal's unit, negated if the signal falls."""
    rise: float
    path: Floats
    """From 0 to 1, strictly rising."""
    typical_life: float
    life_spread: float
    """The standard deviation of the logarithm of life."""
    units: float
    """How many whole lives the fleet's histories are worth."""
    variances: Variances
    fails_at_level: bool
    """Failure is the signal's reaching a level, so wander can bring it about."""
    widening: float = 1.0
    """The factor by which intervals had to be widened to hold the fleet's own lives."""

    @cached_property
    def slopes(self) -> Floats:
        return np.asarray(np.gradient(self.path, SHARES))

    def scaled(self, cells: Cells) -> Cells:
        """From the signal's unit and the clock's to the model's own."""
        starts, ends, ages = (column / self.typical_life for column in cells.columns()[:3])
        return Cells(starts, ends, ages, (cells.values - self.new_level) / self.rise, cells.counts)

    def level_at(self, shares: Floats) -> Floats:
        """The mean path, which goes straight on past failure."""
        levels: Floats = np.interp(shares, SHARES, self.path)
        return levels + self.slopes.item(-1) * np.maximum(shares - 1, 0)

    def noise(self, levels: Floats, counts: Floats) -> Floats:
        per_reading = self.variances.noise + self.variances.growing_noise * levels**2
        return per_reading / counts + _LEAST_VARIANCE

    def covariance(
        self,
        shares: Floats,
        ages: Floats,
        counts: Floats,
        left: Floats,
        leads: Sequence[Floats] = (),
    ) -> Floats:
        """Of cells, given the share of life that each is at and the age that is `left` after it.

        The last axis is the cell, in order of age; the others broadcast. `leads` are any further
        independent errors in the shares, as standard deviations.
        """
        of = self.variances
        levels, slopes = self.level_at(shares), np.interp(shares, SHARES, self.slopes)
        modes = [(of.start, 1 - levels), (of.end, levels), *((1.0, slopes * one) for one in leads)]
        wave, before, turn = slopes * np.sin(np.pi * shares), 0 * shares, 2 * np.cos(np.pi * shares)
        for variance in (of.bend, *(of.surges * _SURGE_SPECTRUM)):
            modes.append((variance, wave))
            wave, before = turn * wave - before, wave
        lags = np.abs(ages[..., :, None] - ages[..., None, :])
        wander = np.zeros_like(lags)
        for variance, tau in zip((of.fast_wander, of.slow_wander), _TIME_CONSTANTS, strict=True):
            wander += variance * np.exp(-lags / tau)
            if self.fails_at_level:
                # The path ends short of the threshold by as much as the wander at failure.
                memory = np.exp(-np.minimum(left / tau, 30))
                modes += [(-variance, memory), (variance, levels - memory)]
        shapes = np.stack([shape for _, shape in modes], axis=-2)
        weighted = shapes * np.array([[variance] for variance, _ in modes])
        total: Floats = weighted.swapaxes(-1, -2) @ shapes
        total += wander
        # A Brownian bridge: cov(u, v) = u (1 - v) for u before v.
        bridge = (of.pace * slopes * shares)[..., None, :] * (slopes * (1 - shares))[..., :, None]
        total += np.where(np.tri(shares.shape[-1], dtype=np.bool_), bridge, bridge.swapaxes(-1, -2))
        np.einsum("...ii->...i", total)[...] += self.noise(levels, counts)
        return total

    def until(self, level: float) -> tuple[Self, float]:
        """The same fleet if it failed at another level, and its life as a share of the old one.

        Past the old level the path keeps bending as it did over its last third.
        """
        growth = max(3 * float(np.log(self.slopes[-1] / self.slopes[67])), 1e-6)
        if level > 1:
            share = 1 + float(np.log1p(growth * (level - 1) / self.slopes[-1])) / growth
        else:
            share = float(np.interp(level, self.path, SHARES))
        beyond = self.slopes[-1] * np.expm1(growth * np.maximum(share * SHARES - 1, 0)) / growth
        path = (np.interp(share * SHARES, SHARES, self.path) + beyond) / level
        old = self.variances
        # Departures that had closed by the old failure are still open, and spread the new lives.
        near, slope = min(share, 1), float(np.interp(share, SHARES, self.slopes))
        lead = (old.bend + old.surges) * (4 * near * (1 - near)) ** 2 + old.pace * near * (1 - near)
        lead += old.start * (max(1 - level, 0) / slope) ** 2
        variances = Variances(*(np.array(old) / level**2))._replace(
            bend=old.bend, surges=old.surges, pace=old.pace / share, growing_noise=old.growing_noise
        )
        return replace(
            self,
            rise=self.rise * level,
            path=path,
            typical_life=self.typical_life * share,
            life_spread=min(
                float(np.sqrt(self.life_spread**2 + lead / share**2)), self.life_spread + 1
            ),
            variances=variances,
        ), share
