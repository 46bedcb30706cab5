from contextlib import closing

import numpy as np
import pytest

from monitor.offline.replay import spool


@pytest.fixture
def small_spool(monkeypatch):
    monkeypatch.setattr(spool, "RUN_READINGS", 3000)
    with closing(spool.Spool()) as made:
        yield made


@pytest.mark.parametrize("order", ["rising", "falling", "shuffled"])
def test_slices_are_a_stable_sort_in_small_pieces_that_split_no_instant(small_spool, order):
    times = np.random.default_rng(1).integers(0, 8000, 30_000)
    times = {"rising": np.sort(times), "falling": np.sort(times)[::-1], "shuffled": times}[order]
    added = []
    for number, rows in enumerate(np.array_split(np.arange(len(times)), 70)):
        small_spool.add("a", number % 3, times[rows], rows.astype(float))
        small_spool.add("b", 0, times[rows], -rows.astype(float))
        added += [(number % 3, times[row], row) for row in rows]

    found, after, ends = [], -1, []
    for until, readings in small_spool.slices("a", pauses=[1234], size=1024):
        assert sum(len(series.times) for series in readings.values()) < 6000
        for signal, (own_times, values) in readings.items():
            assert after < own_times.min() <= own_times.max() <= until
            found += [(signal, *pair) for pair in zip(own_times, values, strict=True)]
        after = until
        ends.append(until)
    assert 1234 in ends
    assert sorted(found, key=lambda reading: reading[0]) == sorted(added)
