"""Panni et al.'s case, simulated and taken through `replay`."""

import numpy as np
import pytest

from benchmarks.accuracy.ramps import LIMIT_UM, healthy
from monitor.api import DAY, HOUR, format_time, parse_time
from tests.support.processes import json_lines

START = parse_time("2020-01-01")
STEP_DAY, RAMP_DAY, LAST_DAY, UM_PER_DAY = 200, 500, 850, 0.05
PLANT = f"""
[assets.unit1.signals]
displacement = {{ topic = "plant/displacement", unit = "um" }}
power = {{ topic = "plant/power", unit = "MW" }}

[assets.unit1.estimators.onset]
kind = "change_point"
signal = "displacement"
when = {{ power = {{ above = 620 }} }}
window = "1d"

[assets.unit1.estimators.shaft]
kind = "trend"
signal = "displacement"
threshold = {LIMIT_UM}
when = {{ power = {{ above = 620 }} }}
window = "1d"
restart_on = "onset"

[assets.unit1.alarms.changed]
watch = "onset"
"""


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("story")
    shaft = next(healthy(1, LAST_DAY, seed=0))
    path = 35 + 15 * (shaft.days >= STEP_DAY) + UM_PER_DAY * (shaft.days - RAMP_DAY).clip(0)
    lines = ["time,displacement,power"]
    for day, value in zip(shaft.days, path + shaft.values - shaft.values.mean(), strict=True):
        for hour, power in ((3, 300 + day % 200), (9, 650), (15, 660)):
            time = format_time(START + int(day) * DAY + hour * HOUR)
            lines.append(f"{time},{value if power > 620 else value * power / 650:.2f},{power}")
    (folder / "plant.toml").write_text(PLANT)
    (folder / "shaft.csv").write_text("\n".join(lines))
    return json_lines("replay", "-c", folder / "plant.toml", folder / "shaft.csv")


def day_of(stamp):
    return (parse_time(stamp) - START) // DAY


def of_type(records, kind):
    return [record for record in records if record["type"] == kind]


def test_the_step_and_then_the_ramp_are_found_and_dated(records):
    step, ramp = of_type(records, "change_point")
    assert (step["shape"], day_of(step["onset"]), ramp["shape"]) == ("step", STEP_DAY, "ramp")
    assert day_of(step["time"]) <= STEP_DAY + 5
    assert step["size"] == pytest.approx(15, abs=3)
    assert day_of(ramp["onset"]) == pytest.approx(RAMP_DAY, abs=100)


def test_each_change_raises_the_alarm(records):
    raised = [day_of(alarm["time"]) for alarm in of_type(records, "alarm") if "id" in alarm]
    found = [day_of(event["time"]) for event in of_type(records, "change_point")]
    assert raised == pytest.approx(found, abs=1)


def test_the_trend_from_the_onset_has_the_ramps_slope_and_holds_the_breach(records):
    (result,) = [one for one in of_type(records, "result") if one["estimator"] == "shaft"]
    hours_left = 24 * (RAMP_DAY + (LIMIT_UM - 50) / UM_PER_DAY - LAST_DAY)
    assert result["values"]["slope_per_day"] == pytest.approx(UM_PER_DAY, rel=0.5)
    assert result["rul"]["p05"] < hours_left < (result["rul"]["p95"] or np.inf)
