"""Every release must open the store of the first, and go on from it."""

import json
import shutil

import pytest

from monitor.store.store import Store
from tests.fixtures.make_state import DAYS, FOLDER, MORE_DAYS, offer, open_asset, view
from tests.support.plant import assert_close

RECORDED = json.loads((FOLDER / "state-1.json").read_text())
CONSUMED = {
    "hours": ("operating_hours", "starts", "eoh"),
    "rotor_stress": ("bore_creep", "bore_fatigue", "surface_creep", "surface_fatigue"),
}


def assert_agrees(found, recorded, damage_tolerance):
    """Models may be improved, so forecasts need only be near."""
    for name, alarm in recorded["alarms"].items():
        assert alarm.items() <= found["alarms"][name].items()
    assert_close(found["inspections"], recorded["inspections"])
    for name, result in recorded["results"].items():
        now = found["results"][name]
        assert (now.get("fault"), now["time"], now["status"]) == (
            None,
            result["time"],
            result["status"],
        )
        for key in CONSUMED.get(name, ()):
            tolerance = 1e-9 if name == "hours" else damage_tolerance
            assert now["values"][key] == pytest.approx(result["values"][key], rel=tolerance)
        if result["rul"] and result["rul"]["p50"]:
            assert 1 / 2 < now["rul"]["p50"] / result["rul"]["p50"] < 2, name


def test_a_store_of_format_1_gives_its_results_and_goes_on(tmp_path):
    assert len({result["kind"] for result in RECORDED["stored"]["results"].values()}) == 11
    assert len(RECORDED["stored"]["inspections"]) == 2
    states = [alarm["state"] for alarm in RECORDED["stored"]["alarms"].values()]
    assert states == ["acknowledged", "shelved"]
    shutil.copyfile(FOLDER / "state-1.db", tmp_path / "state.db")
    with Store(tmp_path / "state.db") as store:
        unsent = store.count_unsent()
        asset = open_asset(store)
        assert_agrees(view(asset), RECORDED["stored"], 1e-9)
        assert store.count_unsent() == unsent, "an upgrade is no config edit, and raises no alarm"
        offer(asset, DAYS, DAYS + MORE_DAYS)
        asset.catch_up()
        assert_agrees(view(asset), RECORDED["later"], 0.01)
