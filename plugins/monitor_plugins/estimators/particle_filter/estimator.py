"""The `particle_filter` estimator (Baraldi et al., approach 1)."""

import math
import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.api import (
    DAY,
    Batch,
    Context,
    Estimate,
    Estimator,
    Example,
    Input,
    Progress,
    Rul,
    SettingError,
    Setup,
    Value,
)
from monitor_plugins.estimators.particle_filter import cloud as particles
from monitor_plugins.estimators.particle_filter.exposure import HARSHEST, Exposure, expose
from monitor_plugins.estimators.particle_filter.settings import (
    ParticleFilterSettings,
    age_scale,
    build_law,
    level_scale,
)
from monitor_plugins.estimators.particle_filter.tracking import Reading, Track, Tracker

_POOL = 60
_UNPOOLED = 10
_SLOWEST_PACE = 0.1
_DOUBT_PER_DEPARTURE = 0.1
_MOST_DOUBT = 0.5


@dataclass(slots=True)
class ParticleFilterState:
    track: Track
    exposure: Exposure = field(default_factory=Exposure)
    pool: list[Reading] = field(default_factory=list)
    """Readings too close together to show growth. Their median counts as one."""
    pool_until: tuple[int, float] = (0, 0.0)
    """The time and the equivalent age at which the pool closes."""
    unchanged: Reading | None = None
    """The first of the latest run of equal readings."""
    stuck_after: float = 0.0
    """The span of equivalent age in which the level should visibly change."""
    repeats: int = 0
    stuck: bool = False
    too_small: int = 0
    """How many readings in a row lay where the law does not apply."""


