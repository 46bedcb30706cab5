"""The estimator interface.

An estimator is frozen settings, a plain state and two methods: take an observation, give a
result. Gates, windows, clocks, restarts, inspections, storage and publishing happen around it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from monitor.contract.estimate import Estimate, Event, Progress
from monitor.contract.observation import Batch, Observation
from monitor.contract.settings import Settings
from monitor.contract.time import DAY, HOUR, YEAR

SettingsT = TypeVar("SettingsT", bound=Settings)
StateT = TypeVar("StateT")


@dataclass(frozen=True, slots=True)
class Input:
    """A signal that an estimator reads."""

    signal: str
    unit: str | None = None
    """The unit to convert to; a signal that cannot be converted is a config error."""
    words: Mapping[str, float] = field(default_factory=dict)
    """Lower-case words that the signal may carry, and the numbers that stand for them."""


@dataclass(frozen=True, slots=True)
class Setup:
    """What the config says around an estimator's own keys."""

    units: Mapping[str, str | None] = field(default_factory=dict)
    """The unit of each of the asset's signals, by signal name."""
    clock: str = "calendar"
    """On the calendar, age is hours since `installed`, or else since the first observation."""
    clock_unit: str = "h"
    """`h`, or a counter's own unit."""
    horizon: float = 50 * YEAR / HOUR
    """How far to forecast, in `clock_unit`."""
    installed: int | None = None
    """When the part was new, if the config says."""


@dataclass(frozen=True, slots=True)
class Inspection:
    """An `inspect` command that stands: repeats, corrections and voids are already resolved."""

    id: str
    time: int
    age: float
    findings: Any
    """An instance of the estimator's `inspection_model`."""


@dataclass(frozen=True, slots=True)
class Context:
    """The moment at which a result is asked for."""

    time: int
    age: float
    """The last observation's age. For an estimator with no inputs: its clock's present value,
    carried on from the latest inspection if that was given a greater age."""
    seed: int = 0
    """The same at every call. Draw from `default_rng(seed)`, never from the state's generator."""
    inspections: Sequence[Inspection] = ()
    """In order of age."""
    sources: Mapping[str, Estimate] = field(default_factory=dict)
    """The estimates named by `Estimator.sources`, with RUL from now on this estimator's clock."""


@dataclass(frozen=True, slots=True)
class Example:
    """A small case that takes an estimator past `learning`, for the conformance suite."""

    settings: Mapping[str, Any]
    readings: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Columns of equal length by signal name, already in the units that the inputs ask for."""
    step: int = DAY
    setup: Setup = field(default_factory=Setup)
    inspections: Sequence[Mapping[str, Any]] = ()
    """Each has `age` and the kind's own fields."""
    sources: Mapping[str, Estimate] = field(default_factory=dict)


class Estimator(ABC, Generic[SettingsT, StateT]):
    """Subclass this and register it in the entry point group `turbine_monitor.estimators`.

    The instance holds nothing that changes. The state is a dataclass whose annotated fields are
    numbers, text, None, numpy arrays and generators, and lists, dicts and dataclasses of those.
    A field added in a later version needs a default, so that stored states still open.
    """

    settings_model: ClassVar[type[Settings]]
    state_model: ClassVar[type]
    inspection_model: ClassVar[type[Settings] | None] = None
    """The fields of its `inspect` command, if it takes one."""

    accumulates: ClassVar[bool] = False
    """It adds up consumed life, so a config edit carries its state on and never refits it."""
    result_keys: ClassVar[frozenset[str]] = frozenset()
    """Keys that only `result` reads: editing one keeps the state as it is."""
    evaluate_every: ClassVar[int] = HOUR
    """The default data-time grid on which alarm rules ask for a result; 0 is each observation."""
    tracked: ClassVar[tuple[str, ...]] = ()
    """Values that `observe_many` gives for every observation. Alarms judge these at each one."""
    clocks: ClassVar[tuple[str, ...]] = ()
    """Tracked values, in hours, that other estimators may use as their clock."""
    finds_onsets: ClassVar[bool] = False
    """Its events carry an onset, so `restart_on` and an alarm with no limit may name it."""

    def __init__(self, settings: SettingsT, setup: Setup) -> None:
        """Raise SettingError here for what the settings model alone cannot check."""
        self.settings = settings
        self.setup = setup

    @abstractmethod
    def inputs(self) -> Mapping[str, Input]:
        """The signals that it reads, by the config key that names each. The main one is first."""

    @abstractmethod
    def value_units(self) -> Mapping[str, str]:
        """Every name in `Estimate.values`, with its unit: "" for none, "text" for words."""

    @abstractmethod
    def start(self, generator: np.random.Generator) -> StateT:
        """The state before any observation. It may keep the generator."""

    def observe(self, state: StateT, observation: Observation) -> Iterable[Event] | None:
        """Update the state in place. An estimator with inputs overrides this or `observe_many`."""
        raise NotImplementedError

    @abstractmethod
    def result(self, state: StateT, context: Context) -> Estimate:
        """The present answer. It must leave the state as it is."""

    @classmethod
    @abstractmethod
    def example(cls) -> Example:
        """A case for the conformance suite."""

    def observe_many(self, state: StateT, batch: Batch) -> Progress:
        """Override for speed. How a history is cut into batches must not change the outcome."""
        events: list[Event] = []
        for observation in batch:
            events += self.observe(state, observation) or ()
        return Progress(events)

    def sources(self) -> Mapping[str, Sequence[str]]:
        """The estimators whose results it reads, by the config key that names them."""
        return {}

    def renew(self, generator: np.random.Generator, old: StateT) -> StateT:
        """The state of a new part, after `replace`. Override to leave out `initial`."""
        return self.start(generator)

    def carry_over(self, state: StateT) -> StateT:
        """Fit a state that `accumulates` to edited settings, keeping the life consumed."""
        return state

    def correct(self, state: StateT, counters: Mapping[str, float]) -> None:
        """Set counters, for the `correct` command. Raise ValueError to refuse."""
        raise ValueError("this kind has no counters to correct")
