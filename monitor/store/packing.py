"""The blobs of the store: compressed JSON, and compressed little-endian columns."""

import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.contract.observation import Floats, Times
from monitor.engine.ids import stable_seed
from monitor.engine.intake import Journal
from monitor.engine.series import Series


def compact_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def pack_plain(plain: Any) -> bytes:
    return zlib.compress(compact_json(plain).encode(), 1)


def unpack_plain(data: bytes) -> Any:
    return json.loads(zlib.decompress(data))


def pack_series(series: Series) -> bytes:
    steps = np.diff(series.times, prepend=0).astype("<i8")
    return zlib.compress(steps.tobytes() + series.values.astype("<f8").tobytes(), 1)


def unpack_series(data: bytes) -> Series:
    steps, values = np.frombuffer(zlib.decompress(data), "<i8").reshape(2, -1)
    return Series(steps.cumsum(), values.view("<f8"))


def pack_journal(journal: Journal) -> bytes:
    columns = (journal.times, "<i8"), (journal.values, "<f8"), (journal.signals, "<i4")
    # Level 0 only adds the checksum: the journal lives for minutes.
    return zlib.compress(b"".join(np.array(one, kind).tobytes() for one, kind in columns), 0)


def unpack_journal(data: bytes) -> tuple[NDArray[np.int32], Times, Floats]:
    raw = zlib.decompress(data)
    count = len(raw) // 20
    signals = np.frombuffer(raw, "<i4", count, 16 * count)
    return signals, np.frombuffer(raw, "<i8", count), np.frombuffer(raw, "<f8", count, 8 * count)


def feed_number(key: str) -> int:
    """A feed's name in the `observations` table."""
    return stable_seed(key) >> 17
