"""Arrival time: the host's clock, without its jumps.

Bare readings are timed on arrival, so a host that leaps to 2099 would book decades of damage.
"""

import time
from collections.abc import Callable

from monitor.contract.time import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    YEAR,
    format_duration,
    format_time,
    parse_time,
)
from monitor.engine.intake import FUTURE_MARGIN
from monitor.service.logs import log

_NOTICEABLE = 2 * SECOND
_SMALL_STEP = 12 * HOUR
_PROBATION = 10 * MINUTE
_LONGEST_PAUSE = 90 * DAY
"""Of a virtual machine, whose steady clock may stand still meanwhile."""
_LONGEST_ABSENCE = 10 * YEAR
_PLAUSIBLE_SINCE = parse_time("2026-01-01")
_NEVER_SET = parse_time("2020-01-01")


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
        wall, now = self._wall(), self.now()
        # After a pause, a backlog lies between the two clocks, and would be lost as `future`.
        is_backlog = now + FUTURE_MARGIN < stamp <= wall < now + _LONGEST_PAUSE
        if is_backlog or abs(stamp - wall) < min(MINUTE, abs(stamp - now) // 2):
            self._follow()

    def set_from_host(self, newest_reading: int, last_run: int | None) -> str | None:
        """Before the first reading. Returns why the store shows the host's clock to be wrong."""
        self._offset, self.doubted_since = self._wall() - self._steady(), None
        now = self.now()
        if now < _NEVER_SET:
            fault = "has not been set"
        elif now + FUTURE_MARGIN < newest_reading:
            fault = f"is behind the newest stored reading, of {format_time(newest_reading)}"
        elif last_run is not None and now > max(last_run, newest_reading) + _LONGEST_ABSENCE:
            fault = f"is over ten years past the last run, of {format_time(last_run)}"
        else:
            return None
        return f"the host's clock says {format_time(now)[:10]} and {fault}; waiting until it is set"

    def _follow(self) -> None:
        step = self._wall() - self.now()
        self._offset, self.doubted_since = self._offset + step, None
        log.warning("following the host's clock", by=format_duration(step))
