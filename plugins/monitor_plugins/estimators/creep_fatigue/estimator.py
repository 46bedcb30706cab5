"""The `creep_fatigue` estimator."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.api import (
    HOUR,
    MINUTE,
    Batch,
    Context,
    Estimate,
    Estimator,
    Event,
    Example,
    Input,
    Progress,
    Rul,
    SettingError,
    Setup,
    Value,
)
from monitor_plugins.estimators.creep_fatigue import report
from monitor_plugins.estimators.creep_fatigue.intake import Intake
from monitor_plugins.estimators.creep_fatigue.life import Life, Place
from monitor_plugins.estimators.creep_fatigue.passage import Passage, is_uneventful
from monitor_plugins.estimators.creep_fatigue.risk import failure_probability
from monitor_plugins.estimators.creep_fatigue.rotor import shared_rotor
from monitor_plugins.estimators.creep_fatigue.screening import NO_KNOTS
from monitor_plugins.estimators.creep_fatigue.settings import DAMAGES, PLACES, CreepFatigueSettings
from monitor_plugins.estimators.creep_fatigue.timeline import Steps
from monitor_plugins.estimators.usage import ClockPace

_ASSUMED_CONCENTRATION = 2.0
_THICKEST_BORE = 0.95
_LEARNING = 24 * HOUR
_ROWS_AT_ONCE = 8192
_FRACTIONS = ("creep", "fatigue", "linear", "interaction", "damage")


@dataclass(slots=True)
class CreepFatigueState:
    life: Life
    intake: Intake = field(default_factory=Intake)
    clock: ClockPace = field(default_factory=ClockPace)


class CreepFatigue(Estimator[CreepFatigueSettings, CreepFatigueState]):
    """Creep and low-cycle fatigue at a rotor's bore and surface, from temperature and speed."""

    settings_model = CreepFatigueSettings
    state_model = CreepFatigueState
    accumulates = True
    result_keys = frozenset({"initial", "consequence", "probability_bands"})
    evaluate_every = 24 * HOUR

    def __init__(self, settings: CreepFatigueSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        bore, outer = settings.bore_radius, settings.outer_radius
        if bore > _THICKEST_BORE * outer:
            problem = (
                f"{bore:g} m leaves no wall inside outer_radius ({outer:g} m); make it smaller"
            )
            raise SettingError("bore_radius", problem)
        if settings.groove and settings.stress_concentration:
            raise SettingError("groove", "give this or stress_concentration, not both")
        factor = settings.groove.concentration if settings.groove else settings.stress_concentration
        self.rotor = shared_rotor(
            settings.material, bore, outer, settings.heat_transfer, factor or _ASSUMED_CONCENTRATION
        )
        if self.rotor.burst_rpm < settings.running_above:
            raise SettingError(
                "outer_radius",
                f"such a rotor would burst at {self.rotor.burst_rpm:,.0f} rpm; "
                "give the radius in metres, not the diameter",
            )
        curve = settings.material.creep
        self._creep_basis = [*curve.coefficients, curve.constant]

    def inputs(self) -> Mapping[str, Input]:
        return {
            "temperature": Input(self.settings.temperature, "degC"),
            "speed": Input(self.settings.speed, "rpm"),
        }

    def value_units(self) -> Mapping[str, str]:
        units = {**dict.fromkeys(_FRACTIONS, ""), "stress": "MPa"}
        return {
            **{f"{place}_{name}": unit for place in PLACES for name, unit in units.items()},
            "failure_probability": "",
            "risk_cell": "text",
            "duty": "text",
            "unobserved_hours": "h",
        }

    def _new_life(self) -> Life:
        places = [Place(curve) for curve in self.rotor.fatigue]
        life = Life(places, self.rotor.stress_basis, self._creep_basis)
        life.choose_duty(self.settings)
        return life

    def start(self, generator: np.random.Generator) -> CreepFatigueState:
        state = CreepFatigueState(self._new_life())
        initial = self.settings.initial
        self.correct(state, initial.model_dump(exclude_none=True))
        if initial.bore_creep is None:
            state.life.unvalued_hours = hours = initial.operating_hours or 0.0
            for row, place in enumerate(state.life.places):
                creep = hours * self.rotor.reference_creep_per_hour[row]
                fatigue = (initial.starts or 0) * self.rotor.reference_fatigue[row]
                place.earlier_creep = place.estimated_creep = creep
                place.earlier_fatigue = place.estimated_fatigue = fatigue
        return state

    def renew(self, generator: np.random.Generator, old: CreepFatigueState) -> CreepFatigueState:
        """A new rotor, uniform at the next temperature. The last speed still holds."""
        intake = Intake(tachometer=replace(old.intake.tachometer))
        if "speed" in old.intake.read_at:
            intake.read_at["speed"] = old.intake.read_at["speed"]
        return CreepFatigueState(self._new_life(), intake)

    def carry_over(self, state: CreepFatigueState) -> CreepFatigueState:
        life, rotor = state.life, self.rotor
        couplings = [place.coupling for place in life.places]
        life.choose_duty(self.settings)
        edited = couplings != [place.coupling for place in life.places]
        for place, curve in zip(life.places, rotor.fatigue, strict=True):
            if place.curve != curve or life.stress_basis != rotor.stress_basis:
                place.close_cycles()
                place.curve, edited = curve, True
        life.carried_over |= edited or life.creep_basis != self._creep_basis
        life.stress_basis, life.creep_basis = rotor.stress_basis, self._creep_basis
        return state

    def correct(self, state: CreepFatigueState, counters: Mapping[str, float]) -> None:
        limits = {**dict.fromkeys(DAMAGES, 10), "operating_hours": 10**7, "starts": 10**6}
        for name, value in counters.items():
            if name not in limits:
                raise ValueError(f'no counter "{name}"; choose from {", ".join(limits)}')
            if not 0 <= value <= limits[name]:
                kind = "a fraction of life" if name in DAMAGES else "a count"
                raise ValueError(f"{name} must be {kind} from 0 to {limits[name]:,}, not {value}")
        life = state.life
        self._follow(state, life, state.intake.timeline.advance(NO_KNOTS))
        present = self._present(state)
        for name, place, now in zip(PLACES, life.places, present.places, strict=True):
            if (creep := counters.get(f"{name}_creep")) is not None:
                place.earlier_creep, place.estimated_creep = creep - now.creep, 0.0
                place.least_term = life.unvalued_hours = 0.0
            if (fatigue := counters.get(f"{name}_fatigue")) is not None:
                place.close_cycles()  # a false peak must not pair with a later stress
                place.earlier_fatigue, place.estimated_fatigue = fatigue - place.fatigue(), 0.0
                place.least_term = place.widest_mpa = 0.0
        if "operating_hours" in counters:
            life.earlier_operating = round(counters["operating_hours"] * HOUR) - present.operating
        if "starts" in counters:
            life.earlier_starts = round(counters["starts"]) - present.starts
        life.choose_duty(self.settings, keep_damage=not counters.keys() & set(DAMAGES))

    def observe_many(self, state: CreepFatigueState, batch: Batch) -> Progress:
        events: list[Event] = []
        for first in range(0, len(batch), _ROWS_AT_ONCE):
            part = batch if len(batch) <= _ROWS_AT_ONCE else batch[first : first + _ROWS_AT_ONCE]
            knots, found = state.intake.take(part, self.settings, self.rotor.burst_rpm)
            events += found
            timeline, running_above = state.intake.timeline, self.settings.running_above
            if timeline.has_room and is_uneventful(state.life, timeline.rpm, running_above):
                timeline.put_off(knots)
            else:
                events += self._follow(state, state.life, timeline.advance(knots))
        if self.setup.clock != "calendar":
            state.clock.record(batch.times, batch.ages)
        events.sort(key=lambda event: (event.time, event.type, str(event.fields.get("input"))))
        return Progress(events)

    def _follow(self, state: CreepFatigueState, life: Life, steps: Steps | None) -> list[Event]:
        if steps is None:
            return []
        return Passage(self.settings, self.rotor, life, steps, state.intake.blind).run()

    def _present(self, state: CreepFatigueState) -> Life:
        """The life used by now, with the rows that still wait on the timeline."""
        if not (steps := state.intake.likely_steps()):
            return state.life
        life = state.life.copy()
        self._follow(state, life, steps)
        return life

    def result(self, state: CreepFatigueState, context: Context) -> Estimate:
        life, settings = self._present(state), self.settings
        wears = [place.wear() for place in life.places]
        scatter = report.scatter_of(life, wears, settings.material)
        probability = failure_probability(wears, scatter)
        matrix = report.risk_matrix(probability, settings)
        values: dict[str, Value] = {}
        for place, wear, stress in zip(PLACES, wears, self._stresses(state, life), strict=True):
            values |= {f"{place}_{name}": getattr(wear, name) for name in _FRACTIONS}
            values[f"{place}_stress"] = stress
        values |= {"failure_probability": probability, "risk_cell": matrix["cell"]}
        values |= {"duty": life.duty, "unobserved_hours": state.intake.gaps.unobserved / HOUR}
        notes = state.intake.notes() + report.caveats(life, wears, self.rotor)
        if not (settings.groove or settings.stress_concentration):
            notes.append(f"A stress concentration of {_ASSUMED_CONCENTRATION:g} is assumed.")
        details = {"risk_matrix": matrix, "interaction": report.diagram(wears)}
        if life.is_guessing:
            # A risk that rests on a typical unit's past would raise alarms about this one.
            values |= {"failure_probability": None, "risk_cell": None}
            return Estimate("learning", None, values, notes)
        if max(wear.damage for wear in wears) >= 1:
            return Estimate("exceeded", None, values, notes, details)
        pace = 1.0 if self.setup.clock == "calendar" else state.clock.per_hour()
        if life.counted < _LEARNING or not life.operating or not pace:
            return Estimate("learning", None, values, notes, details)
        hours = report.forecast(life, wears, scatter, self.rotor)
        return Estimate("ok", Rul(hours.quantiles * pace), values, notes, details)

    def _stresses(self, state: CreepFatigueState, life: Life) -> list[float | None]:
        rpm = state.intake.tachometer.likely(state.intake.time or 0)
        if rpm < 0 or not state.intake.thermometer.times:
            return [None, None]
        thermal = self.rotor.thermal_mpa(self.rotor.conduction.lags(life.modes))
        return list((thermal + self.rotor.spin_mpa(rpm)[:, 0]).tolist())

    @classmethod
    def example(cls) -> Example:
        hours = np.arange(6 * 96) / 6 % 32
        celsius = np.interp(hours, (0, 2, 6, 20, 21, 32), (150, 150, 538, 538, 440, 150))
        rpm = np.interp(hours, (0, 1, 2, 21, 22), (0, 0, 3600, 3600, 0))
        celsius[100], celsius[2::3], rpm[1::3] = 0.0, np.nan, np.nan
        geometry = {"bore_radius": 0.075, "outer_radius": 0.4, "stress_concentration": 2}
        return Example(
            {"temperature": "metal", "speed": "speed", **geometry, "initial": "new"},
            {"metal": celsius, "speed": rpm},
            step=10 * MINUTE,
        )
