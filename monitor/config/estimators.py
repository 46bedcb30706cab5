"""Builds an asset's estimators and puts them in running order."""

from collections.abc import Mapping
from typing import Any

from monitor.config.plan import ClockPlan, EstimatorPlan, InputPlan
from monitor.config.problems import Key, Problems
from monitor.config.sections import EstimatorSection, SignalSection
from monitor.contract.errors import InputError, SettingError, suggestion
from monitor.contract.estimator import Estimator, Setup
from monitor.contract.plugins import load_plugin
from monitor.contract.time import HOUR, MINUTE, YEAR, parse_duration
from monitor.contract.units import conversion, quantity

_HORIZON_HOURS = 50 * YEAR / HOUR
_HORIZON_COUNTS = 1e9


class _BrokenDependency(Exception):
    """An estimator rests on one whose mistake is already recorded."""


class EstimatorPlanner:
    def __init__(
        self,
        tables: Mapping[str, dict[str, Any]],
        signals: Mapping[str, SignalSection],
        problems: Problems,
        key: Key,
    ) -> None:
        self._tables = tables
        self._signals = signals
        self._units = {name: signal.unit for name, signal in signals.items()}
        self._problems = problems
        self._key = key
        self._plans: dict[str, EstimatorPlan] = {}
        self._tried: set[str] = set()
        self._underway: list[str] = []

    def plan_all(self) -> dict[str, EstimatorPlan]:
        for name in self._tables:
            self._try(name)
        return self._plans

    def _try(self, name: str) -> None:
        if name in self._tried:
            return
        self._tried.add(name)
        self._underway.append(name)
        try:
            with self._problems.at(*self._key, name):
                self._plans[name] = self._plan(name)
        except _BrokenDependency:
            pass
        self._underway.pop()

    def _dependency(self, key: str, name: str) -> EstimatorPlan:
        if name not in self._tables:
            raise SettingError(key, f'no estimator "{name}"{suggestion(name, self._tables)}')
        if name in self._underway:
            loop = " -> ".join([*self._underway[self._underway.index(name) :], name])
            raise SettingError(key, f"a cycle between estimators: {loop}; remove one of its links")
        self._try(name)
        if name not in self._plans:
            raise _BrokenDependency
        return self._plans[name]

    def _signal(self, key: str, name: str) -> SignalSection:
        if name not in self._signals:
            raise SettingError(key, f'no signal "{name}"{suggestion(name, self._signals)}')
        return self._signals[name]

    def _plan(self, name: str) -> EstimatorPlan:
        table, key = self._tables[name], (*self._key, name)
        common = EstimatorSection.model_fields
        section = self._problems.validate(
            EstimatorSection, {k: v for k, v in table.items() if k in common}, key
        )
        if section is None:
            raise _BrokenDependency
        try:
            kind: type[Estimator[Any, Any]] = load_plugin("estimators", section.kind)
        except InputError as error:
            raise SettingError("kind", str(error)) from None
        own = {k: v for k, v in table.items() if k not in common}
        settings = self._problems.validate(kind.settings_model, own, key, common)
        if settings is None:
            raise _BrokenDependency

        clock = self._clock(section.clock)
        estimator = kind(settings, self._setup(section, clock))
        named = estimator.sources().items()
        sources = [self._dependency(field, other) for field, others in named for other in others]
        if "clock" not in table and len({source.clock for source in sources}) == 1:
            clock = sources[0].clock
            estimator = kind(settings, self._setup(section, clock))
        self._check_common_keys(section, estimator)
        inputs = self._inputs(estimator)

        behind = [*sources, *([self._plans[clock.estimator]] if clock.estimator else [])]
        signals = {*(source.signal for source in inputs.values()), *section.when}
        signals = signals.union(filter(None, [clock.signal]), *(plan.signals for plan in behind))
        grid = max([kind.evaluate_every, *(source.evaluate_every for source in sources)])
        return EstimatorPlan(
            name,
            section,
            estimator,
            inputs,
            clock,
            tuple(source.name for source in sources),
            grid if section.evaluate_every is None else section.evaluate_every,
            frozenset(signals),
        )

    def _clock(self, name: str) -> ClockPlan:
        if name == "calendar":
            return ClockPlan()
        if name in self._signals:
            unit = self._signals[name].unit
            if quantity(unit) == "time":
                return ClockPlan(name, "h", signal=name, scale=conversion(unit, "h")[0])
            if quantity(unit):
                raise SettingError("clock", f'"{name}" is in {unit}; name a counter instead')
            return ClockPlan(name, unit or "cycles", signal=name)
        owner, _, value = name.partition(".")
        if not value and owner not in self._tables:
            known = ["calendar", *self._signals]
            raise SettingError("clock", f'no clock "{name}"{suggestion(name, known)}')
        offered = self._dependency("clock", owner).estimator.clocks
        if value not in offered:
            known = ["calendar", *(f"{owner}.{clock}" for clock in offered)]
            raise SettingError("clock", f'"{name}" is not a clock{suggestion(name, known)}')
        return ClockPlan(name, "h", estimator=owner, value=value)

    def _setup(self, section: EstimatorSection, clock: ClockPlan) -> Setup:
        if section.installed is not None and not clock.is_calendar:
            raise SettingError("installed", "applies to the calendar clock only; remove one")
        try:
            horizon = _horizon(section.rul_horizon, clock)
        except ValueError as error:
            raise SettingError("rul_horizon", str(error)) from None
        return Setup(self._units, clock.name, clock.unit, horizon, section.installed)

    def _check_common_keys(self, section: EstimatorSection, estimator: Estimator[Any, Any]) -> None:
        for gate in section.when:
            self._signal("when", gate)
        for key in ("when", "window", "restart_on"):
            if getattr(section, key) and not estimator.inputs():
                raise SettingError(key, f'"{section.kind}" reads no signal; remove this key')
        if section.window and estimator.clocks:
            raise SettingError("window", "a mean would hide stops and starts; remove this key")
        if estimator.accumulates and (section.window or 0) > 5 * MINUTE:
            raise SettingError("window", "a mean over more than 5m would hide damage; shorten it")
        if section.restart_on:
            if estimator.accumulates:
                raise SettingError("restart_on", "would drop consumed life; remove this key")
            if not self._dependency("restart_on", section.restart_on).estimator.finds_onsets:
                raise SettingError("restart_on", "name an estimator that finds change points")

    def _inputs(self, estimator: Estimator[Any, Any]) -> dict[str, InputPlan]:
        inputs = {}
        for key, wanted in estimator.inputs().items():
            unit = self._signal(key, wanted.signal).unit
            try:
                scale, offset = conversion(unit, wanted.unit) if wanted.unit else (1.0, 0.0)
            except ValueError as error:
                raise SettingError(key, f'signal "{wanted.signal}": {error}') from None
            inputs[key] = InputPlan(wanted.signal, scale, offset)
        return inputs


def _horizon(written: float | str | None, clock: ClockPlan) -> float:
    if written is None:
        return _HORIZON_HOURS if clock.unit == "h" else _HORIZON_COUNTS
    if isinstance(written, str) and clock.unit != "h":
        raise ValueError(f"the clock counts {clock.unit}, so give a number")
    horizon = parse_duration(written) / HOUR if isinstance(written, str) else written * clock.scale
    if horizon <= 0:
        raise ValueError("must be above zero")
    return horizon
