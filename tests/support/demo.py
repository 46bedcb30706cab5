"""`turbine-monitor demo` as a child process."""

import json
import os
import re
import signal
import subprocess
import urllib.error
import urllib.request
from pathlib import Path

from tests.support.processes import COMMAND, wait_for


class Demo:
    """Entering it waits until the page answers; the history has then only begun to play.

    Then `url` (no final slash), `port`, `broker_port` and `config` are known. The assets are unit1,
    unit2 and gt1. unit1's `hp_shaft_life` is raised near the end of the history, and its `oil_hot`
    about 15 s after `wait_until_live` returns.
    """

    def __init__(self, directory, listen="127.0.0.1:0", command=COMMAND):
        self.directory = directory
        self.temporary = directory / "tmp"
        self.temporary.mkdir(parents=True, exist_ok=True)
        self._words = [*command, "demo", *(["--listen", listen] if listen else [])]
        self.process = None

    def launch(self):
        with (
            (self.directory / "demo.out").open("w") as output,
            (self.directory / "demo.log").open("w") as log,
        ):
            self.process = subprocess.Popen(
                self._words,
                stdout=output,
                stderr=log,
                cwd=self.directory,
                env={**os.environ, "TMPDIR": str(self.temporary)},
            )
        return self

    def start(self):
        self.launch()._wait_until_it_says("Ctrl-C")
        output = self.output()
        self.url, port = re.search(r"(http://\S+:(\d+))/", output).groups()
        self.port = int(port)
        self.broker_port = int(re.search(r"mqtt://\S+:(\d+)", output)[1])
        self.config = Path(re.search(r"Config +(.+)", output)[1])
        return self

    def wait_until_live(self):
        """Until the daemon has taken the whole history."""
        self._wait_until_it_says("Now live")
        return self

    def _wait_until_it_says(self, words):
        def has_said_it():
            assert self.process.poll() is None, self.log()
            return words in self.output()

        wait_for(has_said_it, f'the demo to say "{words}"', timeout=300)

    def stop(self, number=signal.SIGTERM):
        """Returns the exit status."""
        self.process.send_signal(number)
        try:
            return self.process.wait(120)
        finally:
            self.process.kill()

    def output(self):
        return (self.directory / "demo.out").read_text()

    def log(self):
        return (self.directory / "demo.log").read_text()

    def get(self, path):
        """The status and text of a page."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(self.url + path, timeout=60) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def assets(self):
        return json.loads(self.get("/api/assets")[1])

    def asset(self, name):
        return json.loads(self.get(f"/api/assets/{name}")[1])

    def has_a_life(self):
        views = self.assets().values()
        return any(result["rul"] for view in views for result in view["results"].values())

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        if self.process:
            self.stop()
