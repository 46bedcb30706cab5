"""`trend` through the command line, with the core's gates, windows, clocks and restarts."""

import numpy as np
import pytest

from monitor.api import HOUR, format_time, parse_time
from tests.support.processes import cli, json_lines

SIGNALS = """
[assets.u.signals]
y = { topic = "y", unit = "um" }
other = { topic = "other" }
[assets.u.estimators.life]
kind = "trend"
signal = "y"
"""


def replayed(folder, keys, hours, y, other):
    times = (format_time(parse_time("2020-01-01") + int(hour * HOUR)) for hour in hours)
    rows = (",".join(map(str, row)) for row in zip(times, y, other, strict=True))
    (folder / "data.csv").write_text("\n".join(["time,y,other", *rows]))
    (folder / "plant.toml").write_text(SIGNALS + keys)
    records = json_lines("replay", "-c", folder / "plant.toml", folder / "data.csv")
    return next(one for one in records if one["type"] == "result" and one["estimator"] == "life")


def test_a_ramp_after_a_step_is_projected_from_its_onset_on_full_power_days(tmp_path):
    generator, days = np.random.default_rng(0), np.arange(0, 1200, 0.25)
    power = np.where(generator.random(len(days)) < 0.3, 300, 650)
    y = 30 + 20 * (days > 200) + 0.04 * np.maximum(days - 700, 0) - 15 * (power < 620)
    gated = 'signal = "y"\nwhen = { other = { above = 620 } }\nwindow = "1d"\n'
    keys = gated.removeprefix('signal = "y"\n') + 'threshold = 82.5\nrestart_on = "onset"\n'
    keys += '[assets.u.estimators.onset]\nkind = "change_point"\n' + gated
    found = replayed(tmp_path, keys, 24 * days, y + generator.normal(0, 1, len(days)), power)
    truth = 24 * (700 + 32.5 / 0.04 - 1200)
    assert 0.7 * truth < found["rul"]["p05"] < truth < found["rul"]["p95"] < 1.3 * truth
    assert found["values"]["slope_per_day"] == pytest.approx(0.04, rel=0.1)


def test_a_model_fitted_in_cycles_serves_a_counter_and_is_refused_on_the_calendar(tmp_path):
    cycles = np.arange(0.0, 1500, 20)
    lives = (800, 900, 1000, 1100, 1250)
    rows = (f"{life},{age},{10 * (age / life) ** 2}" for life in lives for age in cycles)
    (tmp_path / "fleet.csv").write_text("\n".join(["unit,age,value", *rows]))
    flags = "--threshold", 10, "--age-unit", "cycles", "-o", tmp_path / "fleet.json"
    assert cli("fit", "trend", tmp_path / "fleet.csv", *flags).returncode == 0

    readings = cycles[:31] / 2, 10 * (cycles[:31] / 950) ** 2, cycles[:31]
    found = replayed(tmp_path, 'model = "fleet.json"\nclock = "other"\n', *readings)
    assert found["rul"]["p50"] == pytest.approx(350, rel=0.03)
    assert found["values"]["slope_per_day"] == pytest.approx(48 * 20 * 600 / 950**2, rel=0.05)

    (tmp_path / "plant.toml").write_text(SIGNALS + 'model = "fleet.json"')
    refused = cli("check", "-c", tmp_path / "plant.toml")
    assert refused.returncode == 2
    assert 'counts age in "cycles"' in refused.stderr