class ParticleFilter(Estimator[ParticleFilterSettings, ParticleFilterState]):
    settings_model = ParticleFilterSettings
    state_model = ParticleFilterState
    result_keys = frozenset({"threshold"})
    evaluate_every = DAY

    def __init__(self, settings: ParticleFilterSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self.law = law = build_law(settings)
        self._age_scale = age_scale(law, settings.law, setup)
        self._scale = level_scale(law, settings, setup)
        self._tracker = Tracker(law, settings.noise * abs(self._scale))
        self._threshold = settings.threshold * self._scale
        room = self._threshold - (law.new_level or 0.0)
        if room <= 0:
            problem = f"a new part is already past it when {settings.direction}"
            raise SettingError("threshold", f"{problem}; check its sign and direction")
        if self._tracker.noise >= room / 3:
            problem = f"{settings.noise:g} would hide the threshold"
            raise SettingError("noise", f"{problem}; give a reading's sd in the signal's unit")

    def inputs(self) -> Mapping[str, Input]:
        inputs = {"signal": Input(self.settings.signal)}
        for key, unit in ("temperature", "K"), ("speed", "rpm"):
            if signal := getattr(self.settings, key):
                inputs[key] = Input(signal, unit)
        return inputs

    def value_units(self) -> Mapping[str, str]:
        return {
            "level": self.setup.units.get(self.settings.signal) or "",
            **dict.fromkeys(("effective_particles", "pace", *self.law.uncertain), ""),
            **dict.fromkeys(
                ("variance_process", "variance_model", "variance_measurement"),
                f"{self.setup.clock_unit}²",
            ),
        }

    def start(self, generator: np.random.Generator) -> ParticleFilterState:
        cloud = particles.draw(self.law, self.settings.particles, generator)
        return ParticleFilterState(Track(generator, cloud))

    def observe_many(self, state: ParticleFilterState, batch: Batch) -> Progress:
        own_ages = np.maximum(batch.ages * self._age_scale, 0)
        ages, variances = expose(state.exposure, self.law, own_ages, batch)
        levels = batch.values["signal"] * self._scale
        rows = ~np.isnan(levels)
        # Squares of anything larger overflow, and it is as plain an outlier at this size.
        columns = batch.times, ages, variances, np.minimum(np.maximum(levels, -1e30), 1e30)
        for row in zip(*(column[rows].tolist() for column in columns), strict=True):
            self._measure(state, Reading(*row))
        return Progress()

    def _measure(self, state: ParticleFilterState, reading: Reading) -> None:
        state.too_small = 0 if self._tracker.applies(reading.level) else state.too_small + 1
        if state.too_small or self._is_stuck(state, reading):
            return
        until_time, until_age = state.pool_until
        if state.track.used >= _UNPOOLED and reading.time < until_time and reading.age < until_age:
            state.pool.append(reading)
            if len(state.pool) == _POOL:
                self._drain(state)
            return
        self._drain(state)
        self._tracker.take(state.track, reading)
        visible = self._span_of_noise(state.track)
        state.pool_until = reading.time + DAY, reading.age + visible / 50
        if not state.repeats:
            state.stuck_after = 3 * visible

    def _drain(self, state: ParticleFilterState) -> None:
        if pool := state.pool:
            level = statistics.median(reading.level for reading in pool)
            self._tracker.take(state.track, replace(pool[len(pool) // 2], level=level))
            state.pool = []

    def _span_of_noise(self, track: Track) -> float:
        """The equivalent age in which the level grows by one sd of a reading."""
        level, noise = track.recent[-1].level, self._tracker.noise
        rate = float(track.cloud.weights @ particles.rates(track.cloud, self.law))
        return (self.law.damage(level + noise) - self.law.damage(level)) / rate

    def _is_stuck(self, state: ParticleFilterState, reading: Reading) -> bool:
        if state.unchanged is None or state.unchanged.level != reading.level:
            state.unchanged, state.repeats = reading, 0
        else:
            state.repeats += 1
        state.stuck = state.repeats >= 3 and reading.age - state.unchanged.age > state.stuck_after
        return state.stuck

    def result(self, state: ParticleFilterState, context: Context) -> Estimate:
        track, law = state.track, self.law
        if not track.used:
            return Estimate("learning", notes=[_TOO_SMALL] if state.too_small else [])
        cloud, when = track.cloud, (state.exposure.equivalent, state.exposure.variance)
        damages, _ = particles.predict(cloud, particles.rates(cloud, law), *when)
        level = law.level(float(cloud.weights @ damages))
        pace = math.exp(cloud.weights @ cloud.log_pace)
        values: dict[str, Value] = {
            "level": level / self._scale if math.isfinite(level) else None,
            "effective_particles": particles.effective_size(cloud.weights),
            "pace": pace,
        }
        for name, samples in particles.parameters(cloud, law).items():
            values[name] = float(cloud.weights @ samples)
        notes = list(self._caveats(state, pace))

        latest = [reading.level for reading in (track.recent + track.suspects)[-3:]]
        if misfit := self._misfit(state, pace):
            past = len(latest) > 1 and min(latest) >= self._threshold
            return Estimate("exceeded" if past else "learning", None, values, [misfit, *notes])
        if level >= self._threshold:
            return Estimate("exceeded" if track.used > 1 else "learning", None, values, notes)
        if law.new_level is None and track.used < 3:
            return Estimate("learning", None, values, notes)

        doubt = min(_DOUBT_PER_DEPARTURE * track.departures, _MOST_DOUBT)
        life = particles.forecast(
            cloud, law, when, law.damage(self._threshold), doubt, context.seed
        )
        for source in ("process", "model", "measurement"):
            values[f"variance_{source}"] = getattr(life, source) / self._age_scale**2
        return Estimate("ok", Rul(life.rul.quantiles / self._age_scale), values, notes)

    def _misfit(self, state: ParticleFilterState, pace: float) -> str | None:
        """Why no remaining life can be given, if there is a reason."""
        track, run = state.track, state.track.suspects
        unfit = f'the law "{self.settings.law}" does not fit'
        if state.stuck:
            return "the reading has not changed while the part should have worn: check the sensor"
        if state.too_small >= 3:
            return _TOO_SMALL
        if len(run) >= track.used or (len(run) > 1 and run[-1].time - run[0].time >= DAY):
            return f"{unfit} the latest readings; waiting for another to tell why"
        if pace < _SLOWEST_PACE:
            return f"{unfit}: the readings grow far more slowly, or fall; check unit and parameters"
        if track.trouble > 2.5:
            return f"{unfit}: the readings keep departing from it; check noise and parameters"
        return None

    def _caveats(self, state: ParticleFilterState, pace: float) -> Iterator[str]:
        track, exposure = state.track, state.exposure
        if track.suspects:
            yield "the latest reading is far from the prediction and was left out"
        if track.started_worn:
            yield "the first reading does not fit a part of that age; the level starts from it"
        if track.departures:
            yield (
                f"the readings have departed from the law, and wear is {pace:.2g} times its rate; "
                "the interval is widened"
            )
        if (noise := self._tracker.noise_of(track)) > self._tracker.noise:
            yield f"the readings scatter by about {noise / abs(self._scale):.2g}, more than noise"
        if exposure.disbelieved > 0.001 * exposure.age:
            yield f"temperature or speed that gave over {HARSHEST:g} times the wear was not believed"
        if exposure.age and not 0.8 < (severity := exposure.equivalent / exposure.age) < 1.25:
            yield (
                f"the measured conditions wore the part {severity:.2g} times as fast as those that "
                "the forecast assumes; if they will last, put them in parameters"
            )

    @classmethod
    def example(cls) -> Example:
        generator = np.random.default_rng(0)
        strain = np.arange(70) * 0.0155 + generator.normal(0, 0.02, 70)
        return Example(
            {"signal": "strain", "threshold": 1.5, "temperature": "metal", "particles": 100},
            {"strain": strain, "metal": generator.normal(1101, 4, 70)},
            step=30 * DAY,
            setup=Setup(units={"strain": "%", "metal": "K"}),
        )


_TOO_SMALL = "the readings are too small for the law to apply"
