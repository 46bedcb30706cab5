"""Takes a pipeline through a stretch of history again: the readings, and the orders among them."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from monitor.contract.time import DAY
from monitor.engine.orders import Order, obey
from monitor.engine.pipeline import Pipeline
from monitor.engine.series import Block, between, span_of
from monitor.engine.step import Effects, advance, judge_present
from monitor.engine.stops import Reporter

_MOST_REPORTS_A_BLOCK = 64


class Chronicler(Reporter):
    """Asks for the results that make an asset's history: daily, or fewer in a rush of data."""

    def __init__(self) -> None:
        super().__init__(DAY)
        self.fixed_every: int | None = None

    def take(self, pipeline: Pipeline, block: Block, effects: Effects) -> None:
        first, last = span_of(block)
        fitting = max(DAY, (last - first) // _MOST_REPORTS_A_BLOCK)
        self.every = fitting if self.fixed_every is None else self.fixed_every
        advance(pipeline, block, effects, self)


def rerun(
    pipeline: Pipeline,
    blocks: Iterable[Block],
    orders: Sequence[Order],
    effects: Effects,
    chronicler: Chronicler | None = None,
) -> Iterator[None]:
    """Yields after each block. Orders later than the last reading are left for the next run."""
    state, chronicler = pipeline.state, chronicler or Chronicler()
    waiting = (one for one in orders if (one.at, one.number) > (state.time, state.commands))
    due = deque(sorted(waiting, key=lambda order: (order.at, order.number)))

    def obey_next() -> None:
        obey(pipeline, due.popleft())
        judge_present(pipeline, effects)

    for block in blocks:
        last = span_of(block)[1]
        while due and due[0].at < last:
            chronicler.take(pipeline, between(block, state.time, due[0].at), effects)
            obey_next()
        chronicler.take(pipeline, between(block, state.time, last), effects)
        yield
    while due and due[0].at <= state.time:
        obey_next()
    state.commands = len(orders)
