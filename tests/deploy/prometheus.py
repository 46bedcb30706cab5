"""A real Prometheus on loopback, with the shipped config and rules on a quicker clock."""

import json
import re
import subprocess
import urllib.error
import urllib.parse
import urllib.request

from tests.deploy.shipped import DEPLOY
from tests.support.processes import free_port, tool, wait_for


class Prometheus:
    def __init__(self, directory, port_to_scrape):
        directory.mkdir()
        self.directory, self.port = directory, free_port()
        for name in ("prometheus.yml", "rules.yml", "targets.yml"):
            text = (DEPLOY / "prometheus" / name).read_text().replace("9470", str(port_to_scrape))
            (directory / name).write_text(re.sub(r"(interval|timeout|for): \d+\w", r"\1: 2s", text))

    def __enter__(self):
        words = [tool("prometheus"), "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
        words += [f"--web.listen-address=127.0.0.1:{self.port}", "--log.level=warn"]
        self.process = subprocess.Popen(words, cwd=self.directory)
        try:
            wait_for(self._has_scraped, "the first scrape")
            # Until that scrape the target is absent, which the quicker clock takes for down.
            wait_for(self._has_judged_it_up, "the rules to see the first scrape")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def _has_scraped(self):
        assert self.process.poll() is None
        try:
            return self.query("up == 1")
        except OSError:
            return False

    def _has_judged_it_up(self):
        scraped_twice = self.query("count_over_time(up[1m]) >= 2")
        return scraped_twice and not self.query('ALERTS{alertname="TurbineMonitorDown"}')

    def api(self, path, **fields):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        url = f"http://127.0.0.1:{self.port}/api/v1/{path}?{urllib.parse.urlencode(fields)}"
        try:
            with opener.open(url, timeout=30) as response:
                return json.load(response)["data"]
        except urllib.error.HTTPError as error:
            raise OSError(f"{fields}: {error.read().decode()}") from None

    def query(self, expression):
        return self.api("query", query=expression)["result"]

    def firing(self):
        return {one["metric"]["alertname"] for one in self.query('ALERTS{alertstate="firing"}')}
