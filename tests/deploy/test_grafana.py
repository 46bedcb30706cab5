"""The dashboards against Grafana's published types, and the files that provision them."""

import fcntl
import itertools
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from benchmarks.peers import PEERS
from tests.deploy.dashboards import DASHBOARDS
from tests.deploy.shipped import DEPLOY
from tests.support.processes import tool

SERVICES = yaml.safe_load((DEPLOY / "container/compose.yaml").read_text())["services"]
GRAFANA = SERVICES["grafana"]
PACKAGES = [f"@grafana/schema@{GRAFANA['image'].partition(':')[2]}", "typescript@5.9.3"]
MISTAKES = {
    "panel_type": ('"type": "timeseries"', '"type": "graph"'),
    "unit": ('"unit": "none"', '"unit": "hours"'),
    "unit_in_an_override": ('"value": "locale"', '"value": "local"'),
    "key": ('"gridPos"', '"gridpos"'),
    "option": ('"colorMode": "value"', '"colorMode": "text"'),
    "field_option": ('"showPoints"', '"showpoints"'),
    "override": ("custom.fillBelowTo", "custom.fillTo"),
    "variable": ('"refresh": 2', '"refresh": "always"'),
}


def install_packages():
    home = PEERS / "grafana-schema"
    home.mkdir(parents=True, exist_ok=True)
    with (PEERS / "grafana-schema.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (receipt := home / "receipt").exists() or receipt.read_text() != repr(PACKAGES):
            flags = ["--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund"]
            subprocess.run(
                [tool("npm"), "install", "--prefix", home, *flags, *PACKAGES], check=True
            )
            receipt.write_text(repr(PACKAGES))
    return home / "node_modules"


@pytest.fixture(scope="module")
def complaints(tmp_path_factory):
    """What one run of tsc says of each dashboard, and of a copy with each mistake."""
    folder = tmp_path_factory.mktemp("schema")
    (folder / "node_modules").symlink_to(install_packages())
    shutil.copy(Path(__file__).with_name("grafana.ts"), folder)
    texts = {name: json.dumps(dashboard) for name, dashboard in DASHBOARDS.items()}
    texts |= {name: texts["asset"].replace(*edit, 1) for name, edit in MISTAKES.items()}
    for name, text in texts.items():
        source = f'import type {{ Dashboard }} from "./grafana";\nconst _: Dashboard = {text};'
        (folder / f"{name}.ts").write_text(source)
    words = [tool("node"), "node_modules/typescript/bin/tsc", "--noEmit", "--strict"]
    words += ["--skipLibCheck", "--module", "preserve", "--lib", "es2020", *folder.glob("*.ts")]
    output = subprocess.run(words, cwd=folder, capture_output=True, text=True).stdout
    return dict(re.findall(r"(?m)^(?:.*/)?(\w+)\.ts\(\d+,\d+\): (.*(?:\n .*)*)", output))


def test_the_dashboards_fit_grafanas_schema_and_no_copy_with_a_mistake_does(complaints):
    assert {name: text for name, text in complaints.items() if name not in MISTAKES} == {}
    assert complaints.keys() == MISTAKES.keys()


@pytest.mark.parametrize("name", sorted(DASHBOARDS))
def test_panels_have_their_own_id_and_place(name):
    panels = DASHBOARDS[name]["panels"]
    assert len({panel["id"] for panel in panels}) == len(panels)
    cells = [
        cell
        for at in (panel["gridPos"] for panel in panels)
        for cell in itertools.product(
            range(at["x"], at["x"] + at["w"]), range(at["y"], at["y"] + at["h"])
        )
    ]
    assert len(set(cells)) == len(cells) and max(cells)[0] < 24


def test_provisioning_agrees_with_compose_and_prometheus():
    def read(path):
        return yaml.safe_load((DEPLOY / path).read_text())

    (provider,) = read("grafana/provisioning/dashboards/turbine-monitor.yml")["providers"]
    assert f"../grafana/dashboards:{provider['options']['path']}:ro" in GRAFANA["volumes"]
    (source,) = read("grafana/provisioning/datasources/turbine-monitor.yml")["datasources"]
    assert GRAFANA["environment"][source["url"].removeprefix("$")] == "http://prometheus:9090"
    (job,) = read("prometheus/prometheus.yml")["scrape_configs"]
    assert source["jsonData"]["timeInterval"] == job["scrape_interval"]
    linked = set(re.findall(r"/d/([\w-]+)", json.dumps(DASHBOARDS)))
    assert linked == {DASHBOARDS["asset"]["uid"]}
