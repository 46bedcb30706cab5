"""Follows the first page of the manual as it is written, on a broker of its own."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support.daemon import Daemon
from tests.support.data import ROOT
from tests.support.processes import tool


def test_a_broker_and_a_csv_lead_to_a_first_alarm(tmp_path, broker, peer):
    page = (ROOT / "docs" / "getting-started.md").read_text().replace("1883", str(broker.port))
    (config,) = re.findall(r"```toml\n(.*?)```", page, re.S)
    _install, *before, _run, after = re.findall(r"```sh\n(.*?)```", page, re.S)
    daemon = Daemon(tmp_path, broker.url, config[config.index("[assets") :])
    folders = Path(sys.executable).parent, Path(tool("mosquitto_pub")).parent, os.environ["PATH"]
    environment = {**os.environ, "PATH": os.pathsep.join(map(str, folders))}

    def shell(script):
        words = ["bash", "-ec", script]
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "hp_shaft_life" in shell("".join(before))
    with daemon:
        assert "unacknowledged" in shell(after)
        peer.wait_for("turbine-monitor/unit1/alarms/hp_shaft_life", lambda a: a.get("by"))
        assert daemon.metric('turbine_monitor_readings_total{outcome="accepted"}') == 1
