"""The `particle_filter` estimator (Baraldi et al., approach 1)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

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
    Setup,
    Value,
)
from monitor_plugins.estimators.particle_filter import cloud as particles
from monitor_plugins.estimators.particle_filter.exposure import HARSHEST, Exposure, expose
from monitor_plugins.estimators.particle_filter.forecast import Forecast
from monitor_plugins.estimators.particle_filter.intake import Intake, admit
from monitor_plugins.estimators.particle_filter.settings import (
    ParticleFilterSettings,
    age_scale,
    build_law,
    check_reach,
    level_scale,
)
from monitor_plugins.estimators.particle_filter.tracking import Reading, Track, Tracker
from monitor_plugins.estimators.unit_ensemble.fan import ages_ahead, bands, fan

_SLOWEST_PACE = 0.1
_DOUBT_PER_DEPARTURE = 0.1
_MOST_DOUBT = 0.5
_TOO_SMALL = "the readings are too small for the law to apply"


@dataclass(slots=True)
class ParticleFilterState:
    track: Track
    exposure: Exposure = field(default_factory=Exposure)
    intake: Intake = field(default_factory=Intake)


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
        check_reach(law, settings, self._scale)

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
            admit(state.intake, self._tracker, state.track, Reading(*row))
        return Progress()

    def result(self, state: ParticleFilterState, context: Context) -> Estimate:
        track, law = state.track, self.law
        if not track.used:
            return Estimate("learning", notes=[_TOO_SMALL] if state.intake.too_small else [])
        cloud, when = track.cloud, (state.exposure.equivalent, state.exposure.variance)
        damages, _ = particles.predict(cloud, law, *when)
        damage = float(cloud.weights @ damages)
        level = law.level(damage)
        pace = math.exp(cloud.weights @ cloud.log_pace)
        values: dict[str, Value] = {
            "level": level / self._scale if math.isfinite(level) else None,
            "effective_particles": particles.effective_size(cloud.weights),
            "pace": pace,
        }
        for name, samples in particles.parameters(law, cloud.scores).items():
            values[name] = float(cloud.weights @ samples)
        notes = list(self._caveats(state, pace))

        if misfit := self._misfit(state, pace):
            status: Literal["exceeded", "learning"]
            status = "exceeded" if self._reads_past_threshold(state) else "learning"
            return Estimate(status, None, values, [misfit, *notes])
        if level >= self._threshold:
            return Estimate("exceeded" if track.used > 1 else "learning", None, values, notes)
        if law.new_level is None and track.used < 3:
            return Estimate("learning", None, values, notes)

        limit = law.damage(self._threshold)
        learned_at, used_at = (law.level((damage + end) / 2) for end in (track.first_damage, limit))
        departed = min(_DOUBT_PER_DEPARTURE * track.departures, _MOST_DOUBT)
        doubt = math.hypot(departed, law.shape_error(learned_at, used_at))
        forecast = Forecast(cloud, law, when, doubt, context.seed)
        for source, variance in forecast.variances(limit)._asdict().items():
            values[f"variance_{source}"] = variance / self._age_scale**2
        rul = Rul(forecast.rul(limit).quantiles / self._age_scale)
        return Estimate("ok", rul, values, notes, self._fan(forecast, rul, level))

    def _fan(self, forecast: Forecast, rul: Rul, level: float) -> dict[str, Any]:
        ahead = ages_ahead(rul, self.setup.horizon)
        damages = bands(forecast.damages(ahead * self._age_scale)).tolist()
        levels = np.array([[self.law.level(damage) for damage in band] for band in damages])
        # A crack's length runs away to infinity soon after the threshold.
        reach = max(abs(self._threshold), self._threshold - level)
        levels = np.minimum(levels, self._threshold + reach)
        return fan(self.settings.threshold, ahead, levels / self._scale)

    def _reads_past_threshold(self, state: ParticleFilterState) -> bool:
        track, unchanged = state.track, state.intake.unchanged
        if unchanged and state.intake.stuck:
            return unchanged.level >= self._threshold
        latest = [reading.level for reading in (track.recent + track.suspects)[-3:]]
        return len(latest) > 1 and min(latest) >= self._threshold

    def _misfit(self, state: ParticleFilterState, pace: float) -> str | None:
        """Why no remaining life can be given, if there is a reason."""
        track, run = state.track, state.track.suspects
        unfit = f'the law "{self.settings.law}" does not fit'
        if state.intake.stuck:
            return "the reading has not changed while the part should have worn: check the sensor"
        if state.intake.too_small >= 3:
            return _TOO_SMALL
        if len(run) >= track.used or (len(run) > 1 and run[-1].time - run[0].time >= DAY):
            return f"{unfit} the latest readings; waiting for another to tell why"
        new = self.law.new_level
        if new is not None and track.recent[-1].level < new - 5 * self._tracker.noise_of(track):
            return "the readings are below those of a new part; check direction and the zero"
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
            yield f"conditions that gave over {HARSHEST:g} times the wear were not believed"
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
