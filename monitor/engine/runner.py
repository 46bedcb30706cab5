"""One estimator with its state: ages, restarts, inspections, and isolation when it fails."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.config.plan import EstimatorPlan
from monitor.contract.estimate import Estimate, Progress, Rul
from monitor.contract.estimator import Context, Inspection
from monitor.contract.observation import Batch, Times
from monitor.contract.time import HOUR, NEVER
from monitor.engine.clock import Clock
from monitor.engine.ids import stable_seed
from monitor.engine.inspections import Logbook
from monitor.engine.observations import Observations, remember


class Answer(NamedTuple):
    """An estimate, the time that its RUL counts from, and its clock's units per calendar hour."""

    estimate: Estimate
    time: int
    usage: float | None


@dataclass(slots=True)
class RunnerState:
    seed: int
    born: int = NEVER
    """When `replace` fitted this part. Earlier observations are the old part's."""
    origin: int | None = None
    """On the calendar, the time at which the age was zero."""
    clock_origin: float | None = 0.0
    """On another clock, its reading then. None carries on from `age` at the next observation."""
    time: int = NEVER
    age: float = 0.0
    last_due: int = NEVER
    unjudged: bool = False
    onset: int = NEVER
    memory: Observations | None = None
    logbook: Logbook = field(default_factory=Logbook)
    fault: str | None = None
    found_onset: int = NEVER
    """The latest onset that it announced."""
    resumes_after: int = NEVER
    """Back from the archive, it has already had everything up to here."""
    note: str | None = None
    """What the latest config edit did to it."""


