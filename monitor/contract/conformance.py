"""The checks that every estimator must pass, the built-in ones and yours."""

import dataclasses
import itertools
import json
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from monitor.contract.estimate import Estimate, Event
from monitor.contract.estimator import Context, Estimator, Inspection
from monitor.contract.observation import Batch
from monitor.contract.state import from_plain, to_plain
from monitor.contract.time import HOUR, parse_time

_START = parse_time("2020-01-01")
_SHORTEST_LONG_RUN = 3000


class _Case:
    """An estimator with its example."""

    def __init__(self, kind: type[Estimator[Any, Any]]) -> None:
        self.example = example = kind.example()
        self.estimator = kind(kind.settings_model.model_validate(example.settings), example.setup)
        self.columns = {
            key: np.asarray(example.readings[source.signal], dtype=np.float64)
            for key, source in self.estimator.inputs().items()
        }
        self.length = min(map(len, self.columns.values()), default=0)

    def start(self) -> Any:
        return self.estimator.start(np.random.default_rng(1))

    def feed(self, state: Any, cuts: Sequence[int]) -> list[Event]:
        """Observe from the first cut to the last. Past its end the example starts over."""
        events: list[Event] = []
        for first, end in itertools.pairwise(cuts if self.length else ()):
            if first == end:
                continue
            rows = np.arange(first, end)
            elapsed = rows * self.example.step
            values = {key: column[rows % self.length] for key, column in self.columns.items()}
            overdue = {key: np.zeros(len(rows), dtype=np.bool_) for key in values}
            batch = Batch(_START + elapsed, elapsed / HOUR, values, overdue)
            progress = self.estimator.observe_many(state, batch)
            for name in self.estimator.tracked:
                _require(len(progress.tracks[name]) == len(rows), f"{name} is not tracked per row")
            for event in progress.events:
                _require(event.time in batch.times, "an event's time is not an observation's")
            events += progress.events
        return events

    def result(self, state: Any, rows: int) -> Estimate:
        elapsed = max(rows - 1, 0) * self.example.step
        inspections = []
        for number, fields in enumerate(self.example.inspections):
            assert self.estimator.inspection_model is not None
            own = {key: value for key, value in fields.items() if key != "age"}
            findings = self.estimator.inspection_model.model_validate(own)
            inspections.append(Inspection(str(number), _START, fields["age"], findings))
        age = max([elapsed / HOUR, *(inspection.age for inspection in inspections)])
        context = Context(_START + elapsed, age, 1, inspections, self.example.sources)
        return self.estimator.result(state, context)

    def run(self, cuts: Sequence[int]) -> tuple[list[Event], Estimate]:
        state = self.start()
        return self.feed(state, cuts), self.result(state, self.length)


def _require(holds: bool, problem: str) -> None:
    if not holds:
        raise AssertionError(problem)


def _same(one: Any, other: Any) -> bool:
    if dataclasses.is_dataclass(one) and type(one) is type(other):
        names = [field.name for field in dataclasses.fields(one)]
        return all(_same(getattr(one, name), getattr(other, name)) for name in names)
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple | np.ndarray) and isinstance(other, list | tuple | np.ndarray):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-10, abs_tol=1e-12)
    return bool(one == other)


def _results_are_well_formed(case: _Case) -> None:
    state = case.start()
    cuts = [0, 0, *sorted({min(1, case.length), case.length // 2, case.length})]
    for first, end in itertools.pairwise(cuts):
        case.feed(state, [first, end])
        estimate = case.result(state, end)
        undeclared = set(estimate.values) - set(case.estimator.value_units())
        _require(not undeclared, f"values missing from value_units: {sorted(undeclared)}")
        json.dumps([dict(estimate.values), dict(estimate.details)], allow_nan=False)
        if estimate.status == "ok" and estimate.rul is not None:
            lives = estimate.rul.quantiles
            _require(lives.shape == (99,), "RUL needs 99 percentiles")
            ordered = lives[0] >= 0 and (lives[1:] >= lives[:-1]).all()
            _require(bool(ordered), "RUL percentiles are negative, NaN or out of order")
    _require(estimate.status != "learning", "the example never gets past learning")


def _is_seeded(case: _Case) -> None:
    cuts = [0, case.length]
    _require(_same(case.run(cuts), case.run(cuts)), "two runs with one seed differ")


def _batch_equals_one_by_one(case: _Case) -> None:
    whole, single = case.run([0, case.length]), case.run(range(case.length + 1))
    _require(_same(whole, single), "one batch and single observations give different outcomes")


def _restoring_equals_never_stopping(case: _Case) -> None:
    state, events = case.start(), []
    cuts = np.linspace(0, case.length, 8).astype(int).tolist()
    for span in itertools.pairwise(cuts):
        state = from_plain(case.estimator.state_model, json.loads(json.dumps(to_plain(state))))
        events += case.feed(state, span)
    restored = events, case.result(state, case.length)
    _require(_same(restored, case.run(cuts)), "saving and restoring changes the outcome")


def _asking_changes_nothing(case: _Case) -> None:
    state = case.start()
    case.feed(state, [0, case.length])
    before = json.dumps(to_plain(state))
    first, second = case.result(state, case.length), case.result(state, case.length)
    _require(json.dumps(to_plain(state)) == before, "asking for a result changed the state")
    _require(_same(first, second), "asking twice gives two answers")


def _state_is_bounded(case: _Case) -> None:
    state, sizes = case.start(), []
    stretch = max(case.length, _SHORTEST_LONG_RUN) // 4
    for first in range(0, 12 * stretch, stretch):
        case.feed(state, [first, first + stretch])
        sizes.append(len(json.dumps(to_plain(state))))
    # Three times the observations: a state that keeps them all is three times the size.
    _require(max(sizes[4:]) <= 2 * max(sizes[:4]) + 2000, f"the state keeps growing: {sizes}")


_CHECKS: list[Callable[[_Case], None]] = [
    _results_are_well_formed,
    _is_seeded,
    _batch_equals_one_by_one,
    _restoring_equals_never_stopping,
    _asking_changes_nothing,
    _state_is_bounded,
]


def check_estimator(kind: type[Estimator[Any, Any]]) -> None:
    """Run the conformance suite on `kind.example()`. Raises AssertionError at the first fault."""
    for check in _CHECKS:
        check(_Case(kind))
