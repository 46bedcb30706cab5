"""The plant file resolved: every name checked, every plugin built, estimators in running order."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from monitor.config.sections import (
    AlarmSection,
    EstimatorSection,
    HttpSection,
    MqttSection,
    SignalSection,
    StoreSection,
)
from monitor.contract.estimator import Estimator
from monitor.contract.output import AssetOutline, EstimatorOutline, Output
from monitor.contract.settings import Settings

DATA_LOST = "data_lost"
ESTIMATOR_FAULT = "estimator_fault"
BUILT_IN_ALARMS = {DATA_LOST: "medium", ESTIMATOR_FAULT: "high"}
PERCENTILES = {"p05": 5, "p10": 10, "p50": 50, "p90": 90, "p95": 95}


@dataclass(frozen=True, eq=False, slots=True)
class SignalPlan:
    asset: str
    name: str
    section: SignalSection
    words: Mapping[str, float] = field(default_factory=dict)
    """Words that its estimators understand, and the numbers that stand for them."""


@dataclass(frozen=True, slots=True)
class ClockPlan:
    """An age axis: the calendar, a counter signal, or a value of another estimator."""

    name: str = "calendar"
    unit: str = "h"
    signal: str | None = None
    scale: float = 1.0
    """From the counter signal's unit to `unit`."""
    estimator: str | None = None
    value: str = ""

    @property
    def is_calendar(self) -> bool:
        return self.signal is None and self.estimator is None


@dataclass(frozen=True, slots=True)
class InputPlan:
    signal: str
    scale: float
    offset: float


@dataclass(frozen=True, eq=False, slots=True)
class EstimatorPlan:
    name: str
    section: EstimatorSection
    estimator: Estimator[Any, Any]
    inputs: Mapping[str, InputPlan]
    clock: ClockPlan
    sources: tuple[str, ...]
    evaluate_every: int
    signals: frozenset[str]
    """Every signal that its result rests on, also through gates, clocks and sources."""


@dataclass(frozen=True, eq=False, slots=True)
class AlarmPlan:
    name: str
    section: AlarmSection
    watches: Literal["signal", "rul", "value", "onset"]
    source: str
    """The signal or the estimator."""
    key: str
    """The percentile or the value."""
    unit: str
    above: float | None
    below: float | None
    deadband: float
    message: str


@dataclass(frozen=True, eq=False, slots=True)
class AssetPlan:
    name: str
    signals: Mapping[str, SignalPlan]
    estimators: Mapping[str, EstimatorPlan]
    """Each comes after those that it depends on."""
    alarms: Mapping[str, AlarmPlan]
    renamed_from: str | None = None

    def outline(self) -> AssetOutline:
        estimators = {
            name: EstimatorOutline(plan.section.kind, plan.clock.unit, plan.estimator.value_units())
            for name, plan in self.estimators.items()
        }
        alarms = {name: plan.section.severity for name, plan in self.alarms.items()}
        return AssetOutline(estimators, {**alarms, **BUILT_IN_ALARMS})


@dataclass(frozen=True, slots=True)
class OutputPlan:
    kind: type[Output[Any]]
    settings: Settings


@dataclass(frozen=True, slots=True)
class Plant:
    path: Path
    mqtt: MqttSection
    http: HttpSection
    store: StoreSection
    outputs: Mapping[str, OutputPlan]
    assets: Mapping[str, AssetPlan]
