"""The life that a rotor has used, and the account of each start."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from monitor.api import HOUR, Floats
from monitor_plugins.estimators.creep_fatigue import rainflow
from monitor_plugins.estimators.creep_fatigue.conduction import MODES
from monitor_plugins.estimators.creep_fatigue.curves import FatigueCurve
from monitor_plugins.estimators.creep_fatigue.interaction import THESIS, Wear
from monitor_plugins.estimators.creep_fatigue.settings import CreepFatigueSettings
from monitor_plugins.estimators.starts import Run
from monitor_plugins.estimators.usage import Usage

BASE_LOAD_RUN = 600 * HOUR
PAST_FIRST_GUESS = 24 * HOUR
"""The running time after which past hours are valued at the unit's own rate of creep."""
PAST_LEARNED = 720 * HOUR
"""The running time after which that value stands for good."""
_FEWEST_STARTS_OF_A_PEAKER = 3
_remembered_damage = lru_cache(maxsize=16)(FatigueCurve.damage)


@dataclass(slots=True)
class Place:
    curve: FatigueCurve
    creep: float = 0.0
    """Seen in the readings, as are the two below."""
    closed_fatigue: float = 0.0
    residue: list[float] = field(default_factory=list)
    earlier_creep: float = 0.0
    """From `initial` and corrections, as is the one below."""
    earlier_fatigue: float = 0.0
    estimated_creep: float = 0.0
    """The part of `earlier_creep` that was worked out from past hours."""
    estimated_fatigue: float = 0.0
    coupling: tuple[float, float] = (0.0, 1.0)
    least_term: float = 0.0
    widest_mpa: float = 0.0
    creep_at_roll: float = 0.0
    fatigue_at_last_start: float = 0.0

    def cycle(self, stresses: list[float], harmless_mpa: float) -> None:
        halves = rainflow.count(self.residue, stresses)
        if halves and max(halves) >= harmless_mpa:
            self.closed_fatigue += self.curve.damage([h for h in halves if h >= harmless_mpa]) / 2
            self.widest_mpa = max(self.widest_mpa, *halves)

    def fatigue(self) -> float:
        """Seen in the readings, with open half cycles."""
        harmless_mpa = self.curve.harmless_mpa
        halves = tuple(half for half in rainflow.open_halves(self.residue) if half >= harmless_mpa)
        return self.closed_fatigue + _remembered_damage(self.curve, halves) / 2

    def close_cycles(self) -> None:
        """Count the open half cycles for good, so that no later stress pairs with them."""
        self.closed_fatigue, self.residue = self.fatigue(), []

    def wear(self) -> Wear:
        creep = max(self.earlier_creep + self.creep, 0.0)
        fatigue = max(self.earlier_fatigue + self.fatigue(), 0.0)
        return Wear(creep, fatigue, *self.coupling, self.least_term)


@dataclass(slots=True)
class Life:
    places: list[Place]
    stress_basis: list[float]
    creep_basis: list[float]
    modes: Floats = field(default_factory=lambda: np.zeros(MODES))
    counted: int = 0
    """Time followed, less gaps past `max_gap`."""
    operating: int = 0
    starts: int = 0
    earlier_operating: int = 0
    earlier_starts: int = 0
    unvalued_hours: float = 0.0
    """Past hours whose creep is still being learned."""
    duty: Literal["base", "peak"] = "base"
    run: Run = field(default_factory=Run)
    start_class: str | None = None
    """Of the start whose transient is under way."""
    started_at: int = 0
    peak_mpa: float = 0.0
    hottest_celsius: float = 0.0
    """While running."""
    fastest_rpm: float = 0.0
    carried_over: bool = False
    usage: Usage = field(default_factory=Usage)
    """Of `totals`, by hours counted."""

    def copy(self) -> "Life":
        places = [replace(place, residue=list(place.residue)) for place in self.places]
        usage = replace(self.usage, marks=list(self.usage.marks))
        return replace(self, places=places, run=replace(self.run), usage=usage)

    def totals(self) -> list[float]:
        """Creep at each place, then fatigue, as seen in the readings."""
        return [*(place.creep for place in self.places), *(p.fatigue() for p in self.places)]

    def running_until_base_load(self) -> int:
        """The running time that would bring the finished runs to a base-load mean."""
        starts = self.earlier_starts + self.starts
        if starts < _FEWEST_STARTS_OF_A_PEAKER:
            return 0
        return BASE_LOAD_RUN * (starts - 1) - self.earlier_operating - self.operating

    def choose_duty(self, settings: CreepFatigueSettings, keep_damage: bool = True) -> None:
        found: Literal["base", "peak"] = "peak" if self.running_until_base_load() > 0 else "base"
        self.duty = found if settings.duty == "auto" else settings.duty
        own = settings.interaction.bore, settings.interaction.surface
        for place, given, usual in zip(self.places, own, THESIS[self.duty], strict=True):
            coupling = (given.alpha, given.beta) if given else usual
            if keep_damage and coupling != place.coupling:
                # A first guess at past creep must not become a floor.
                guess = place.estimated_creep if self.is_guessing else 0.0
                wear = place.wear()
                place.least_term = wear._replace(creep=max(wear.creep - guess, 0.0)).interaction
            place.coupling = coupling

    @property
    def is_guessing(self) -> bool:
        return self.unvalued_hours > 0 and self.operating < PAST_FIRST_GUESS

    def value_past_hours(self) -> None:
        """Put the past hours' creep at the rate seen so far."""
        if not self.unvalued_hours or self.is_guessing:
            return
        for place in self.places:
            estimate = place.creep * self.unvalued_hours * HOUR / self.operating
            place.earlier_creep += estimate - place.estimated_creep
            place.estimated_creep = estimate
        if self.operating >= PAST_LEARNED:
            self.unvalued_hours = 0.0
