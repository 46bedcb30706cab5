"""The Dockerfile's steps, and the Compose file as far as it can be checked without an engine."""

import re
import subprocess

import yaml

from benchmarks.peers import peer_python
from tests.deploy.image import Image, instructions
from tests.deploy.shipped import (
    DEPLOY,
    Host,
    ShippedBroker,
    ShippedDaemon,
    displacement,
    make_secrets,
)

FOLDER = DEPLOY / "container"
COMPOSE = yaml.safe_load((FOLDER / "compose.yaml").read_text())
SERVICES = COMPOSE["services"]


def test_the_image_installs_runs_and_reports_its_health_in_a_clean_environment(tmp_path):
    image = Image(host := Host(tmp_path / "root"))
    assert re.fullmatch(r"[1-9]\d*:[1-9]\d*", image.settings["USER"])
    host.install("container/config/plant.toml", "/etc/turbine-monitor/plant.toml")
    environment = {**image.environment, **SERVICES["monitor"]["environment"]}

    def is_healthy():
        return subprocess.run(image.words("HEALTHCHECK"), env=environment).returncode == 0

    assert not is_healthy()
    daemon = ShippedDaemon(host, image.words("ENTRYPOINT", "CMD"), environment)
    with ShippedBroker(host) as broker, daemon:
        with broker.peer("scada") as scada, broker.peer("gateway") as gateway:
            gateway.publish_all([displacement(1440 * n, 40 + n / 2 + n % 3) for n in range(60)])
            scada.wait_for("turbine-monitor/unit1/alarms/hp_shaft_life", lambda a: a["active"])
        assert daemon.get("/")[0] == 200

        send = [host.move(word) for word in SERVICES["send"]["entrypoint"]]
        login = {**image.environment, **SERVICES["send"]["environment"]}
        done = subprocess.run([*send, "unit1", "acknowledge", "alarm=hp_shaft_life"], env=login)
        assert done.returncode == 0

        broker.stop()
        assert is_healthy(), "a restart would not bring the broker back"
        assert daemon.stop() == 0
    assert (host.path(image.settings["VOLUME"]) / "monitor.db").exists()

    everything = (
        "import importlib, pkgutil, monitor_plugins, scipy.stats\n"
        "for found in pkgutil.walk_packages(monitor_plugins.__path__, 'monitor_plugins.'):\n"
        "    importlib.import_module(found.name)\n"
        "print(monitor_plugins.__file__)"
    )
    place = subprocess.check_output(["python", "-I", "-c", everything], env=environment, text=True)
    assert place.startswith(str(host.root))


def test_the_compose_file_meets_the_specification_and_a_misspelt_key_does_not(tmp_path):
    python = peer_python("check-jsonschema", "check-jsonschema==0.39.0")
    check = [python, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    assert subprocess.run([*check, FOLDER / "compose.yaml"]).returncode == 0
    misspelt = tmp_path / "compose.yaml"
    misspelt.write_text((FOLDER / "compose.yaml").read_text().replace("cap_drop", "cap_drops"))
    assert "cap_drops" in subprocess.run([*check, misspelt], capture_output=True, text=True).stdout


def test_everything_that_compose_mounts_exists(tmp_path):
    made = make_secrets(tmp_path)
    assert COMPOSE["secrets"] == {name: {"file": f"secrets/{name}"} for name in made}
    for service in SERVICES.values():
        assert set(service.get("secrets", ())) <= set(made)
        for source in (volume.split(":")[0] for volume in service["volumes"]):
            assert (FOLDER / source).exists() if "/" in source else source in COMPOSE["volumes"]


def test_ports_are_on_loopback_unless_told_otherwise():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert len(ports) == 4
    assert all(re.fullmatch(r"\$\{\w+:-127\.0\.0\.1\}:\d+:\d+", port) for port in ports)


def test_images_have_a_version_and_name_no_registry():
    images = [service["image"] for service in SERVICES.values() if "pull_policy" not in service]
    images += [rest.split()[0] for word, rest in instructions() if word == "FROM"]
    assert all(re.fullmatch(r"([a-z]+/)?[a-z-]+:v?\d[\w.-]+", image) for image in images), images


def test_passwords_are_random_private_and_kept(tmp_path):
    first, second = make_secrets(tmp_path / "first"), make_secrets(tmp_path / "second")
    passwords = {*first.values(), *second.values()}
    assert len(passwords) == 2 * len(first) and min(map(len, passwords)) >= 32
    assert (tmp_path / "first/secrets").stat().st_mode & 0o077 == 0
    assert make_secrets(tmp_path / "first") == first
