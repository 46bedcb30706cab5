"""`demo`, as a user runs it."""

import json
import shlex
import signal
import socket
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import psutil
import pytest

from monitor.demo import story
from tests.support.demo import Demo
from tests.support.processes import cli, port_is_open, wait_for


def raised(asset):
    return {name for name, alarm in asset["alarms"].items() if alarm["state"] != "normal"}


def check_the_shaft(results):
    now = datetime.fromisoformat(results["hours"]["time"])
    assert abs(datetime.now(UTC) - now) < timedelta(minutes=10)
    change = results["shaft_change"]["values"]
    ramp_began = now - timedelta(days=story.HISTORY_DAYS - story.RAMP_DAY)
    assert (change["changes"], change["shape"]) == (2, "ramp")
    assert abs(datetime.fromisoformat(change["onset"]) - ramp_began) < timedelta(days=100)
    micrometres_left = 82.5 - story.shaft_path_um(np.array(story.HISTORY_DAYS))
    life = results["hp_shaft"]["rul"]
    assert life["p05"] < 24 * micrometres_left / story.RAMP_UM_PER_DAY < life["p95"]


def try_the_printed_commands(demo):
    status, send = (shlex.split(line) for line in demo.output().splitlines() if " -c " in line)
    assert "hp_shaft_life" in subprocess.check_output(status, text=True, timeout=120)
    assert json.loads(subprocess.check_output([*send, "--timeout", "100"], timeout=120))["ok"]
    wait_for(lambda: demo.asset("unit1")["alarms"]["hp_shaft_life"]["state"] == "acknowledged")


def try_a_deep_crack(demo):
    words = "unit1", "inspect", "estimator=lp_rotor", "length=10", "--timeout", 100
    assert cli("send", "-c", demo.config, *words).returncode == 0
    wait_for(lambda: "lp_rotor_risk" in raised(demo.asset("unit1")), "the crack's alarm")


def test_it_plays_its_history_and_goes_on_live_with_one_unit_in_need_of_attention(tmp_path):
    with Demo(tmp_path) as demo:
        assert "simulated" in demo.output()
        assets = demo.wait_until_live().assets()
        assert raised(assets["unit1"]) - {"oil_hot"} == {"hp_shaft_life"}
        check_the_shaft(assets["unit1"]["results"])
        try_the_printed_commands(demo)
        wait_for(lambda: "oil_hot" in raised(demo.asset("unit1")), "the live alarm")

        assets = demo.assets()
        assert [raised(one) for one in assets.values()] == [
            {"hp_shaft_life", "oil_hot"},
            set(),
            set(),
        ]
        for asset in assets.values():
            for result in asset["results"].values():
                assert (result["status"], result["stale"]) == ("ok", False), result
            for one in asset["signals"].values():
                assert one["readings"]["accepted"] == sum(one["readings"].values()), one
        try_a_deep_crack(demo)
        assert demo.stop() == 0
        assert demo.log() == ""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_it_and_nothing_is_left(tmp_path, number):
    with Demo(tmp_path) as demo:
        process = psutil.Process(demo.process.pid)
        assert process.children(recursive=True) == []
        assert {one.laddr.ip for one in process.net_connections()} == {"127.0.0.1"}
        assert demo.config.is_relative_to(demo.temporary)
        assert demo.stop(number) == 0
    assert list(demo.temporary.iterdir()) == []
    assert {path.name for path in tmp_path.iterdir()} == {"tmp", "demo.out", "demo.log"}
    assert not port_is_open(demo.port)
    assert demo.log() == ""


def test_repeated_signals_during_its_start_leave_nothing_either(tmp_path):
    demo = Demo(tmp_path).launch()
    try:
        wait_for(lambda: list(demo.temporary.glob("*/plant.toml")), "its folder")
        wait_for(lambda: demo.process.send_signal(signal.SIGINT) or demo.process.poll() is not None)
    finally:
        status = demo.stop()
    assert (status, demo.log(), list(demo.temporary.iterdir())) == (0, "", [])


def test_a_second_demo_takes_other_ports(tmp_path):
    with Demo(tmp_path / "a") as first, Demo(tmp_path / "b", f"127.0.0.1:{first.port}") as second:
        assert second.port != first.port
        assert second.broker_port != first.broker_port
        assert f"Port {first.port} is busy" in second.log()
        wait_for(second.has_a_life, "a remaining life")


def test_it_listens_where_it_is_told(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with Demo(tmp_path, f"127.0.0.1:{port}") as demo:
        assert (demo.port, demo.get("/healthz")[0]) == (port, 200)


def test_an_address_without_a_port_is_refused():
    done = cli("demo", "--listen", "localhost")
    assert done.returncode == 2
    assert done.stderr.startswith('--listen: "localhost" is not an address')


def test_without_its_extra_it_says_what_to_install():
    hidden = "import sys; sys.modules['amqtt'] = None; import monitor.__main__"
    done = subprocess.run([sys.executable, "-c", hidden, "demo"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "turbine-monitor[demo]" in done.stderr
    assert "Traceback" not in done.stderr
