"""Sorts any amount of readings in little memory: sorted runs in a temporary file, then a merge."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.contract.errors import OperationError
from monitor.contract.observation import Floats, Times
from monitor.contract.time import LATEST, NEVER
from monitor.engine.series import Series

RUN_READINGS = 2**19
SLICE_READINGS = 2**18
_FENCE_EVERY = 256
_PART_OVERHEAD = 32
"""What holding a pair of arrays costs, in readings."""
_READING = np.dtype([("time", np.int64), ("value", np.float64), ("signal", np.uint32)])


class _Run(NamedTuple):
    offset: int
    length: int
    fences: Times
    """Every so many of its times, to find a stretch without reading it all."""
    last: int


class Spool:
    """Readings of one time keep the order in which they were added."""

    def __init__(self) -> None:
        self._file: IO[bytes] = tempfile.SpooledTemporaryFile(2**24)  # noqa: SIM115
        self._size = 0
        self._parts: dict[str, list[tuple[int, Times, Floats]]] = defaultdict(list)
        self._held = 0
        self._runs: dict[str, list[_Run]] = defaultdict(list)

    def close(self) -> None:
        self._file.close()

    def add(self, asset: str, signal: int, times: Times, values: Floats) -> None:
        if len(times):
            self._parts[asset].append((signal, times, values))
            self._held += len(times) + _PART_OVERHEAD
            if self._held >= RUN_READINGS:
                self._spill()

    def _spill(self) -> None:
        while self._parts:
            asset, parts = self._parts.popitem()
            signals, times, values = zip(*parts, strict=True)
            joined = np.concatenate(times)
            order = np.argsort(joined, kind="stable")
            run = np.empty(len(order), _READING)
            run["time"], run["value"] = joined[order], np.concatenate(values)[order]
            run["signal"] = np.repeat(signals, list(map(len, times)))[order]
            fences = run["time"][::_FENCE_EVERY].copy()
            self._runs[asset].append(_Run(self._size, len(run), fences, int(run["time"][-1])))
            try:
                self._file.seek(self._size)
                self._size += self._file.write(run.tobytes())
            except OSError as error:
                raise OperationError(
                    f"{tempfile.gettempdir()}: cannot sort the readings here ({error.strerror}); "
                    "set TMPDIR to a folder with more room"
                ) from None
        self._held = 0

    def slices(
        self, asset: str, pauses: Sequence[int] = (), size: int | None = None
    ) -> Iterator[tuple[int, dict[int, Series]]]:
        """A time and the readings up to it, by signal. Each of the pauses ends a slice."""
        self._spill()
        runs = self._runs[asset]
        fences = np.sort(np.concatenate([np.empty(0, np.int64), *(run.fences for run in runs)]))
        step = max((size or SLICE_READINGS) // _FENCE_EVERY, 1)
        after = NEVER - 1
        for until in sorted({*fences[step::step].tolist(), *pauses, LATEST}):
            parts = [
                self._read(run, after, until)
                for run in runs
                if run.last > after and run.fences[0] <= until
            ]
            yield until, _by_signal(parts)
            after = until

    def _read(self, run: _Run, after: int, until: int) -> NDArray[Any]:
        low, high = run.fences.searchsorted((after, until), "right").tolist()
        start, end = max(low - 1, 0) * _FENCE_EVERY, min(high * _FENCE_EVERY, run.length)
        self._file.seek(run.offset + start * _READING.itemsize)
        rows = np.frombuffer(self._file.read((end - start) * _READING.itemsize), _READING)
        first, last = rows["time"].searchsorted((after, until), "right")
        return rows[first:last]


def _by_signal(parts: list[NDArray[Any]]) -> dict[int, Series]:
    if not any(map(len, parts)):
        return {}
    times, values, signals = (
        np.concatenate([part[field] for part in parts]) for field in ("time", "value", "signal")
    )
    order = np.lexsort((times, signals.astype(np.min_scalar_type(signals.max()))))
    times, values = times[order], values[order]
    ends = np.cumsum(np.bincount(signals)).tolist()
    return {
        signal: Series(times[start:end], values[start:end])
        for signal, (start, end) in enumerate(zip([0, *ends], ends, strict=False))
        if end > start
    }
