"""Every installed estimator passes the conformance suite, and a third party's installs and runs."""

import os
import shutil
import subprocess
import sys

import pytest

from monitor import api
from monitor.contract.plugins import plugin_names
from tests.support.data import ROOT
from tests.support.processes import cli

CONFIG = """
[assets.unit.signals]
metal = { unit = "degC" }
[assets.unit.estimators.hot]
kind = "hours_above"
signal = "metal"
level = 540
threshold = 1000
initial = 100
"""


@pytest.mark.parametrize("kind", plugin_names("estimators"))
def test_a_built_in_estimator_conforms(kind):
    api.check_estimator(api.load_plugin("estimators", kind))


def test_the_suite_catches_a_result_that_changes_the_state():
    class Restless(api.load_plugin("estimators", "blr")):
        def result(self, state, context):
            state.first_age += 1
            return super().result(state, context)

    with pytest.raises(AssertionError, match="state"):
        api.check_estimator(Restless)


def test_the_example_package_installs_conforms_and_runs(tmp_path):
    source, site = (
        shutil.copytree(ROOT / "plugins" / "example", tmp_path / "source"),
        tmp_path / "site",
    )
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, source]
    subprocess.run(install, check=True, capture_output=True)
    with_plugin = {**os.environ, "PYTHONPATH": str(site)}
    check = "import monitor.api as a; a.check_estimator(a.load_plugin('estimators', 'hours_above'))"
    subprocess.run([sys.executable, "-c", check], check=True, env=with_plugin)

    (config := tmp_path / "plant.toml").write_text(CONFIG)
    (data := tmp_path / "metal.csv").write_text(
        "time,metal\n2026-01-01T00:00Z,550\n2026-01-02T06:00Z,530\n2026-01-03T00:00Z,530\n"
    )
    assert '"spent": 130.0' in cli("replay", "-c", config, data, "--json", env=with_plugin).stdout
    assert "hours_above" in cli("check", "-c", config).stderr
