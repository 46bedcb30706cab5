"""An asset's raw readings, kept in chunks for as long as a rewind could need them."""

from collections import OrderedDict, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from monitor.contract.observation import Times
from monitor.contract.time import DAY, HOUR, NEVER
from monitor.engine.series import Block, Series, merge
from monitor.store.database import Database
from monitor.store.packing import pack_series, unpack_series

_CHUNK_READINGS = 8192
_BLOCK_READINGS = 20_000
_CACHED_READINGS = 1_000_000


def file_series(database: Database, signal: int, series: Series) -> None:
    for start in range(0, len(series.times), _CHUNK_READINGS):
        rows = slice(start, start + _CHUNK_READINGS)
        chunk = Series(series.times[rows], series.values[rows])
        row = database.new_id("readings"), signal, chunk.times.item(0), chunk.times.item(-1)
        database.defer("INSERT INTO readings VALUES (?, ?, ?, ?, ?)", *row, pack_series(chunk))
    note_heard(database, signal, series.times)


def note_heard(database: Database, signal: int, times: Times) -> None:
    """A bit for each hour with readings outlives them: a rebuild must have data for those."""
    masks: dict[int, int] = defaultdict(int)
    for hour in np.unique(times // HOUR).tolist():
        masks[hour // 24] |= 1 << hour % 24
    database.defer_many(
        "INSERT INTO heard VALUES (?1, ?2, ?3)"
        " ON CONFLICT (signal, day) DO UPDATE SET hours = hours | ?3",
        ((signal, day, mask) for day, mask in masks.items()),
    )


def hours_heard(database: Database, signal: int) -> Times:
    """The start of each."""
    sql = "SELECT day, hours FROM heard WHERE signal = ? ORDER BY day"
    days, masks = np.array(database.query(sql, signal).fetchall(), np.int64).reshape(-1, 2).T
    rows, hours = np.nonzero(masks[:, None] >> np.arange(24) & 1)
    starts: Times = days[rows] * DAY + hours * HOUR
    return starts


class Chunks:
    """Decodes chunks, and keeps the latest for runs of duplicates and repeated rewinds."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._cache: OrderedDict[int, Series] = OrderedDict()
        self._size = 0

    def __getitem__(self, chunk: int) -> Series:
        if (series := self._cache.get(chunk)) is None:
            row = self._database.query("SELECT data FROM readings WHERE id = ?", chunk).fetchone()
            series = self._cache[chunk] = unpack_series(row[0])
            self._size += len(series.times) + 50
            while self._size > _CACHED_READINGS:
                self._size -= len(self._cache.popitem(last=False)[1].times) + 50
        return series


class Readings:
    """Where chunks overlap, the one filed later wins."""

    def __init__(self, database: Database, chunks: Chunks, signals: Mapping[str, int]) -> None:
        self._database, self._chunks, self.signals = database, chunks, signals
        self._dropped_through: dict[str, int] = {}

    def file(self, signal: str, series: Series) -> None:
        file_series(self._database, self.signals[signal], series)

    def note_heard(self, signal: str, times: Times) -> None:
        note_heard(self._database, self.signals[signal], times)

    def _overlapping(self, signal: str, first: int, last: int) -> list[tuple[int, int, int]]:
        return self._database.query(
            "SELECT first, last, id FROM readings"
            " WHERE signal = ? AND last >= ? AND first <= ? AND +id > ?",
            *(self.signals[signal], first, last, self._dropped_through.get(signal, 0)),
        ).fetchall()

    def value_at(self, signal: str, time: int) -> float | None:
        for chunk in sorted(
            (row[2] for row in self._overlapping(signal, time, time)), reverse=True
        ):
            times, values = self._chunks[chunk]
            if times.item(row := times.searchsorted(time)) == time:
                return values.item(row)
        return None

    def newest(self, signal: str) -> tuple[int, float | None]:
        sql = "SELECT max(last) FROM readings WHERE signal = ?"
        time = self._database.query(sql, self.signals[signal]).fetchone()[0]
        return (NEVER, None) if time is None else (time, self.value_at(signal, time))

    def blocks(self, after: int, until: int, unfiled: Block) -> Iterator[Block]:
        """The filed readings of a span with the unfiled on top, a bounded block at a time."""
        waiting = sorted(
            (first, last, chunk, signal)
            for signal in self.signals
            for first, last, chunk in self._overlapping(signal, after + 1, until)
        )
        waiting.reverse()
        opened: list[tuple[int, int, str]] = []
        while after < until:
            end, size = until, 0
            while waiting:
                first, last, chunk, signal = waiting[-1]
                if size >= _BLOCK_READINGS and first > after + 1:
                    end = first - 1
                    break
                opened.append((chunk, last, signal))
                size += len(self._chunks[chunk].times)
                waiting.pop()
            parts: dict[str, list[Series]] = {signal: [] for signal in self.signals}
            for chunk, _, signal in sorted(opened):
                parts[signal].append(self._chunks[chunk].between(after, end))
            for signal, series in unfiled.items():
                parts[signal].append(series.between(after, end))
            yield {signal: merge(pieces) for signal, pieces in parts.items()}
            opened, after = [one for one in opened if one[1] > end], end

    def drop(self, signal: str) -> None:
        """All that it has so far, with effect before the next commit."""
        self._dropped_through[signal] = self._database.new_id("readings")
        self._database.defer("DELETE FROM readings WHERE signal = ?", self.signals[signal])

    def forget(self, asset: int, until: int) -> None:
        self._database.defer(
            "DELETE FROM readings WHERE last <= ?"
            " AND signal IN (SELECT id FROM signals WHERE asset = ?)",
            *(until, asset),
        )
