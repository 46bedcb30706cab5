"""Arrival time: the host's clock, without its jumps.

Bare readings are timed on arrival, so a host that leaps to 2099 would book decades of damage.
"""

import time
from collections.abc import Callable

from monitor.contract.time import HOUR, MINUTE, SECOND, format_duration, parse_time
from monitor.service.logs import log

_NOTICEABLE = 2 * SECOND
_SMALL_STEP = 12 * HOUR
_PROBATION = 10 * MINUTE
_PLAUSIBLE_SINCE = parse_time("2026-01-01")


def _wall() -> int:
    return time.time_ns() // 1000


def _steady() -> int:
    # Unlike the monotonic clock, Linux's boot time goes on through a suspend.
    return time.clock_gettime_ns(_STEADY_CLOCK) // 1000


_STEADY_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


class ArrivalClock:
    def __init__(
        self, wall: Callable[[], int] = _wall, steady: Callable[[], int] = _steady
    ) -> None:
        self._wall, self._steady = wall, steady
        self._offset = wall() - steady()
        self.doubted_since: int | None = None
        """When the host's clock jumped away from this one."""

    def now(self) -> int:
        return self._steady() + self._offset

    def compare(self) -> None:
        """Follow the host's clock if it drifts, was unset, or stands by a small step."""
        now = self.now()
        step = self._wall() - now
        if abs(step) < _NOTICEABLE:
            self._offset += step if abs(step) > SECOND // 2 else 0
            self.doubted_since = None
        elif now < _PLAUSIBLE_SINCE:
            self._follow()
        elif self.doubted_since is None:
            self.doubted_since = now
            log.warning("the host's clock jumped, and is not trusted yet", by=format_duration(step))
        elif abs(step) < _SMALL_STEP and now - self.doubted_since > _PROBATION:
            self._follow()

    def witness(self, stamp: int) -> None:
        """A reading's own time settles the doubt, if it agrees with the host alone."""
        if abs(stamp - self._wall()) < min(MINUTE, abs(stamp - self.now()) // 2):
            self._follow()

    def _follow(self) -> None:
        step = self._wall() - self.now()
        self._offset, self.doubted_since = self._offset + step, None
        log.warning("following the host's clock", by=format_duration(step))
