"""Take a rotor through a run of steps, pausing only where a start or a record needs its totals."""

import numpy as np

from monitor.api import HOUR, SECOND, Event, Floats
from monitor_plugins.estimators.creep_fatigue import rainflow
from monitor_plugins.estimators.creep_fatigue.life import PAST_LEARNED, Life
from monitor_plugins.estimators.creep_fatigue.rotor import Rotor
from monitor_plugins.estimators.creep_fatigue.settings import PLACES, CreepFatigueSettings
from monitor_plugins.estimators.creep_fatigue.timeline import Steps
from monitor_plugins.estimators.starts import MIN_STOP, RUNNING, STANDING, band_edges

# A start is over when the unit stops, or between these times once its thermal stress has faded.
_SHORTEST_START = 6 * HOUR
_LONGEST_START = 24 * HOUR
_FADED_MPA = 25.0


def is_uneventful(life: Life, rpm: Floats, running_above: float) -> bool:
    """No start can begin or end at these speeds, so nothing is lost by following them later."""
    return not life.start_class and life.run.holds(band_edges(running_above), rpm)


class Passage:
    """Step n runs from point n to point n + 1."""

    def __init__(
        self,
        settings: CreepFatigueSettings,
        rotor: Rotor,
        life: Life,
        steps: Steps,
        blind: list[tuple[int, int]],
    ) -> None:
        self.settings, self.rotor, self.life, self.steps = settings, rotor, life, steps
        self.events: list[Event] = []
        times = steps.times
        spans = times[1:] - times[:-1]
        self.response = rotor.respond(life.modes, spans / SECOND, steps.celsius)
        life.modes = self.response.modes
        self.elapsed = times
        """Rises only by the time that counts."""
        if blind:
            for first, last in blind:
                spans[(times[1:] > first) & (times[1:] <= last)] = 0
            self.elapsed = np.concatenate(((0,), spans.cumsum()))
        thermal, spin = self.response.thermal_mpa, rotor.spin_mpa(steps.rpm)
        self.stress = np.empty((len(PLACES), 2 * len(spans)))
        """As each step begins and as it ends, because speed jumps between steps."""
        np.add(thermal[:, :-1], spin, out=self.stress[:, ::2])
        np.add(thermal[:, 1:], spin, out=self.stress[:, 1::2])
        self.creep = rotor.creep_per_hour(steps.rpm, self.response.celsius) * (spans / HOUR)

    def run(self) -> list[Event]:
        rpm = self.steps.rpm
        point = int(np.count_nonzero(rpm < 0)) if rpm[0] < 0 else 0  # before any speed was read
        if point == len(rpm):
            return []
        if not self.life.usage.marks:
            self._mark()
        first = point
        for step, band in self.life.run.changes(
            band_edges(self.settings.running_above), rpm[first:]
        ):
            self._go(point, first + step)
            self._change_band(point := first + step, band)
        self._go(point, len(rpm))
        return self.events

    def _go(self, point: int, end: int) -> None:
        life = self.life
        while point < end:
            mark_at = round((life.usage.marks[-1][0] + life.usage.spacing) * HOUR)
            waits = [mark_at - life.counted]
            if life.run.running and life.unvalued_hours:
                waits.append(PAST_LEARNED - life.operating)
            may_turn_base = life.duty == "peak" and self.settings.duty == "auto"
            if life.run.running and may_turn_base:
                waits.append(life.running_until_base_load())
            due = int(self.elapsed.searchsorted(self.elapsed.item(point) + min(waits)))
            settled = self._settled(point, end) if life.start_class else end + 1
            self._accumulate(point, point := max(min(end, due, settled), point + 1))
            if point == settled:
                self._end_start(point)
            if may_turn_base and life.running_until_base_load() <= 0:
                life.choose_duty(self.settings)
            if life.counted >= mark_at:
                self._mark()

    def _accumulate(self, point: int, end: int) -> None:
        life, span = self.life, self.elapsed.item(end) - self.elapsed.item(point)
        creep = np.add.reduce(self.creep[:, point:end], axis=1).tolist()
        for row, place in enumerate(life.places):
            harmless_mpa = self.rotor.harmless_mpa[row]
            stresses = rainflow.outline(self.stress[row, 2 * point : 2 * end], harmless_mpa)
            place.cycle(stresses, harmless_mpa)
            place.creep += creep[row]
            life.peak_mpa = max(life.peak_mpa, max(stresses), -min(stresses))
        life.counted += span
        if life.run.running:
            life.operating += span
            celsius = self.response.celsius[:, point + 1 : end + 1]
            life.hottest_celsius = max(life.hottest_celsius, celsius.item(celsius.argmax()))
            rpm = self.steps.rpm[point:end]
            life.fastest_rpm = max(life.fastest_rpm, rpm.item(rpm.argmax()))
            life.value_past_hours()

    def _mark(self) -> None:
        self.life.usage.mark(self.life.counted / HOUR, self.life.totals())

    def _settled(self, point: int, end: int) -> int:
        """The next point at which the start is over; past `end` if there is none."""
        times, began = self.steps.times, self.life.started_at
        if times.item(end) < began + _SHORTEST_START:
            return end + 1
        first = max(int(times.searchsorted(began + _SHORTEST_START)), point + 1)
        last = max(int(times.searchsorted(began + _LONGEST_START)), first)
        faded = (np.abs(self.response.thermal_mpa[1, first:last]) < _FADED_MPA).nonzero()[0]
        return first + int(faded[0]) if len(faded) else last

    def _change_band(self, point: int, band: int) -> None:
        life, time = self.life, self.steps.times.item(point)
        if band == STANDING and life.start_class:
            self._end_start(point + 1)
        if life.run.band <= life.run.lowest_band < RUNNING and not life.start_class:
            life.peak_mpa = 0.0
            for place in life.places:
                place.creep_at_roll = place.creep
        # Rounded, so that a rotor soaked at exactly a class's limit has one class.
        celsius = round(self.response.mean_celsius.item(point), 6)
        if found := life.run.enter(band, time, celsius, MIN_STOP):
            if life.start_class:
                self._end_start(point + 1)
            life.start_class, life.started_at = found, time
            life.starts += 1
            life.choose_duty(self.settings)

    def _end_start(self, known_by: int) -> None:
        """A start costs its creep, and the fatigue since the last: that takes in the stop."""
        life, costs = self.life, []
        for place in life.places:
            fatigue = place.fatigue()
            costs.append(fatigue - place.fatigue_at_last_start + place.creep - place.creep_at_roll)
            place.fatigue_at_last_start = fatigue
        fields = {
            "class": life.start_class,
            "peak_stress": life.peak_mpa,
            "life_cost": max(costs),
            "place": PLACES[costs.index(max(costs))],
        }
        self.events.append(Event("start", self.steps.known_at(known_by), fields, life.started_at))
        life.start_class = None
