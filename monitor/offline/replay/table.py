"""Reads the signals of a wide or long table into the collector."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from itertools import repeat

import numpy as np

from monitor.contract.observation import Floats
from monitor.offline.replay.collector import Collector
from monitor.offline.replay.survey import Surveyor, label_cells, trimmed
from monitor.offline.replay.tap import Drawn, Place, Tap
from monitor.offline.tables.names import split_unit
from monitor.offline.tables.numbers import read_number
from monitor.offline.tables.reader import TableReader
from monitor.offline.tables.roles import Roles
from monitor.offline.tables.rows import Chunk, Mask, Rows
from monitor.offline.tables.source import Progress, Source
from monitor.offline.tables.times.column import Stamps, TimeColumn

Labels = tuple[str, ...]


def collect_table(
    source: Source, collector: Collector, assets: Collection[str], progress: Progress
) -> None:
    """`assets` are all the plant's, which a label column may name."""
    reader = TableReader(source)
    if not any(reader.sample):
        for _ in reader.chunks():
            pass
        return
    roles = Roles(reader)
    surveyor = Surveyor(reader, roles, collector.signals, assets)
    long, labels, matches = surveyor.survey(lambda share: progress(share / 3))
    taken = {*labels, *(found.column for found in matches.values())}
    qualities = cache(lambda column: roles.qualities(column, long, taken))
    taps: dict[Labels, list[Tap]] = defaultdict(list)
    for signal, found in matches.items():
        time, flags = roles.time_of(found.column), qualities(found.column)
        unit = roles.unit(found.column, dict(zip(labels, found.labels, strict=True)), long)
        place = Place(found.column, time, flags, unit or split_unit(found.name)[1], long)
        taps[found.labels].append(Tap(signal, place, reader, collector))
    done = 1 / 3 if labels else 0.0
    for chunk in reader.chunks(lambda share: progress(done + (1 - done) * share)):
        _Sheet(reader, chunk).share_out(labels, taps)
    for group in taps.values():
        for tap in group:
            tap.finish()


class _Sheet:
    """One chunk, each of whose columns is read once, however many signals it feeds."""

    def __init__(self, reader: TableReader, chunk: Chunk) -> None:
        self._reader = reader
        self._chunk = chunk
        self._stamps: dict[TimeColumn, Stamps] = {}
        self._numbers: dict[int, tuple[Floats, set[str]]] = {}
        self._good: dict[tuple[int, tuple[str, ...]], Mask] = {}

    def share_out(self, labels: list[int], taps: dict[Labels, list[Tap]]) -> None:
        chunk, tally = self._chunk, self._reader.tally
        wanted, dated, usable, skipped = np.zeros((4, len(chunk)), np.bool_)
        for rows, group in self._groups(labels, taps):
            # A slice is many times quicker than a list of every row.
            at = slice(None) if len(rows) == len(chunk) else rows
            wanted[at] = True
            for tap in group:
                drawn = self._draw(tap, rows, at)
                used, never = tap.take(drawn)
                dated[at] |= drawn.stamps.readable
                usable[at] |= used
                skipped[at] |= never
        tally.used += int(usable.sum())
        left = ~usable
        for reason, found in (
            ("of no signal", ~wanted),
            ("with no readable time", ~dated),
            ("at a time that the clocks skipped", skipped),
            ("with no usable reading", wanted),
        ):
            tally.skip_rows(reason, chunk.lines[left & found])
            left &= ~found

    def _groups(
        self, labels: list[int], taps: dict[Labels, list[Tap]]
    ) -> Iterator[tuple[Rows, list[Tap]]]:
        count = len(self._chunk)
        if not labels:
            yield np.arange(count), taps[()]
            return
        keys = list(label_cells(self._chunk, labels))
        clean = {cells: trimmed(cells) for cells in dict.fromkeys(keys)}
        series = [cells for cells in dict.fromkeys(clean.values()) if cells in taps]
        numbers = {cells: number for number, cells in enumerate(series)}
        codes = {raw: numbers[cells] for raw, cells in clean.items() if cells in numbers}
        coded = np.fromiter(map(codes.get, keys, repeat(len(series))), np.intp, count)
        groups = np.split(np.argsort(coded, kind="stable"), np.cumsum(np.bincount(coded)))
        yield from zip(groups, (taps[cells] for cells in series), strict=False)

    def _draw(self, tap: Tap, rows: Rows, at: Rows | slice) -> Drawn:
        chunk = self._chunk
        if tap.time not in self._stamps:
            self._stamps[tap.time] = tap.time.read(chunk)
        if tap.column not in self._numbers:
            self._numbers[tap.column] = self._reader.numbers_and_units(chunk, tap.column)
        times, readable, local = self._stamps[tap.time]
        values, has_units = self._numbers[tap.column]
        cells = chunk.columns[tap.column]
        units = [read_number(cells[row])[1] for row in rows.tolist()] if has_units else None
        stated = tuple(map(str, tap.signal.section.good_quality or ()))
        good = []
        for quality in tap.qualities:
            if (key := (quality.column, stated)) not in self._good:
                self._good[key] = quality.good(chunk, stated)
            good.append(self._good[key][at])
        stamps = Stamps(times[at], readable[at], local[at])
        return Drawn(chunk, rows, stamps, values[at].copy(), units, good)
