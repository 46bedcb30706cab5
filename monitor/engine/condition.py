"""Whether an alarm rule's limit is passed, with its deadband and delays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.config.plan import AlarmPlan
from monitor.engine.series import Series


class Edge(NamedTuple):
    """A condition became true or false."""

    time: int
    alarm: str
    active: bool
    value: float | None


@dataclass(slots=True)
class Condition:
    active: bool = False
    value: float | None = None
    """The value that last turned it, or is about to."""
    since: int | None = None
    """When the value crossed, while a delay runs."""

    def judge(self, rule: AlarmPlan, judged: Series, now: int) -> list[Edge]:
        """Take the watched values up to `now`. With none, only a running delay can end."""
        edges: list[Edge] = []
        times, values = judged
        if len(times) and not (known := values == values).all():
            times, values = times[known], values[known]
        if len(times):
            sides = _sides(rule, values)
            resting = -1 if not self.active else 1
            if self.since is not None or (sides == -resting).any():
                for row in [0, *(np.flatnonzero(sides[1:] != sides[:-1]) + 1).tolist()]:
                    edges += self._take(rule, times.item(row), sides.item(row), values.item(row))
        return edges + self._mature(rule, now)

    def _take(self, rule: AlarmPlan, time: int, side: int, value: float) -> list[Edge]:
        edges = self._mature(rule, time - 1)
        if side != (-1 if self.active else 1):
            self.since = None
        elif self.since is None:
            self.since, self.value = time, value
        return edges + self._mature(rule, time)

    def _mature(self, rule: AlarmPlan, now: int) -> list[Edge]:
        delay = rule.section.off_delay if self.active else rule.section.on_delay
        if self.since is None or now < self.since + delay:
            return []
        time, self.since, self.active = self.since + delay, None, not self.active
        return [Edge(time, rule.name, self.active, self.value)]


def _sides(rule: AlarmPlan, values: np.ndarray) -> np.ndarray:
    """1 past a limit, -1 clear of the deadband, 0 inside it."""
    sides = np.full(len(values), -1, np.int8)
    if rule.above is not None:
        sides[values > rule.above - rule.deadband] = 0
        sides[values > rule.above] = 1
    if rule.below is not None:
        sides[values < rule.below + rule.deadband] = 0
        sides[values < rule.below] = 1
    return sides
