"""The manifests, as far as they can be checked without a cluster."""

import os
import re
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support.broker import Peer
from tests.support.daemon import Daemon
from tests.support.processes import COMMAND, wait_for

FOLDER = Path(__file__).parents[2] / "deploy" / "kubernetes"
MANIFESTS = sorted(set(FOLDER.glob("*.yaml")) - {FOLDER / "kustomization.yaml"})


def load(name):
    return yaml.safe_load((FOLDER / f"{name}.yaml").read_text())


def validate(*files):
    words = [sys.executable, "-m", "kubernetes_validate", "--strict", "-k", "1.28", *files]
    return subprocess.run(words, capture_output=True, text=True)


def test_the_manifests_pass_a_strict_check_that_a_misspelt_key_fails(tmp_path):
    done = validate(*MANIFESTS)
    assert (done.returncode, done.stdout.count(" passed ")) == (0, len(MANIFESTS)), done.stdout
    misspelt = tmp_path / "budget.yaml"
    text = (FOLDER / "disruption-budget.yaml").read_text()
    misspelt.write_text(text.replace("maxUnavailable", "maxUnavailible"))
    assert validate(misspelt).returncode != 0


def test_the_manifests_agree_with_each_other():
    spec, whole = load("statefulset")["spec"], load("kustomization")
    labels, pod = spec["template"]["metadata"]["labels"], spec["template"]["spec"]
    (container,) = pod["containers"]
    assert load("service")["spec"]["selector"] == labels
    assert load("disruption-budget")["spec"]["selector"] == spec["selector"]
    assert {"name": "SHARDS", "value": str(spec["replicas"])} in container["env"]
    volumes = [*pod["volumes"], *(one["metadata"] for one in spec["volumeClaimTemplates"])]
    assert {one["name"] for one in container["volumeMounts"]} == {one["name"] for one in volumes}
    assert {FOLDER / name for name in whole["resources"]} < set(MANIFESTS)
    assert whole["images"][0]["name"] == container["image"]


def test_a_pod_that_waits_for_a_handover_passes_its_probes(tmp_path, broker):
    """The container's own arguments and config, with this machine's paths and ports."""
    (container,) = load("statefulset")["spec"]["template"]["spec"]["containers"]
    (tmp_path / "password").write_text("secret")
    pod = Daemon(tmp_path, broker.url, "")
    local = {mount["mountPath"]: str(tmp_path) for mount in container["volumeMounts"]}
    local |= {"mqtt://mosquitto:1883": broker.url, "0.0.0.0:9470": f"127.0.0.1:{pod.port}"}
    local |= {"$(SHARD)": "2", "$(SHARDS)": "3"}

    def here(text):
        return re.sub("|".join(map(re.escape, local)), lambda match: local[match[0]], text)

    pod.config.write_text(here((FOLDER / "plant.toml").read_text()))
    words = [*COMMAND, *map(here, container["args"])]
    pod.process = subprocess.Popen(words, env=os.environ | {"MQTT_USERNAME": "turbine-monitor"})
    try:
        for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
            wait_for(lambda at=container[probe]["httpGet"]["path"]: pod.get(at)[0] == 200, probe)
        wait_for(lambda: "shard 0 may have history" in pod.get("/readyz")[1])
        assert (pod.get("/")[0], pod.metric("turbine_monitor_assets")) == (200, 0)
        with Peer(broker.port) as peer:
            wait_for(lambda: peer.payloads("turbine-monitor/status/2") == [b"online"])
        assert (tmp_path / "monitor.shard2.db").exists()
    finally:
        pod.kill()
