"""Which readings reach the tracker.

The filter takes each reading's error to be independent. Equal readings and readings in quick
succession share theirs, so counting them all would make it sure of a wrong level.
"""

import statistics
from dataclasses import dataclass, field, replace

from monitor.api import DAY
from monitor_plugins.estimators.particle_filter.tracking import Reading, Track, Tracker

_POOL = 60
_UNPOOLED = 10
_POOLS_PER_NOISE = 50
# In standard deviations of a reading.
_VISIBLE = 3
_COARSEST = 12


@dataclass(slots=True)
class Intake:
    pool: list[Reading] = field(default_factory=list)
    """Readings too close together to show growth. Their median counts as one."""
    pool_until: tuple[int, float] = (0, 0.0)
    """The time and the equivalent age at which the pool closes."""
    unchanged: Reading | None = None
    """The first of the latest run of equal readings."""
    repeats: int = 0
    plateaus: int = 0
    """How many such runs have ended."""
    smallest_step: float | None = None
    stuck: bool = False
    too_small: int = 0
    """How many readings in a row lay where the law does not apply."""


def admit(intake: Intake, tracker: Tracker, track: Track, reading: Reading) -> None:
    intake.too_small = 0 if tracker.applies(reading.level) else intake.too_small + 1
    if intake.too_small:
        return
    # A far reading that repeats is no spike, so the tracker must hear of it.
    if _repeats(intake, tracker, track, reading) and (intake.stuck or not track.suspects):
        return
    until_time, until_age = intake.pool_until
    if track.used >= _UNPOOLED and reading.time < until_time and reading.age < until_age:
        intake.pool.append(reading)
        if len(intake.pool) < _POOL:
            return
        moved = abs(_median(intake.pool).level - track.recent[-1].level)
        if track.suspects or moved > _VISIBLE * tracker.noise_of(track):
            return _drain(intake, tracker, track)
        del intake.pool[::2]
        return
    _drain(intake, tracker, track)
    tracker.take(track, reading)
    pool_span = tracker.span_of_noise(track) / _POOLS_PER_NOISE
    intake.pool_until = reading.time + DAY, reading.age + pool_span


def _median(pool: list[Reading]) -> Reading:
    return replace(pool[len(pool) // 2], level=statistics.median(each.level for each in pool))


def _drain(intake: Intake, tracker: Tracker, track: Track) -> None:
    if intake.pool:
        tracker.take(track, _median(intake.pool))
        intake.pool = []


def _repeats(intake: Intake, tracker: Tracker, track: Track, reading: Reading) -> bool:
    """Whether the reading equals the last. Runs show a coarse sensor, or one that is stuck."""
    first = intake.unchanged
    if first and first.level == reading.level:
        intake.repeats += 1
        if intake.repeats >= 3 and not intake.stuck:
            intake.stuck = reading.age - first.age > _VISIBLE * tracker.span_of_noise(track)
        return True
    if first:
        step = abs(reading.level - first.level)
        intake.smallest_step = step = min(step, intake.smallest_step or step)
        intake.plateaus += intake.repeats > 0
        if intake.plateaus and step < _COARSEST * tracker.noise:
            track.resolution = step
    intake.unchanged, intake.repeats, intake.stuck = reading, 0, False
    return False
