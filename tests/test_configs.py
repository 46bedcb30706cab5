"""The plant files in config/, on the demo's simulated units."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from monitor.config.load import load_plant
from monitor.demo import machines, story
from tests.support.processes import cli, json_lines

CONFIGS = Path(__file__).parents[1] / "config"
ORIGIN = 1_600_041_600
YEAR = 8766


def replay(config, folder, units, days, inspections=()):
    """Plays each asset's simulated unit, on the topics that the config names."""
    plant, timed = load_plant(config), []
    for asset, unit in units.items():
        for name, signal in plant.assets[asset].signals.items():
            key, topic = signal.section.tag or "value", signal.section.topic
            pairs = zip(*map(np.ndarray.tolist, unit.signals[name]), strict=True)
            timed += [(hour, topic, {key: value}) for hour, value in pairs if hour <= 24 * days]
    for asset, day, fields in inspections:
        topic = f"turbine-monitor/{asset}/commands"
        timed.append((24 * day, topic, {"command": "inspect", **fields}))
    recording = folder / "simulated.jsonl"
    with recording.open("w") as file:
        for hour, topic, fields in sorted(timed, key=lambda message: message[0]):
            payload = json.dumps({"time": ORIGIN + round(3600 * hour), **fields})
            print(json.dumps({"topic": topic, "payload": payload}), file=file)
    records = json_lines("replay", "-c", config, recording)

    for signal in (one for one in records if one["type"] == "signal"):
        assert signal["readings"]["accepted"] == sum(signal["readings"].values()) > 0
    results = {asset: {} for asset in units}
    for result in (one for one in records if one["type"] == "result"):
        assert result["status"] == "ok", result
        results[result["asset"]][result["estimator"]] = result
    for asset in units:
        assert results[asset].keys() == plant.assets[asset].estimators.keys()
    return results, {one["alarm"] for one in records if one["type"] == "alarm" and one["active"]}


def hours_run(unit, days):
    hours, speed = unit.signals["speed"]
    return np.diff(np.minimum(hours, 24 * days))[speed[:-1] > 0].sum()


def at_least(result, hours):
    return result["rul"]["p05"] is None or result["rul"]["p05"] > hours


@pytest.mark.parametrize("name", ["base-load", "peaker", "gas-turbine", "fleet"])
def test_each_plant_file_passes_check_without_a_warning(name):
    done = cli("check", "-c", CONFIGS / f"{name}.toml")
    assert (done.returncode, done.stderr) == (0, "")


def test_base_load_warns_of_the_shaft_and_of_nothing_else(tmp_path):
    unit, days = story.base_load_unit(), story.HISTORY_DAYS
    results, alarms = replay(CONFIGS / "base-load.toml", tmp_path, {"unit1": unit}, days)
    found = results["unit1"]
    assert alarms == {"shaft_changed", "hp_shaft_life"}

    hours_left = 24 * (82.5 - story.shaft_path_um(np.array(days))) / story.RAMP_UM_PER_DAY
    assert found["hp_shaft"]["rul"]["p05"] < hours_left < found["hp_shaft"]["rul"]["p95"]
    assert found["shaft_change"]["values"]["shape"] == "ramp"
    assert found["hours"]["values"]["eoh"] == pytest.approx(
        155_315 + hours_run(unit, days) + 20 * (134 + 9), abs=5
    )
    rotor = found["rotor_stress"]["values"]
    assert 0.05 < rotor["bore_creep"] < 0.5
    assert rotor["bore_creep"] > rotor["surface_fatigue"]
    # The paper's fleet reaches its limit at about 261,000 EOH.
    limit = found["hours"]["values"]["eoh"] + found["rotor_hardness"]["rul"]["p50"]
    assert limit == pytest.approx(261_000, rel=0.03)
    assert 3 * YEAR < found["hp_rotor"]["rul"]["p10"] < 12 * YEAR
    assert 1e-5 < found["lp_rotor"]["values"]["risk"] < 0.01
    assert at_least(found["bearing"], 2 * YEAR)


