"""The unit, with this test in the place of systemd."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from tests.deploy.shipped import DEPLOY, ShippedDaemon, displacement
from tests.support.processes import tool, wait_for

UNIT = "/etc/systemd/system/turbine-monitor.service"
CONFIG = "/etc/turbine-monitor/plant.toml"


@pytest.fixture
def host(host):
    """Laid out as install.sh leaves it."""
    host.install("systemd/turbine-monitor.service", UNIT)
    host.install("systemd/plant.toml", CONFIG)
    host.install("systemd/environment", "/etc/turbine-monitor/environment")
    host.install("systemd/turbine-monitorctl", "/turbine-monitorctl")
    for folder in ("/var/lib/turbine-monitor", "/opt/turbine-monitor"):
        host.path(folder).mkdir(parents=True)
    host.path("/opt/turbine-monitor/bin").symlink_to(Path(sys.executable).parent)
    return host


def settings(host, key):
    return re.findall(rf"(?m)^{key}=(.*)$", host.path(UNIT).read_text())


def analyze(*words):
    return subprocess.run([tool("systemd-analyze"), *words], capture_output=True, text=True)


def control(host, *words):
    return subprocess.run(
        ["sh", host.path("/turbine-monitorctl"), *words],
        env={"PATH": os.environ["PATH"], "SUDO_USER": "shift-lead"},
        capture_output=True,
        text=True,
    )


@pytest.fixture
def notify_socket():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0turbine-monitor-{uuid.uuid4().hex}")
        listener.settimeout(60)
        yield listener


def hear(notify_socket, line):
    while line not in (lines := notify_socket.recv(4096).decode().splitlines()):
        pass
    return lines


@pytest.fixture
def service(host, shipped_broker, notify_socket):
    for folder, login in [("daemon", "turbine-monitor"), ("send", "scada")]:
        file = f"/etc/turbine-monitor/credentials/{folder}/mqtt-password"
        host.write(file, f"{shipped_broker.passwords[login]}\n")
    for credential in settings(host, "LoadCredential"):
        name, source = credential.split(":")
        host.write(f"/run/credentials/{name}", Path(source).read_text())
    lines = settings(host, "Environment")
    lines += Path(*settings(host, "EnvironmentFile")).read_text().splitlines()
    pairs = [line.replace("%d", str(host.path("/run/credentials"))) for line in lines]
    environment = dict(pair.split("=", 1) for pair in pairs if re.match(r"\w+=", pair))
    environment["NOTIFY_SOCKET"] = f"@{notify_socket.getsockname()[1:].decode()}"
    environment["WATCHDOG_USEC"] = "4000000"
    with ShippedDaemon(host, shlex.split(*settings(host, "ExecStart")), environment) as daemon:
        yield daemon


def reload(host, service):
    """Whether `systemctl reload` would succeed."""
    environment = {**service.environment, "MAINPID": str(service.process.pid)}
    commands = [shlex.split(line.replace("$$", "$")) for line in settings(host, "ExecReload")]
    return all(subprocess.run(words, env=environment).returncode == 0 for words in commands)


def test_the_unit_verifies_without_a_warning_and_a_misspelt_key_does_not(host):
    unit = host.path(UNIT)
    done = analyze("verify", "--man=no", unit)
    assert done.returncode == 0 and unit.name not in done.stderr, done.stderr
    unit.write_text(unit.read_text().replace("WatchdogSec", "WatchdogSecs"))
    assert unit.name in analyze("verify", "--man=no", unit).stderr


def test_the_units_exposure_is_two_or_lower():
    done = analyze("security", "--offline=true", DEPLOY / "systemd/turbine-monitor.service")
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", done.stdout)[1]) <= 2.0


def test_systemd_hears_of_start_progress_reload_and_stop(host, service, notify_socket):
    assert settings(host, "Type") == ["notify"] and settings(host, "WatchdogSec")
    for line in ("READY=1", "WATCHDOG=1", "WATCHDOG=1"):
        hear(notify_socket, line)

    with host.path(CONFIG).open("a") as config:
        config.write('[assets.unit2.signals]\nspeed = { topic = "plant/unit2/speed" }\n')
    assert reload(host, service)
    assert re.fullmatch(r"MONOTONIC_USEC=\d+", hear(notify_socket, "RELOADING=1")[1])
    hear(notify_socket, "READY=1")
    assert service.metric("turbine_monitor_assets") == 2

    service.process.terminate()
    hear(notify_socket, "STOPPING=1")
    assert service.process.wait(60) == 0


def test_a_bad_config_fails_the_reload_and_is_not_restarted_in_a_loop(host, service):
    with host.path(CONFIG).open("a") as config:
        config.write("sevrity = 1\n")
    assert not reload(host, service)
    assert service.get("/readyz")[0] == 200
    service.stop()
    again = subprocess.run(service.words, env=service.environment)
    assert [str(again.returncode)] == settings(host, "RestartPreventExitStatus")


def test_an_operator_can_look_command_and_back_up_from_outside(host, service, shipped_broker):
    with shipped_broker.peer("gateway") as gateway:
        gateway.publish(*displacement(0))
    wait_for(lambda: service.asset("unit1")["signals"]["displacement"]["value"])

    assert "hp_shaft" in control(host, "status").stdout
    sent = control(host, "send", "unit1", "shelve", "alarm=hp_shaft_life", "for=1h")
    assert sent.returncode == 0, sent.stderr
    assert json.loads(sent.stdout)["by"] == "shift-lead"
    assert service.asset("unit1")["alarms"]["hp_shaft_life"]["state"] == "shelved"
    assert "checked" in control(host, "backup", host.path("/copy.db")).stdout
    assert not list(host.path("/etc").rglob("*.db*"))


def test_an_operator_can_back_fill_the_store_that_the_unit_opens(host, service):
    service.stop()
    history = host.write("/history.csv", "time,displacement\n2024-01-01T00:00:00Z,41.5\n")
    done = control(host, "replay", "--store", history)
    assert done.returncode == 0, done.stderr
    assert service.start().asset("unit1")["signals"]["displacement"]["value"] == 41.5
