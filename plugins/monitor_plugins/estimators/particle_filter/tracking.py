"""Feeding readings to the cloud, and what to do when they contradict it.

One far reading is left out. A run of them, or a long drift to one side, is a *departure*: the
level is taken afresh from the readings and the law's rate is freed by a factor, the pace.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from monitor.api import DAY, Law
from monitor_plugins.estimators.particle_filter import cloud as particles
from monitor_plugins.estimators.particle_filter.cloud import Cloud
from monitor_plugins.estimators.particle_filter.departure import new_rate

# In standard deviations.
_OUTLIER = 4.0
_DRIFT_ALLOWANCE = 0.5
_DRIFT_LIMIT = 10.0
_UNLIKE_PRIOR = 3.2
# In readings.
_RUN = 3
_QUICK_RUN = 8
_KEPT = 24
_MEMORY = 20
_LONG_MEMORY = 200


@dataclass(slots=True)
class Reading:
    time: int
    age: float
    """Equivalent age, in the law's unit."""
    age_variance: float
    level: float


@dataclass(slots=True)
class Track:
    generator: np.random.Generator
    cloud: Cloud
    used: int = 0
    recent: list[Reading] = field(default_factory=list)
    """The last readings that were used."""
    suspects: list[Reading] = field(default_factory=list)
    """The present run of outliers."""
    drifts: tuple[float, float] = (0.0, 0.0)
    """Cumulative sums of the surprises upward and downward."""
    drift_runs: tuple[int, int] = (0, 0)
    last_miss: float = 0.0
    roughness: float = 1.0
    """The readings' variance from one to the next, over what the stated noise would give."""
    lean: float = 0.0
    """The mean of the latest misses."""
    wander: float = 5.0
    """The mean square of `lean`, over what independent errors would give."""
    resolution: float = 0.0
    """The step of a sensor that rounds its readings."""
    first_damage: float = 0.0
    """Where the readings that set the present rate began."""
    departures: int = 0
    trouble: float = 0.0
    """The departures, each fading over the readings that follow it."""
    started_worn: bool = False


