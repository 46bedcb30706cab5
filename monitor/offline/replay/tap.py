"""Draws one signal's readings from a table, chunk by chunk."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.config.plan import SignalPlan
from monitor.contract.errors import InputError
from monitor.contract.observation import Floats, Times
from monitor.contract.outcome import Reject
from monitor.contract.time import format_time
from monitor.contract.units import conversion, quantity
from monitor.offline.replay.collector import Collector
from monitor.offline.tables.quality import QualityColumn
from monitor.offline.tables.reader import TableReader
from monitor.offline.tables.rows import Chunk, Mask, Rows
from monitor.offline.tables.times.column import Stamps, TimeColumn
from monitor.offline.tables.times.local import RepeatedHours, instants

_NO_NUMBER = Reject("not_a_number", "the cell is not a finite number")


class Place(NamedTuple):
    """Where a signal stands in its table."""

    column: int
    time: TimeColumn
    qualities: list[QualityColumn]
    unit: str | None
    is_long: bool


class Drawn(NamedTuple):
    """Some rows of a chunk, as the columns that a signal needs."""

    chunk: Chunk
    rows: Rows
    stamps: Stamps
    values: Floats
    units: Sequence[str | None] | None
    """Those written after the numbers, if any are."""
    good: list[Mask]
    """By quality column."""


class Tap:
    def __init__(
        self, signal: SignalPlan, place: Place, reader: TableReader, collector: Collector
    ) -> None:
        self.signal = signal
        self.column, self.time, self.qualities, self._unit, self._is_long = place
        self._reader = reader
        self._collector = collector
        self._zone = signal.section.timezone
        self._repeated = RepeatedHours(self._zone)
        self._first_unit: str | None = None

    def take(self, drawn: Drawn) -> tuple[Mask, Mask]:
        """Returns the rows that gave a usable reading, and those at a time that never was."""
        collector, signal = self._collector, self.signal
        cells, rows = drawn.chunk.columns[self.column], drawn.rows
        times, repeated, skipped = self._in_utc(drawn.stamps)
        values = self._converted(drawn.values, drawn.units)
        present = drawn.stamps.readable & ~skipped
        odd = np.flatnonzero(np.isnan(values))
        if len(odd):
            words = [cells[row].strip().lower() for row in rows[odd].tolist()]
            if signal.words:
                values[odd] = [signal.words.get(word, math.nan) for word in words]
            if not self._is_long:
                # In a wide table, an empty cell says that the signal was not read then.
                present[odd] &= np.fromiter(map(bool, words), np.bool_, len(words))

        def cell(at: int) -> str:
            return cells[rows.item(at)].strip()

        for quality, good in zip(self.qualities, drawn.good, strict=True):
            if (bad := present & ~good).any():
                last = drawn.chunk.columns[quality.column][rows[bad].item(-1)].strip()
                why = f'"{self._reader.names[quality.column]}" is not good, such as "{last}"'
                collector.reject(signal, bad, times, Reject("bad_quality", why), cell)
                present &= good
        collector.reject(signal, present & np.isnan(values), times, _NO_NUMBER, cell)
        values = np.where(present, values, np.nan)
        usable = collector.screen(signal, times, values)
        if repeated is None:
            collector.add(signal, times[usable], values[usable])
        else:
            dated = drawn.stamps.readable
            kept = np.where(usable, values, np.nan)
            self._repeated.hold(drawn.stamps.times[dated], kept[dated], repeated[dated])
            collector.add(signal, times[usable & ~repeated], values[usable & ~repeated])
        return usable, skipped

    def finish(self) -> None:
        for times, values, sure in self._repeated.release():
            usable = ~np.isnan(values)
            self._collector.add(self.signal, times[usable], values[usable])
            if not sure:
                self._reader.tally.note(
                    f"the clocks of {self._zone} went back on {format_time(times.item(0))[:10]}, "
                    "and the rows do not show which side of that they are on; "
                    "some may be an hour out"
                )

    def _in_utc(self, stamps: Stamps) -> tuple[Times, Mask | None, Mask]:
        """The times, and which are in an hour that the clocks repeated, or skipped."""
        local = stamps.local & stamps.readable
        none = np.zeros(len(local), np.bool_)
        if not local.any():
            return stamps.times, None, none
        if (offset := self.time.stated_offset) is not None:
            return stamps.times - offset * local, None, none
        if "timezone" not in self.signal.section.model_fields_set and self.time.unknown_zones:
            raise InputError(
                f'{self._reader.name}: the time zone "{min(self.time.unknown_zones)}" has no one '
                f"meaning; set assets.{self.signal.asset}.signals.{self.signal.name}.timezone, "
                'such as "America/Chicago"'
            )
        if self._zone == "UTC":
            return stamps.times, None, none
        meant = instants(stamps.times[local], self._zone)
        times, repeated, skipped = stamps.times.copy(), none.copy(), none
        times[local], repeated[local] = meant.before_change, meant.repeated
        skipped[local] = meant.skipped
        return times, repeated, skipped

    def _converted(self, values: Floats, units: Sequence[str | None] | None) -> Floats:
        """In the signal's unit, where the file names another of the same kind."""
        if units is None:
            return self._from_unit(values, self._unit)
        converted = values.copy()
        for unit in dict.fromkeys(units):
            rows = np.array([own == unit for own in units])
            converted[rows] = self._from_unit(values[rows], unit or self._unit)
        return converted

    def _from_unit(self, values: Floats, unit: str | None) -> Floats:
        signal, wanted = self.signal, self.signal.section.unit
        if not quantity(unit):
            return values
        if wanted is None or quantity(wanted) != quantity(unit):
            self._refuse_mixed_units(unit or "")
            return values
        if (change := conversion(unit, wanted)) == (1.0, 0.0):
            return values
        self._reader.tally.note(f"{signal.name} is converted from {unit} to {wanted}")
        with np.errstate(over="ignore"):
            return values * change[0] + change[1]

    def _refuse_mixed_units(self, unit: str) -> None:
        first = self._first_unit = self._first_unit or unit
        if quantity(first) != quantity(unit) or conversion(first, unit) != (1.0, 0.0):
            raise InputError(
                f"{self._reader.name}: {self.signal.name} mixes the units {first} and {unit}; "
                "export it in one, or set the signal's unit"
            )
