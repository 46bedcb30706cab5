"""Which of a file's series feeds which signal."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from monitor.config.plan import SignalPlan
from monitor.contract.errors import InputError
from monitor.offline.tables.names import normal, split_unit
from monitor.offline.tables.tally import listing, printable

_MOST_RIVALS = 8


class By(IntEnum):
    """What a signal is matched by, the strongest first."""

    COLUMN = 0
    FULL_NAME = 1
    FULL_TAG = 2
    NAME = 3
    TAG = 4
    TOPIC = 5


class Found(NamedTuple):
    """One series in a file."""

    column: int
    labels: tuple[str, ...]
    """Its rows' cells in the label columns."""
    name: str


class Matcher:
    """Is shown each series of a file, and keeps the best match for each signal."""

    def __init__(self, signals: Iterable[SignalPlan], source: str, labels: Sequence[str]) -> None:
        """`labels` are the names of the label columns."""
        self._source = source
        self._labels = labels
        self._exact: dict[str, list[tuple[By, SignalPlan]]] = defaultdict(list)
        self._loose: dict[str, list[tuple[By, SignalPlan]]] = defaultdict(list)
        for signal in signals:
            for by, name in names_of(signal):
                self._exact[name].append((by, signal))
                self._loose[normal(name)].append((by, signal))
        self._best: dict[SignalPlan, tuple[tuple[By, int], list[Found]]] = {}

    def show(self, found: Found, wanted: Mapping[SignalPlan, Mapping[int, str]]) -> None:
        """`wanted` is the cell that each signal asks for, by the label's place."""
        tries = (
            self._exact.get(found.name, ()),
            self._loose.get(normal(found.name), ()),
            self._loose.get(normal(split_unit(found.name)[0]), ()),
        )
        for looseness, claims in enumerate(tries):
            for by, signal in claims:
                if all(found.labels[at] == cell for at, cell in wanted[signal].items()):
                    self._keep(signal, (by, looseness), found)

    def _keep(self, signal: SignalPlan, rank: tuple[By, int], found: Found) -> None:
        best, rivals = self._best.setdefault(signal, (rank, []))
        if rank < best:
            self._best[signal] = rank, [found]
        elif rank == best and all(found[:2] != rival[:2] for rival in rivals):
            rivals.append(found)
            del rivals[_MOST_RIVALS:]

    def matches(self) -> dict[SignalPlan, Found]:
        """Raises InputError where a signal fits several series, or a series several signals."""
        claims: dict[tuple[int, tuple[str, ...]], list[SignalPlan]] = defaultdict(list)
        for signal, (_, rivals) in self._best.items():
            if len(rivals) > 1:
                raise self._several_series(signal, rivals)
            claims[rivals[0][:2]].append(signal)
        winners = (signal for signals in claims.values() for signal in self._winners(signals))
        return {signal: self._best[signal][1][0] for signal in winners}

    def _winners(self, signals: list[SignalPlan]) -> list[SignalPlan]:
        stated = [signal for signal in signals if self._best[signal][0][0] == By.COLUMN]
        assets = {signal.asset for signal in stated}
        others = [
            one for one in signals if one not in stated and (not assets or one.asset in assets)
        ]
        if not others:
            return stated
        rank = min(self._best[signal][0] for signal in others)
        strongest = [signal for signal in others if self._best[signal][0] == rank]
        if len(origins := set(map(_origin, strongest))) > 1:
            name = printable(self._best[strongest[0]][1][0].name)
            rivals = listing([f"{signal.asset}.{signal.name}" for signal in strongest], 4)
            flag = "give --asset, or " * (len({signal.asset for signal in strongest}) > 1)
            raise InputError(
                f'{self._source}: "{name}" could be any of {rivals}; '
                f"{flag}set column or where on each signal"
            )
        return stated + [signal for signal in others if _origin(signal) in origins]

    def _several_series(self, signal: SignalPlan, rivals: list[Found]) -> InputError:
        key = f"assets.{signal.asset}.signals.{signal.name}"
        first = rivals[0]
        for at, label in enumerate(self._labels):
            cells = list(dict.fromkeys(rival.labels[at] for rival in rivals))
            if len(cells) > 1 and all(rival.name == first.name for rival in rivals):
                example = printable(f'where = {{ "{label}" = "{cells[0]}" }}')
                return InputError(
                    f'{self._source}: "{printable(first.name)}" holds several series, whose '
                    f"{printable(label)} is {listing(cells)}; pick one in {key}, as in {example}"
                )
        names = listing([rival.name for rival in rivals])
        return InputError(
            f"{self._source}: {names} all fit {key}; set its column to a name that only one has"
        )


def names_of(signal: SignalPlan) -> Iterator[tuple[By, str]]:
    section = signal.section
    if section.column is not None:
        yield By.COLUMN, section.column
    yield By.NAME, signal.name
    for joint in "./_":
        yield By.FULL_NAME, f"{signal.asset}{joint}{signal.name}"
    if section.tag is not None:
        yield By.TAG, section.tag
        if section.topic:
            yield By.FULL_TAG, f"{section.topic}/{section.tag}"
    if section.topic:
        yield By.TOPIC, section.topic


def _origin(signal: SignalPlan) -> object:
    """Signals of one origin are one measurement, such as a temperature that two units share."""
    section = signal.section
    if section.topic is None:
        return signal.asset, section.tag or signal.name, *sorted(section.where.items())
    return section.topic, section.tag, section.value_path, *sorted(section.where.items())
