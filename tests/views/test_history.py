"""The sample of history that the charts are drawn from."""

import numpy as np

from monitor.contract.time import DAY, HOUR, YEAR
from monitor.engine.series import Series
from monitor.store.files import reading
from monitor.store.history import CHART_POINTS, StoredHistory, extremes
from tests.support.plant import NOW, Stored
from tests.views.boards import LINER


def past_and_steps(path, years, since=0):
    """The past of so many years of hourly observations, and the SQLite work to read it."""
    times = range(NOW - years * YEAR, NOW + 1, HOUR)
    with Stored(path, LINER) as stored:
        stored.take(("wear", time, 1 + (time - times[0]) / YEAR) for time in times)
        stored.checkpoint()
        plan = stored.asset.plan
    steps = []
    with reading(path) as connection:
        connection.set_progress_handler(lambda: steps.append(1), 100)
        return StoredHistory.of(connection, "unit1").past(plan, since), len(steps)


def test_thirty_years_take_no_more_look_ups_than_one(tmp_path):
    _, few = past_and_steps(tmp_path / "one.db", 1)
    past, many = past_and_steps(tmp_path / "thirty.db", 30)
    assert many < 2 * few
    times, values = past.observations["liner"]
    assert (times[0], times[-1], values[0], values[-1]) == (NOW - 30 * YEAR, NOW, 1, 31)
    assert CHART_POINTS / 2 <= len(times) <= CHART_POINTS + 2
    assert np.diff(times).max() < 40 * DAY


def test_a_short_span_has_every_observation(tmp_path):
    past, _ = past_and_steps(tmp_path / "one.db", 1, since=NOW - 7 * DAY)
    assert past.observations["liner"].times.tolist() == [*range(NOW - 7 * DAY, NOW + 1, HOUR)]


def test_thinning_keeps_each_stretchs_peak_and_trough():
    values = np.random.default_rng(0).normal(size=10_000)
    thinned = extremes(Series(np.arange(10_000), values), 100)
    rows = values.reshape(100, 100)
    assert set(thinned.values) == {*rows.min(axis=1), *rows.max(axis=1), values[0], values[-1]}