def test_the_peaker_ages_by_its_starts_and_a_deep_crack_raises_its_risk_alarm(tmp_path):
    unit, days = story.peaker(), 400
    crack = ("unit2", 390, {"estimator": "lp_rotor", "length": 9})
    results, alarms = replay(CONFIGS / "peaker.toml", tmp_path, {"unit2": unit}, days, [crack])
    found = results["unit2"]
    assert alarms == {"lp_rotor_risk"}

    counted = found["hours"]["values"]
    assert counted["operating_hours"] == pytest.approx(41_000 + hours_run(unit, days), abs=5)
    assert 50 < counted["starts"] - 620 < 100
    rotor = found["rotor_stress"]["values"]
    assert rotor["surface_fatigue"] - 0.05 > 10 * (rotor["surface_creep"] - 0.001) > 0
    assert at_least(found["hp_rotor"], 10 * YEAR)
    assert at_least(found["rotor_hardness"], 100_000)
    assert found["bearing_change"]["values"]["level"] == pytest.approx(2.2, abs=0.2)
    assert at_least(found["bearing"], 5000)


def test_the_gas_turbines_blades_get_their_true_life_also_with_the_fleet_model(tmp_path):
    text = (CONFIGS / "gas-turbine.toml").read_text()
    config = tmp_path / "plant.toml"
    config.write_text(re.sub(r"(?m)^# (?=\[assets|\w+ = )", "", text))
    shutil.copy(Path(story.__file__).with_name("blades.json"), tmp_path)
    unit, days = story.gas_turbine(), 900
    results, alarms = replay(config, tmp_path, {"gt1": unit}, days)
    found = results["gt1"]
    assert alarms == set()

    life = (
        1.5 / machines.blade_creep_per_hour(np.random.default_rng(0).normal(1100, 8, 9999)).mean()
    )
    hours_left = life - 22_000 - hours_run(unit, days)
    for name in ("blade_law", "blade_own", "blade_fleet", "blades"):
        assert found[name]["rul"]["p50"] == pytest.approx(hours_left, rel=0.12), name
    assert 1e-4 < found["combustor"]["values"]["risk"] < 0.01
    assert found["hot_path"]["values"]["leader"] == "blades"
    assert found["hot_path"]["rul"]["p05"] <= found["blades"]["rul"]["p05"]


def test_a_nearly_critical_combustor_crack_raises_an_alarm_on_an_old_part_too(tmp_path):
    config = tmp_path / "plant.toml"
    config.write_text((CONFIGS / "gas-turbine.toml").read_text().replace("22000", "45000"))
    unit = story.gas_turbine()
    strain = unit.signals["strain"]
    unit.signals["strain"] = strain._replace(values=strain.values + 0.47)
    crack = ("gt1", 470, {"estimator": "combustor", "length": 2.3})
    assert "combustor_crack" in replay(config, tmp_path, {"gt1": unit}, 480, [crack])[1]


def test_each_unit_of_the_fleet_keeps_its_own_past_and_duty(tmp_path):
    base = story.base_load_unit()
    units = {"north1": base, "north2": base, "south1": story.peaker()}
    results, alarms = replay(CONFIGS / "fleet.toml", tmp_path, units, 200)
    assert alarms == set()

    old, new, peaking = (results[name] for name in units)
    assert old["hours"]["values"]["eoh"] - new["hours"]["values"]["eoh"] == pytest.approx(157_995)
    duties = [unit["rotor_stress"]["values"]["duty"] for unit in (old, new, peaking)]
    assert duties == ["base", "base", "peak"]
    assert 3 * YEAR < old["hp_rotor"]["rul"]["p10"] < new["hp_rotor"]["rul"]["p10"]
    assert all(at_least(unit["bearing"], 24 * 60) for unit in results.values())
