"""Read a plant's own signal of start events, and pair its events with the run-ups seen."""

from dataclasses import dataclass, field

from monitor.api import DAY, HOUR, MINUTE

# Words travel as numbers that no counter takes.
_START, _TRIP = -9001.0, -9002.0
_CLASS_OF = {-9003.0: "hot", -9004.0: "warm", -9005.0: "cold"}
WORDS = {
    **{word: code for code, name in _CLASS_OF.items() for word in (name, f"{name} start")},
    **dict.fromkeys(("start", "started", "starting"), _START),
    **dict.fromkeys(("trip", "tripped"), _TRIP),
    **dict.fromkeys(("true", "on", "running"), 1.0),
    **dict.fromkeys(("false", "off", "none", "stop", "stopped", "shutdown"), 0.0),
}

REPEAT_AFTER = HOUR
"""The same value sooner than this is the signal being polled, never another event."""
_BOUNCE = 5 * MINUTE
_LONGEST_LEAD = DAY
_LONGEST_LAG = 6 * HOUR
_COUNTER_SLACK = 5
_MOST_UNCLAIMED = 200


def named_class(value: float) -> str | None:
    return _CLASS_OF.get(value)


@dataclass(slots=True)
class Announcements:
    """What the start signal has said, and which run-ups it has yet to mention."""

    value: float | None = None
    time: int = 0
    highest: float = 0.0
    announced_at: int | None = None
    """A start that is counted, and whose run-up is still to come."""
    event_at: int | None = None
    unclaimed: list[int] = field(default_factory=list)
    tripped: bool = False
    """The last trip has had no start after it."""
    hint: str | None = None
    """The class in a repeated word, which counts nothing but describes the coming run-up."""
    wild_readings: int = 0

    def is_trip(self, value: float) -> bool:
        if value != _TRIP or (self.tripped and self.value == _TRIP):
            return False
        self.tripped = True
        return True

    def events_in(self, value: float, time: int, speed_is_silent: bool) -> int:
        """How many starts a reading tells of. `self.value` and `self.time` are the one before."""
        if value > 1:
            return self._counter_rise(value, time)
        if value <= 0 and value != _START and value not in _CLASS_OF:
            return 0
        if value == 1 and self.value is not None and self.value > 1:
            return 0
        # A repeat may be a poll, so it is left to the speed wherever the speed can tell.
        if value == self.value and not speed_is_silent:
            self.hint = named_class(value)
            return 0
        bounced = self.event_at is not None and time - self.event_at < _BOUNCE
        self.event_at = time
        return 0 if bounced else 1

    def claim(self, count: int, value: float, time: int) -> int:
        """How many of these events are run-ups that were already counted."""
        since = (self.time if value > 1 else time) - _LONGEST_LAG
        recent = [at for at in self.unclaimed if at >= since]
        self.unclaimed = recent[count:]
        return min(count, len(recent))

    def follows_run_up(self, time: int) -> bool:
        return bool(self.unclaimed) and time - self.unclaimed[-1] <= _LONGEST_LAG

    def expects_run_up(self, time: int) -> bool:
        return self.announced_at is not None and time - self.announced_at <= _LONGEST_LEAD

    def run_up(self, time: int) -> bool:
        """Take a run-up. True if it was announced, and so is counted already."""
        announced = self.expects_run_up(time)
        self.announced_at, self.tripped = None, False
        if not announced:
            self.unclaimed = [*self.unclaimed[1 - _MOST_UNCLAIMED :], time]
        return announced

    def _counter_rise(self, value: float, time: int) -> int:
        before, highest = self.value, self.highest
        self.highest = max(highest, value)
        if before is None:
            return 0
        # A counter that drops out and comes back has not risen; one that was reset counts on.
        rise = round(value - (highest if value >= highest > before + 1 else max(before, 0)))
        if rise > _COUNTER_SLACK + (time - self.time) / HOUR:
            self.wild_readings += 1
            self.highest = highest
            return 0
        return max(rise, 0)
