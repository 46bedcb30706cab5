"""Times written as one number: Unix times and spreadsheet serials."""

import contextlib
from collections.abc import Sequence
from typing import Literal

import numpy as np

from monitor.contract.observation import Floats, Times
from monitor.contract.time import DAY, LATEST, SECOND
from monitor.offline.tables.times.written import Mask, read_written

Style = Literal["unix", "serial", "wincc", "digits"]

_SERIAL_OF_1970 = 25569


def style_of(name: str, cells: Sequence[str], numbers: Floats) -> Style:
    """From a column's early cells. `digits` is a date without separators, as in 202603041200."""
    found = numbers[np.isfinite(numbers)]
    middle = float(np.median(found)) if len(found) else 0.0
    digits = str(int(middle))
    like_a_date = len(digits) in (8, 12, 14) and digits.startswith(("19", "20"))
    if like_a_date and read_written(cells).days("day")[1].sum() > 0.9 * len(found):
        return "digits"
    if 2e4 < middle < 8e4 and np.percentile(found, 10) > 2e4:
        return "serial"
    return "wincc" if name.lower() == "time_ms" and 2e10 < middle < 8e10 else "unix"


def looks_like_times(numbers: Floats) -> bool:
    """Whether a column with no telling name holds Unix times or serials from 1980 to 2100."""
    found = numbers[np.isfinite(numbers)]
    ranges = [(3e8 * scale, 4.2e9 * scale) for scale in (1, 1e3, 1e6, 1e9)]
    ranges += [(29000, 73000), (1.98e7, 2.1e7), (1.98e13, 2.1e13)]
    return len(found) > 0 and any(((low < found) & (found < high)).all() for low, high in ranges)


def from_unix(cells: Sequence[str], numbers: Floats) -> tuple[Times, Mask]:
    """Seconds, ms, µs or ns, told apart by size as they are in messages."""
    size = np.abs(numbers)
    scale = np.select([size < 1e11, size < 1e14, size < 1e17], [1e6, 1e3, 1.0], 1e-3)
    sound = (numbers >= 0) & (numbers < 1e20)
    sound &= np.where(sound, numbers, 0) * scale <= LATEST
    times = np.rint(np.where(sound, numbers, 0) * scale).astype(np.int64)
    # A float is too coarse for nanoseconds.
    for row in np.flatnonzero(sound & (size >= 1e17)).tolist():
        with contextlib.suppress(ValueError):
            times[row] = (int(cells[row]) + 500) // 1000
    return times, sound


def from_serial(days: Floats, step: int) -> tuple[Times, Mask]:
    """Days since 1899-12-30, on the wall clock. `step` is what their last digit is worth, in µs."""
    sound = (days > 366) & (days < 2e6)
    exact = (np.where(sound, days, 0) - _SERIAL_OF_1970) * DAY
    times = np.rint(exact / 1000) * 1000
    # 0.00069 of a day was a minute before the spreadsheet rounded it.
    for whole in (SECOND, 60 * SECOND):
        rounded = np.rint(exact / whole) * whole
        times = np.where(np.abs(rounded - exact) <= step * 0.51, rounded, times)
    return times.astype(np.int64), sound


def serial_step(days: Floats) -> int:
    found = days[np.isfinite(days)]
    decimals = next((n for n in range(3, 11) if (np.round(found, n) == found).all()), 11)
    return int(DAY // 10**decimals)
