"""The files under deploy/, moved below a temporary root and onto free ports so that they run."""

import getpass
import os
import re
import shutil
import subprocess
from pathlib import Path

from tests.support.broker import Mosquitto, Peer
from tests.support.daemon import Daemon
from tests.support.processes import free_port, port_is_open, tool, wait_for

PROJECT = Path(__file__).parents[2]
DEPLOY = PROJECT / "deploy"
_ABSOLUTE = re.compile(r"(?<![\w./*}])/(?:etc|opt|var|run|tmp|mosquitto|source|state)\b")


class Host:
    def __init__(self, root):
        self.root, self.mqtt_port, self.http_port = root, free_port(), free_port()

    def move(self, text):
        text = _ABSOLUTE.sub(lambda path: f"{self.root}{path[0]}", text)
        text = re.sub(r"(?:mosquitto|127\.0\.0\.1):1883", f"127.0.0.1:{self.mqtt_port}", text)
        text = re.sub(r"(?:0\.0\.0\.0|127\.0\.0\.1):9470", f"127.0.0.1:{self.http_port}", text)
        listener = f"user {getpass.getuser()}\nlistener {self.mqtt_port} 127.0.0.1"
        return re.sub(r"(?m)^listener 1883$", listener, text)

    def path(self, absolute):
        return self.root / absolute.lstrip("/")

    def write(self, absolute, text):
        path = self.path(absolute)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def install(self, shipped, absolute):
        return self.write(absolute, self.move((DEPLOY / shipped).read_text()))


def make_secrets(directory):
    """The passwords that the shipped script makes, by login."""
    directory.mkdir(parents=True, exist_ok=True)
    script = shutil.copy(DEPLOY / "container/make-secrets.sh", directory)
    subprocess.run([script], check=True, capture_output=True)
    return {file.name: file.read_text() for file in (directory / "secrets").iterdir()}


class ShippedBroker(Mosquitto):
    """Mosquitto as the Compose file starts it."""

    def __init__(self, host):
        self.host, self.port, self.process = host, host.mqtt_port, None
        self.passwords = make_secrets(host.root / "compose")
        for login in ("turbine-monitor", "gateway", "scada"):
            host.write(f"/run/secrets/{login}", self.passwords[login])
        for name in ("mosquitto.conf", "acl", "start.sh"):
            host.install(f"container/mosquitto/{name}", f"/mosquitto/config/{name}")
        for folder in ("/tmp", "/mosquitto/data"):
            host.path(folder).mkdir()

    def start(self):
        with self.host.path("/mosquitto.log").open("a") as log:
            self.process = subprocess.Popen(
                ["sh", self.host.path("/mosquitto/config/start.sh")],
                env={"PATH": f"{Path(tool('mosquitto')).parent}:{os.environ['PATH']}"},
                stderr=log,
            )
        wait_for(lambda: port_is_open(self.port), "Mosquitto to listen")
        return self

    def peer(self, login, *filters):
        return Peer(self.port, *filters, login=(login, self.passwords[login]))


class ShippedDaemon(Daemon):
    """The daemon, from the command and the whole environment that a shipped file gives it."""

    def __init__(self, host, words, environment):
        self.directory, self.port, self.process = host.root, host.http_port, None
        self.words, self.environment = words, environment

    def start(self):
        with (self.directory / "daemon.log").open("a") as log:
            self.process = subprocess.Popen(self.words, env=self.environment, cwd="/", stderr=log)
        try:
            wait_for(lambda: self._answers("/readyz"), "the daemon to start")
        except BaseException:
            self.kill()
            raise
        return self


def displacement(minute, value=40.0):
    """A reading for the starter configs."""
    return "plant/unit1/hp/displacement", {"time": 1_700_000_000 + 60 * minute, "value": value}