class Runner:
    def __init__(self, plan: EstimatorPlan, state: RunnerState, own: Any = None) -> None:
        self.plan = plan
        self.estimator = plan.estimator
        self.state = state
        self.own = own
        self.unread: Any = None
        """A stored state that its plugin could not open. It is kept as it is."""
        self.revision = 0
        """Rises whenever the answer may have changed."""
        self._answer: tuple[int, Estimate] | None = None
        if own is None:
            self.start_over()

    def generator(self) -> np.random.Generator:
        return np.random.default_rng([self.state.seed, 0])

    def fail(self, cause: Exception | str) -> None:
        text = cause if isinstance(cause, str) else f"{type(cause).__name__}: {cause}"
        self.state.fault = self.state.fault or text[:300]
        self.revision += 1

    def start_over(self) -> None:
        try:
            self.own = self.estimator.start(self.generator())
        except Exception as error:
            self.fail(error)
        self.revision += 1

    @property
    def sees_after(self) -> int:
        return max(self.state.born, self.state.resumes_after)

    def sees(self, times: Times) -> NDArray[np.bool_]:
        """Which of a feed's observations are news to it, and hold nothing of an earlier part."""
        if width := self.plan.section.window:
            return times // width * width >= self.sees_after
        return times > self.sees_after

    def observe(self, batch: Batch) -> Progress:
        """Take a feed's observations."""
        if self.plan.section.restart_on:
            self.state.memory = remember(self.state.memory, batch)
        self.state.unjudged = True
        return self._observe(batch)

    def _observe(self, batch: Batch) -> Progress:
        if self.state.fault:
            return Progress()
        keys = self.plan.inputs
        own = Batch(
            batch.times,
            self._ages(batch),
            dict(zip(keys, batch.values.values(), strict=True)),
            dict(zip(keys, batch.overdue.values(), strict=True)),
        )
        self.revision += 1
        try:
            progress = self.estimator.observe_many(self.own, own)
            if missing := [name for name in self.estimator.tracked if name not in progress.tracks]:
                raise LookupError(f"{missing[0]} is not tracked")
        except Exception as error:
            self.fail(error)
            return Progress()
        self.state.time, self.state.age = own.times.item(-1), own.ages.item(-1)
        return progress

    def _ages(self, batch: Batch) -> np.ndarray:
        state = self.state
        if self.plan.clock.is_calendar:
            if state.origin is None:
                state.origin = batch.times.item(0) - round(state.age * HOUR)
            return np.maximum((batch.times - self._origin()) / HOUR, 0)
        if state.clock_origin is None:
            state.clock_origin = batch.ages.item(0) - state.age
        return np.maximum(batch.ages - state.clock_origin, 0)

    def _origin(self) -> int:
        installed = self.plan.section.installed
        if installed is not None and self.state.born == NEVER:
            return installed
        return NEVER if self.state.origin is None else self.state.origin

    def restart(self, onset: int) -> None:
        """Refit from the remembered observations since the onset."""
        memory = self.state.memory
        if memory is None or onset <= self.state.born:
            return
        self.state.onset, self.state.unjudged = onset, True
        self.start_over()
        if len(since := memory[memory.times >= onset]):
            self._observe(since.batch())

    def renew(self, time: int, clock_age: float) -> None:
        """Begin a new part."""
        seed = stable_seed(self.state.seed, time)
        origin = None if time == NEVER else time
        clock_origin = None if math.isnan(clock_age) else clock_age
        self.state = RunnerState(seed, max(time, NEVER + 1), origin, clock_origin, time=time)
        self.unread = None
        try:
            self.own = self.estimator.renew(self.generator(), self.own)
        except Exception as error:
            self.fail(error)
        self.revision += 1

    def clock_age(self, time: int, clock: Clock) -> float:
        """The part's age by its clock alone; NaN if a counter has never been read."""
        if not self.plan.clock.is_calendar:
            return max(clock.age_at(time) - (self.state.clock_origin or 0.0), 0.0)
        return 0.0 if NEVER in (time, self._origin()) else max((time - self._origin()) / HOUR, 0.0)

    def answer(self, now: int, clock: Clock, sources: Mapping[str, Answer]) -> Answer:
        usage = 1.0 if self.plan.clock.is_calendar else clock.usage()
        if usage is None and self.plan.clock.unit == "h":
            usage = 1.0
        state = self.state
        if self.plan.inputs and not sources:
            if not self._answer or self._answer[0] != self.revision:
                estimate = self._estimate(state.time, state.age, {})
                self._answer = self.revision, estimate
            return Answer(self._answer[1], state.time, usage)
        age = self.clock_age(now, clock)
        standing = state.logbook.standing()
        if math.isnan(age) and not standing and not sources:
            return Answer(
                Estimate("learning", notes=["Its clock has not been read yet."]), now, usage
            )
        age = max([np.nan_to_num(age) + state.logbook.lead(), *(entry.age for entry in standing)])
        converted = {name: _on_clock(source, now, usage) for name, source in sources.items()}
        time = max([now, *(entry.time for entry in state.logbook.entries if now == NEVER)])
        return Answer(self._estimate(time, float(age), converted), time, usage)

    def _estimate(self, time: int, age: float, sources: Mapping[str, Estimate]) -> Estimate:
        if not self.state.fault:
            try:
                context = Context(time, age, self.state.seed, self._inspections(), sources)
                return self._checked(self.estimator.result(self.own, context))
            except Exception as error:
                self.fail(error)
        return Estimate("learning")

    def _inspections(self) -> list[Inspection]:
        if (model := self.estimator.inspection_model) is None:
            return []
        return [
            Inspection(entry.id, entry.time, entry.age, model.model_validate(entry.findings))
            for entry in self.state.logbook.standing()
        ]

    def _checked(self, estimate: Estimate) -> Estimate:
        for name, value in estimate.values.items():
            if value is not None and not isinstance(value, str):
                _number(name, value)
        rul = None
        if estimate.status == "exceeded":
            rul = Rul(np.zeros(len(Rul.LEVELS)))
        elif estimate.status == "ok" and estimate.rul is not None:
            lives = np.maximum(estimate.rul.quantiles, 0.0)
            _number("the remaining life", lives.sum())
            rul = Rul(np.where(lives > self.estimator.setup.horizon, np.inf, lives))
        return Estimate(estimate.status, rul, estimate.values, estimate.notes, estimate.details)


def _number(name: str, value: float) -> float:
    if math.isnan(value):
        raise ArithmeticError(f"{name} is NaN")
    return value


def _on_clock(source: Answer, now: int, usage: float | None) -> Estimate:
    """A source's estimate with its RUL counted from `now`, at the reader's usage."""
    estimate, pace = source.estimate, source.usage
    if estimate.rul is None or estimate.status != "ok":
        return estimate
    lives = estimate.rul.quantiles
    if pace and NEVER not in (now, source.time):
        lives = np.maximum(lives - pace * (now - source.time) / HOUR, 0.0)
    if pace != usage:
        if pace is None or not usage:
            return Estimate("learning", None, estimate.values, estimate.notes)
        lives = lives * (usage / pace) if pace else np.where(lives > 0, np.inf, 0.0)
    return Estimate("ok", Rul(lives), estimate.values, estimate.notes, estimate.details)
