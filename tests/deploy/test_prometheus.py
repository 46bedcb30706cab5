"""The rules and the dashboards' queries, on a real Prometheus."""

import contextlib
import json
import math
import re
import subprocess
from datetime import datetime

import pytest
import yaml

from tests.deploy.dashboards import DASHBOARDS, View
from tests.deploy.prometheus import Prometheus
from tests.deploy.shipped import DEPLOY, PROJECT
from tests.support.daemon import Daemon
from tests.support.demo import Demo
from tests.support.processes import tool, wait_for

FOLDER = DEPLOY / "prometheus"
RULES = yaml.safe_load((FOLDER / "rules.yml").read_text())["groups"][0]["rules"]
ODD_NAMES = ['Unit "A"', "O'Neil (GT-1) [2]", r"\\pi\unit.1", "a|b", "a.*", "a", "Süd $1 {x}"]
TEMPLATE = """
[templates.odd.signals]
'Vib "X" (mm/s)' = { topic = "plant/x" }
cycles = { topic = "plant/cycles" }
[templates.odd.estimators]
"HP (front)" = { kind = "blr", signal = 'Vib "X" (mm/s)', threshold = 80, clock = "cycles" }
[templates.odd.alarms]
high = { watch = 'Vib "X" (mm/s)', above = 1 }
"""


@pytest.mark.parametrize("words", ["check config prometheus.yml", "test rules rules.test.yml"])
def test_promtool_accepts(words):
    assert subprocess.run([tool("promtool"), *words.split()], cwd=FOLDER).returncode == 0


def test_every_alert_has_a_case_and_a_runbook_entry():
    runbook = (PROJECT / "docs/runbook.md").read_text()
    assert re.findall(r"(?m)^## (Turbine\w+)$", runbook) == [rule["alert"] for rule in RULES]
    for rule in RULES:
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{rule['alert'].lower()}"
        assert f'alertname="{rule["alert"]}"' in (FOLDER / "rules.test.yml").read_text()


def check_the_fleet_table(daemon, prometheus):
    assets = json.loads(daemon.get("/api/assets")[1])
    rows = View(prometheus, "fleet").table("Parts, soonest first")
    lives = {
        (asset, name): result["rul"]
        for asset, view in assets.items()
        for name, result in view["results"].items()
        if result["rul"]
    }
    rows = [row for row in rows if row["Status"] != "learning"]
    shown = {(row["Asset"], row["Part"]): row for row in rows}
    assert lives and shown.keys() == lives.keys() and len(shown) == len(rows)
    for part, rul in lives.items():
        row = shown[part]
        assert (row["Unit"], row["Counted in"]) == (rul["unit"], rul["clock"])
        for heading, key in [("At least", "p05"), ("Likely", "p50"), ("At most", "p95")]:
            assert row[heading] == pytest.approx(math.inf if rul[key] is None else rul[key])
        if rul["due"]:
            assert row["Act by"] / 1000 == pytest.approx(
                datetime.fromisoformat(rul["due"]).timestamp(), abs=1
            )
        else:
            assert row["Days to go"] == math.inf


def until_it_passes(check):
    """Prometheus is a scrape behind. The last try is left to fail with its own message."""

    def passes():
        with contextlib.suppress(AssertionError):
            return check() is None

    with contextlib.suppress(TimeoutError):
        return wait_for(passes)
    return check()


def test_the_demo_fills_every_dashboard_and_an_alert_fires_when_it_stops(tmp_path):
    def every_query_returns_data():
        for name, chosen in [("service", {}), ("fleet", {}), ("asset", {"asset": ["unit1"]})]:
            assert View(prometheus, name, **chosen).unanswered() == []

    with Demo(tmp_path / "demo") as demo:
        demo.wait_until_live()
        with Prometheus(tmp_path / "prometheus", demo.port) as prometheus:
            wait_for(lambda: prometheus.query("rate(process_cpu_seconds_total[2m])"), "two scrapes")
            until_it_passes(every_query_returns_data)
            until_it_passes(lambda: check_the_fleet_table(demo, prometheus))
            assert wait_for(prometheus.firing) == {"TurbineAlarmUnacknowledged"}

            # One arm of an `or` could name no metric, and its query still return data.
            queries = json.dumps([DASHBOARDS, RULES])
            named = set(re.findall(r"\b(?:turbine_monitor|process)_\w+\b(?!\()", queries))
            served = set(prometheus.api("label/__name__/values"))
            assert named - served <= {"turbine_monitor_rul_cycles"}

            demo.stop()
            wait_for(lambda: prometheus.firing() == {"TurbineMonitorDown"}, "the alert")
            assert View(prometheus, "fleet").answers()["Monitor", "A"][0]["value"][1] == "0"


def test_odd_names_pick_exactly_their_asset_and_a_lost_broker_is_one_alert(tmp_path, broker, peer):
    assets = "".join(f'[assets.{json.dumps(name)}]\ntemplate = "odd"\n' for name in ODD_NAMES)
    with Daemon(tmp_path, broker.url, TEMPLATE + assets) as daemon:
        peer.publish_all(
            (topic, {"time": 1_700_000_000 + 86400 * n, "value": value})
            for n in range(30)
            for topic, value in [("plant/cycles", 10 * n), ("plant/x", 40 + n / 2 + n % 2)]
        )
        wait_for(lambda: daemon.asset("a")["results"]["HP (front)"]["rul"])
        with Prometheus(tmp_path / "prometheus", daemon.port) as prometheus:
            until_it_passes(lambda: check_the_fleet_table(daemon, prometheus))
            for chosen in [*([name] for name in ODD_NAMES), ODD_NAMES[:4]]:
                rows = View(prometheus, "fleet", asset=chosen).table("Alarms")
                assert sorted(row["Asset"] for row in rows) == sorted(chosen)
            for name in ODD_NAMES:
                assert View(prometheus, "asset", asset=[name]).unanswered() == []

            broker.stop()
            assert wait_for(prometheus.firing) == {"TurbineMonitorBrokerLost"}
