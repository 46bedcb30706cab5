"""The real daemon as a child process."""

import json
import subprocess
import urllib.error
import urllib.request

from tests.support.processes import COMMAND, free_port, wait_for


class Daemon:
    """`assets` is the TOML after the [mqtt], [http] and [store] tables."""

    def __init__(self, directory, url, assets, mqtt="", store="", arguments=()):
        directory.mkdir(parents=True, exist_ok=True)
        self.directory = directory
        self.port = free_port()
        self.config = directory / "plant.toml"
        self.arguments = arguments
        self.process = None
        self._head = (
            f'[mqtt]\nurl = "{url}"\n{mqtt}\n'
            f'[http]\nlisten = "127.0.0.1:{self.port}"\n[store]\n{store}\n'
        )
        self.configure(assets)

    def configure(self, assets):
        self.config.write_text(self._head + assets, encoding="utf-8")

    def start(self, ready=True, **options):
        with (self.directory / "daemon.log").open("a") as log:
            words = [*COMMAND, "run", "-c", self.config, *self.arguments]
            self.process = subprocess.Popen(words, stderr=log, **options)
        wait_for(lambda: self._answers("/readyz" if ready else "/healthz"), "the daemon to start")
        return self

    def _answers(self, path):
        assert self.process.poll() is None, self.log()
        return self.get(path)[0] == 200

    def stop(self):
        """SIGTERM. Returns the exit status."""
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def log(self):
        return (self.directory / "daemon.log").read_text()

    def get(self, path):
        """The status and text of a page; status 0 if nothing listens."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://127.0.0.1:{self.port}{path}", timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def asset(self, name):
        return json.loads(self.get(f"/api/assets/{name}")[1])

    def metric(self, series):
        """The value of one series, written as it is in /metrics; None if it is absent."""
        for line in self.get("/metrics")[1].splitlines():
            if line.startswith(f"{series} "):
                return float(line.rpartition(" ")[2])
        return None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
