"""What messages tell besides readings."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from monitor.config.plan import SignalPlan
from monitor.contract.output import Publish
from monitor.ingest.topics import TopicIndex

__all__ = ["Gap", "Notice", "NoticeBoard", "Publish", "Remember", "Silenced"]


class Silenced(NamedTuple):
    """The sender of these signals has died."""

    signals: Sequence[SignalPlan]
    reason: str


class Gap(NamedTuple):
    """Messages were lost that may have held readings of these signals."""

    signals: Sequence[SignalPlan]
    missed: int
    reason: str


class Remember(NamedTuple):
    """JSON data to store, and to hand back as `memory[key]` at the next start."""

    key: str
    value: Any


Notice = Silenced | Gap | Publish | Remember


class NoticeBoard:
    """The formats' `Listener`. It turns their topics into signals."""

    def __init__(self, signals: TopicIndex[SignalPlan], memory: Mapping[str, Any]) -> None:
        self.notices: list[Notice] = []
        self.arrival = 0
        self.retained = False
        self._signals = signals
        self._memory = memory

    def may_ask(self, topics: str) -> bool:
        return any(plan.section.request_rebirth for plan in self._signals.meeting(topics))

    def silenced(self, topics: str, reason: str) -> None:
        if signals := self._signals.meeting(topics):
            self.notices.append(Silenced(signals, reason))

    def missed(self, topics: str, count: int, reason: str) -> None:
        if signals := self._signals.meeting(topics):
            self.notices.append(Gap(signals, count, reason))

    def publish(self, message: Publish) -> None:
        self.notices.append(message)

    def remember(self, key: str, value: Any) -> None:
        self.notices.append(Remember(key, value))

    def recall(self, key: str) -> Any:
        return self._memory.get(key)
