"""The degradation law interface, for `particle_filter`.

A law says that some measure of the level, its *damage*, grows at a steady mean rate. Any law
d(level)/d(age) = rate × g(level) has this form, with damage = ∫ d(level) / g(level). So a span of
any length is one step, and the time to a threshold is a division.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Generic

from monitor.contract.estimator import SettingsT
from monitor.contract.observation import Floats
from monitor.contract.settings import Settings


class Law(ABC, Generic[SettingsT]):
    """Subclass this and register it in the entry point group `turbine_monitor.laws`."""

    settings_model: ClassVar[type[Settings]]
    """The keys of the estimator's `parameters` table."""
    uncertain: ClassVar[tuple[str, ...]]
    """The parameters that differ from part to part. Each one's mean is published by its name."""
    counts_cycles: ClassVar[bool] = False
    """Its age is in cycles. Otherwise it is in hours."""
    unit: ClassVar[str | None] = None
    """The unit that it needs the level in; None takes the signal as it comes."""
    new_level: ClassVar[float | None] = None
    """The level of a new part; None if only a reading can tell."""
    conditions: ClassVar[tuple[str, ...]] = ()
    """Which of `temperature` (K) and `speed` (rpm) its `loading` reads."""
    scatter_power: ClassVar[int] = 2
    """2 if process noise comes with time, as from a changing load; 1 if with the damage done."""

    def __init__(self, settings: SettingsT) -> None:
        self.settings = settings

    @abstractmethod
    def parameters(self, scores: Mapping[str, Floats]) -> Mapping[str, Floats]:
        """The prior: each uncertain parameter as a function of its standard normal score."""

    @abstractmethod
    def rate(self, parameters: Mapping[str, Floats]) -> Floats:
        """Mean damage per unit of age under the assumed conditions. It is positive."""

    @abstractmethod
    def scatter(self) -> float:
        """Process noise: a span adds damage of variance rate ** scatter_power × scatter × span."""

    def damage(self, level: float) -> float:
        """It rises with the level, and is minus infinity where the law does not apply."""
        return level

    def level(self, damage: float) -> float:
        """The inverse of `damage`. It may be infinite."""
        return damage

    def shape_error(self, learned_at: float, used_at: float) -> float:
        """The sd of the error in ln(rate), if it is learned at one level and used at another."""
        return 0.0

    def loading(self, measured: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """For rows of `conditions`: the rate as a multiple of the assumed one, and the scatter.

        NaN is a condition that was not measured, for which the law's assumption stands.
        """
        raise NotImplementedError