class Tracker:
    """`noise` is a reading's sd, in the law's unit."""

    def __init__(self, law: Law[Any], noise: float) -> None:
        self.law = law
        self.noise = noise

    def noise_of(self, track: Track) -> float:
        """The stated noise, unless the readings are plainly rougher or coarser."""
        rough = self.noise * math.sqrt(track.roughness if track.roughness > 2.5 else 1)
        return max(rough, track.resolution / 2)

    def span_of_noise(self, track: Track) -> float:
        """The equivalent age in which the level grows by one sd of a reading."""
        level, rate = track.recent[-1].level, particles.mean_rate(track.cloud)
        return (self.law.damage(level + self.noise_of(track)) - self.law.damage(level)) / rate

    def applies(self, level: float) -> bool:
        return math.isfinite(self.law.damage(level - 3 * self.noise))

    def take(self, track: Track, reading: Reading) -> None:
        if not track.used and self.law.new_level is None:
            return self._refit(track, [reading])
        cloud = track.cloud
        damage, within = particles.predict(cloud, self.law, reading.age, reading.age_variance)
        expected, between = particles.moments(cloud.weights, damage)
        miss = self.law.damage(reading.level) - expected
        stated = self._damage_variance(reading.level, expected)
        noise_variance = stated * (self.noise_of(track) / self.noise) ** 2
        surprise = miss / math.sqrt(between + within + noise_variance)
        if track.used:
            self._learn_roughness(track, miss / math.sqrt(between + within + stated))
        track.trouble *= 1 - 1 / _MEMORY

        if abs(surprise) > _OUTLIER:
            return self._suspect(track, reading) if track.used else self._start_worn(track, reading)
        when, alike = (reading.age, reading.age_variance), self._alike(track, reading)
        measured = expected + miss
        particles.update(cloud, self.law, track.generator, when, measured, alike * noise_variance)
        if not track.used:
            track.first_damage = measured
        track.used += 1
        track.suspects = []
        track.recent = [*track.recent[1 - _KEPT :], reading]
        self._watch_drift(track, surprise, 1 / alike)

    def _alike(self, track: Track, reading: Reading) -> float:
        """How many readings count as one, where errors wander instead of being independent.

        An error that outlasts the growth of one sd cannot be told from wear, and counts as wear.
        """
        alike = track.wander * (self.noise / self.noise_of(track)) ** 2
        if not track.used or alike < 2:
            return 1.0
        span = reading.age - track.recent[-1].age
        most = self.span_of_noise(track) / (2 * span) if span > 0 else math.inf
        return max(min(2 * alike, most), 1.0)

    def _damage_variance(self, level: float, expected: float) -> float:
        # The law's slope is taken near the prediction, or noise would choose its own weight.
        near = min(max(self.law.level(expected), level - self.noise), level + self.noise)
        width = self.law.damage(near + self.noise) - self.law.damage(near - self.noise)
        return max(width / 2, 1e-12 * abs(expected), 1e-100) ** 2

    def _learn_roughness(self, track: Track, miss: float) -> None:
        change = min(abs(miss - track.last_miss), 4 * math.sqrt(max(track.roughness, 1)))
        track.roughness += (change**2 / 2 - track.roughness) / _MEMORY
        track.lean += (min(max(miss, -_OUTLIER), _OUTLIER) - track.lean) / _MEMORY
        track.wander += (track.lean**2 * (2 * _MEMORY - 1) - track.wander) / _LONG_MEMORY
        track.last_miss = miss

    def _watch_drift(self, track: Track, surprise: float, weight: float) -> None:
        up = max(track.drifts[0] + weight * (surprise - _DRIFT_ALLOWANCE), 0.0)
        down = max(track.drifts[1] - weight * (surprise + _DRIFT_ALLOWANCE), 0.0)
        track.drifts = up, down
        track.drift_runs = (
            track.drift_runs[0] + 1 if up else 0,
            track.drift_runs[1] + 1 if down else 0,
        )
        scores = track.cloud.scores @ track.cloud.weights
        if max(up, down) > _DRIFT_LIMIT:
            self._depart(track, track.recent[-track.drift_runs[down > up] :], spread=0.5)
        elif not track.departures and scores @ scores > _UNLIKE_PRIOR**2:
            self._depart(track, track.recent, spread=0.5)

    def _suspect(self, track: Track, reading: Reading) -> None:
        track.suspects.append(reading)
        run = track.suspects
        # Where readings come fast, three spikes in a row are bound to happen.
        if len(run) < (_RUN if run[-1].time - run[0].time >= DAY else _QUICK_RUN):
            return
        if track.used > 1 or not track.started_worn:
            return self._depart(track, run, spread=0.25)
        # The first reading was the odd one out.
        track.cloud = particles.draw(self.law, len(track.cloud.weights), track.generator)
        track.used, track.suspects, track.started_worn = 0, [], False
        for held in run:
            self.take(track, held)

    def _start_worn(self, track: Track, reading: Reading) -> None:
        """The first reading does not fit the age: the part is older, or it wears faster."""
        cloud = track.cloud
        grown = self.law.damage(reading.level) - float(cloud.damage[0])
        expected = particles.mean_rate(cloud) * reading.age
        if expected**2 > self._damage_variance(reading.level, grown):
            faster = min(math.log(max(grown / expected, 1)), 2)
            self._free_pace(track, faster / 2, max(faster / 2, 0.25))
        track.started_worn = True
        self._refit(track, [reading])

    def _depart(self, track: Track, readings: list[Reading], spread: float) -> None:
        shift, every = 0.0, track.recent + track.suspects
        ages = np.array([reading.age for reading in every])
        damages = np.array([self.law.damage(reading.level) for reading in every])
        noise = self._damage_variance(every[-1].level, damages[-1])
        rate = particles.mean_rate(track.cloud)
        if found := new_rate(ages, damages, len(readings), rate, noise):
            seen, count = found
            shift, spread, readings = math.log(max(seen / rate, 1 / 3)), 0.5, every[-count:]
        self._free_pace(track, shift, spread)
        track.departures += 1
        track.trouble += 1
        self._refit(track, readings)

    def _free_pace(self, track: Track, shift: float, spread: float) -> None:
        """Move the log rate by `shift`, and widen its sd to at least `spread`."""
        cloud = track.cloud
        particles.resample(cloud, self.law, track.generator)
        lacking = max(spread**2 - float(np.log(cloud.rate).var()), 0.01)
        centre = float(cloud.log_pace.mean())
        shift = min(max(centre + shift, -20), 20) - centre
        cloud.log_pace = cloud.log_pace + track.generator.normal(
            shift, math.sqrt(lacking), len(cloud.weights)
        )
        cloud.rate = particles.rates(self.law, cloud.scores, cloud.log_pace)

    def _refit(self, track: Track, readings: list[Reading]) -> None:
        """Forget the level, and take it from these readings."""
        cloud, roughness = track.cloud, (self.noise_of(track) / self.noise) ** 2
        for number, reading in enumerate(readings):
            damage = self.law.damage(reading.level)
            variance = self._damage_variance(reading.level, damage) * roughness
            when = reading.age, reading.age_variance
            if number:
                particles.update(cloud, self.law, track.generator, when, damage, variance)
            else:
                cloud.damage = np.full_like(cloud.damage, damage)
                cloud.variance = variance
                cloud.age, cloud.age_variance = when
                track.first_damage = damage
        track.used += 1
        track.recent, track.suspects = list(readings), []
        track.drifts, track.drift_runs, track.last_miss = (0.0, 0.0), (0, 0), 0.0
