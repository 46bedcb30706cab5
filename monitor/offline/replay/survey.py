"""Looks through a table for the series that it holds, in long form or wide."""

from collections.abc import Collection, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from monitor.config.plan import SignalPlan
from monitor.contract.errors import InputError
from monitor.offline.replay.matching import Found, Matcher, names_of
from monitor.offline.tables.names import normal
from monitor.offline.tables.reader import TableReader
from monitor.offline.tables.roles import Roles
from monitor.offline.tables.rows import Chunk
from monitor.offline.tables.source import Progress
from monitor.offline.tables.tally import listing

_REMEMBERED_SERIES = 50_000


class Survey(NamedTuple):
    long: bool
    labels: list[int]
    matches: dict[SignalPlan, Found]


def label_cells(chunk: Chunk, labels: Sequence[int]) -> Iterator[tuple[str, ...]]:
    return zip(*(chunk.columns[column] for column in labels), strict=True)


def trimmed(cells: tuple[str, ...]) -> tuple[str, ...]:
    """Fixed-width exports pad with blanks, or with NULs, which were read as U+FFFD."""
    return tuple(cell.rstrip("\ufffd").strip() for cell in cells)


class Surveyor:
    def __init__(
        self,
        reader: TableReader,
        roles: Roles,
        signals: Sequence[SignalPlan],
        assets: Collection[str],
    ) -> None:
        """`assets` are all the plant's, also those that are not replayed."""
        self._reader = reader
        self._roles = roles
        self._signals = signals
        self._assets = assets
        self._tags: dict[str, None] = {}

    def survey(self, progress: Progress | None) -> Survey:
        """Raises InputError if the table holds no signal, or could be read in two ways."""
        could_be_long = self._roles.long_value is not None and self._roles.naming
        for long in (True, False) if could_be_long else (False,):
            if (found := self._survey(long, progress)).matches:
                return found
        reader, others = self._reader, self._roles.others
        if not reader.layout.has_header and len(self._signals) == len(others) == 1:
            return Survey(False, [], {self._signals[0]: Found(others[0], (), "")})
        raise self._no_match()

    def _survey(self, long: bool, progress: Progress | None) -> Survey:
        reader, roles = self._reader, self._roles
        asked = {label for signal in self._signals for label in signal.section.where}
        owners = [
            column
            for column in roles.others
            if reader.kinds[column] == "text"
            and not (long and [column] == roles.naming)
            and any(cell in self._assets for cell in reader.sample[column])
        ]
        labels = sorted({*roles.labels(long, asked, self._measured(long)), *owners})
        topics = [at for at in roles.naming[1:] if long and normal(reader.names[at]) == "topic"]
        places = {label: roles.label_column(label) for label in asked}
        wanted = {}
        for signal in self._signals:
            where = {places[label]: cell for label, cell in signal.section.where.items()}
            where = where or dict.fromkeys(owners[:1], signal.asset)
            if (topic := signal.section.topic) and not {"+", "#"} & set(topic):
                where = dict.fromkeys(topics, topic) | where
            wanted[signal] = {at: where[c] for at, c in enumerate(labels) if c in where}
        matcher = Matcher(self._signals, reader.name, [reader.names[at] for at in labels])
        for cells in self._distinct(labels, progress):
            for found in self._long(cells, labels) if long else self._wide(cells, labels):
                matcher.show(found, wanted)
        return Survey(long, labels, matcher.matches())

    def _measured(self, long: bool) -> set[int]:
        """The columns that a signal names, which are no labels however they look."""
        names = {normal(name) for signal in self._signals for _, name in names_of(signal)}
        headers = enumerate(self._reader.names)
        return {column for column, header in headers if not long and normal(header) in names}

    def _distinct(self, labels: list[int], progress: Progress | None) -> Iterator[tuple[str, ...]]:
        if not labels:
            yield ()
            return
        seen: set[tuple[str, ...]] = set()
        for chunk in self._reader.look_ahead(progress):
            if len(seen) > _REMEMBERED_SERIES:
                seen.clear()
            for cells in dict.fromkeys(label_cells(chunk, labels)):
                if cells not in seen:
                    seen.add(cells)
                    yield trimmed(cells)

    def _wide(self, cells: tuple[str, ...], labels: list[int]) -> Iterator[Found]:
        for column in self._roles.others:
            if column not in labels:
                yield Found(column, cells, self._reader.names[column])

    def _long(self, cells: tuple[str, ...], labels: list[int]) -> Iterator[Found]:
        value = self._roles.long_value
        assert value is not None
        names = [cells[labels.index(column)] for column in self._roles.naming]
        if len(self._tags) <= 60:
            self._tags[names[0]] = None
        joined = (joint.join(pair) for pair in permutations(names, 2) for joint in "./")
        for name in (*names, *joined):
            yield Found(value, cells, name)

    def _no_match(self) -> InputError:
        wanted = [
            (signal.section.column or signal.name)
            + "".join(f" with {label} {cell}" for label, cell in signal.section.where.items())
            for signal in self._signals
        ]
        what = "column or tag" if self._tags else "column"
        error = self._reader.error(
            f"no {what} matches a signal ({listing(list(dict.fromkeys(wanted)), 12)})"
        )
        tags = f"; its tags are {listing(list(self._tags))}" if self._tags else ""
        return InputError(f"{error}{tags}; set a signal's column to the one that holds it")
