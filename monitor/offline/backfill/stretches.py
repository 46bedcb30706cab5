"""The files' readings side by side with the raw readings that the store still keeps."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from monitor.contract.time import LATEST, NEVER
from monitor.engine.series import Block, Series, between, span_of
from monitor.offline.replay.collector import Command
from monitor.offline.replay.history import Slice
from monitor.store.readings import Readings


class Stretch(NamedTuple):
    kept: Block
    given: Block
    """From the files, with repeats of a time in their order of arrival."""
    commands: list[Command]
    """To obey after those readings."""

    @property
    def last(self) -> int:
        return max(span_of(self.kept)[1], span_of(self.given)[1])

    def together(self) -> dict[str, Series]:
        """Sorted by time. Of two readings for one time, the files' comes last, and so wins."""
        both = {}
        for name in dict.fromkeys([*self.kept, *self.given]):
            parts = [block[name] for block in (self.kept, self.given) if name in block]
            times, values = (np.concatenate(column) for column in zip(*parts, strict=True))
            order = np.argsort(times, kind="stable")
            both[name] = Series(times[order], values[order])
        return both

    def cut_at(self, times: Iterable[int]) -> Iterator["Stretch"]:
        """Its parts up to each of the times, and the rest with the commands."""
        after, last = NEVER, self.last
        for until in [*sorted(time for time in times if time < last), LATEST]:
            commands = self.commands if until == LATEST else []
            part = Stretch(
                between(self.kept, after, until), between(self.given, after, until), commands
            )
            if commands or part.last != NEVER:
                yield part
            after = until


def stretches(slices: Iterable[Slice], readings: Readings, after: int) -> Iterator[Stretch]:
    """Everything later than a time, in order, a bounded stretch at a time."""
    base = after
    for one in slices:
        commands = [command for command in one.commands if command.after > base or base == NEVER]
        until = max([span_of(one.readings)[1], *(command.after for command in commands)])
        for kept in readings.blocks(after, until, {}):
            if (last := span_of(kept)[1]) != NEVER:
                yield Stretch(kept, between(one.readings, after, last), [])
                after = last
        yield Stretch({}, between(one.readings, after, until), commands)
        after = max(after, until)
    for kept in readings.blocks(after, LATEST, {}):
        yield Stretch(kept, {}, [])
