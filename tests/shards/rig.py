"""Shards as child processes, a simulated fleet's messages, and what one daemon makes of them."""

import io
import json
import random
import subprocess
import threading
import time
from contextlib import ExitStack, redirect_stderr, redirect_stdout

from monitor.cli import main
from monitor.contract.time import SECOND, format_time
from monitor.service.shards.placement import owner
from tests.support.broker import Mosquitto, Peer
from tests.support.daemon import Daemon
from tests.support.plant import assert_close
from tests.support.processes import COMMAND, wait_for

FIRST_HOUR = 1_700_000_000
TEMPLATE = """
[outputs.numbers]
[templates.unit.signals]
speed = { topic = "plant/{asset}/speed", unit = "rpm" }
wear = { topic = "plant/gateway", tag = "{asset}_wear" }
[templates.unit.estimators.hours]
kind = "eoh"
speed = "speed"
running_above = 2700
initial = "new"
[templates.unit.estimators.line]
kind = "blr"
signal = "wear"
threshold = 900
window = "3h"
[templates.unit.alarms.high]
watch = "wear"
above = 30
"""


def named(at_two, at_three, skip=0):
    """An asset's name that has these owners among two shards and among three."""
    names = (f"unit{number}" for number in range(1000))
    return [one for one in names if (owner(one, 2), owner(one, 3)) == (at_two, at_three)][skip]


ASSETS = [named(0, 0), named(1, 1), named(0, 2), named(1, 2)]


def config(assets=ASSETS):
    return TEMPLATE + "".join(f'[assets.{name}]\ntemplate = "unit"\n' for name in assets)


def hour_of(hour, assets=ASSETS):
    """The messages of one hour. The commands have no id, so only the cut makes them act once."""
    stamp, noise = FIRST_HOUR + 3600 * hour, random.Random(hour)
    wear = {f"{name}_wear": hour / 2 + noise.random() for name in assets}
    messages = [("plant/gateway", {"time": stamp, **wear})]
    for name in assets:
        speed = 3000 if noise.random() < 0.8 else 0
        messages.append((f"plant/{name}/speed", {"time": stamp, "value": speed}))
        if hour % 10 == 5:
            command = {"command": "correct", "estimator": "hours", "starts": hour}
            messages.append((f"turbine-monitor/{name}/commands", command))
    return messages


def cli(*words):
    """A command in this process, which spares the tests a start-up each."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([str(word) for word in words])
    return subprocess.CompletedProcess(words, status, out.getvalue(), err.getvalue())


class Feed:
    """Publishes hour after hour, until the block is left."""

    def __init__(self, peer):
        self.peer, self.hours = peer, 0

    def send(self, hours):
        self.peer.publish_all(m for n in range(hours) for m in hour_of(self.hours + n))
        self.hours += hours

    def _run(self):
        while not self._stop.wait(0.15):
            self.send(1)

    def __enter__(self):
        self._stop, self._thread = threading.Event(), threading.Thread(target=self._run)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()


class Shards(ExitStack):
    """Each on a disk of its own, unless they are given one `disk`."""

    def __init__(self, directory, url):
        super().__init__()
        self.directory, self.url, self.running = directory, url, {}

    def start(self, shard, *flags, assets=None, disk=None):
        """Without waiting for it. A shard of that number that is running is stopped first."""
        number = int(shard.partition("/")[0]) if shard else 0
        if number in self.running:
            self.stop(number)
        folder = self.directory / (disk or f"disk{number}")
        daemon = Daemon(
            folder / f"config{number}", self.url, assets or config(), store='path = "../monitor.db"'
        )
        flags += ("--listen", f"127.0.0.1:{daemon.port}", *(["--shard", shard] if shard else []))
        self.callback(daemon.kill)
        self.running[number] = daemon
        with (daemon.directory / "daemon.log").open("a") as log:
            words = [*COMMAND, "run", "-c", daemon.config, *flags]
            daemon.process = subprocess.Popen(words, stderr=log)
        return daemon

    def stop(self, number):
        daemon = self.running[number]
        self.wait(lambda: daemon.get("/healthz")[0] == 200)
        del self.running[number]
        assert daemon.stop() == 0, daemon.log()

    def kill(self, number):
        self.running.pop(number).kill()

    def served(self):
        pages = {number: one.get("/api/assets")[1] for number, one in self.running.items()}
        return {number: json.loads(page or "{}") for number, page in pages.items()}

    def settle(self, count, assets=ASSETS):
        """Wait until every shard is ready, and serves its share and no more."""

        def is_settled():
            for daemon in self.running.values():
                assert daemon.process.poll() is None, daemon.log()
            shares = {n: {one for one in assets if owner(one, count) == n} for n in self.running}
            ready = all(one.get("/readyz")[0] == 200 for one in self.running.values())
            return ready and {n: set(one) for n, one in self.served().items()} == shares

        self.wait(is_settled)

    def wait(self, condition):
        try:
            return wait_for(lambda: time.sleep(0.2) or condition())
        except TimeoutError as error:
            told = [f"{one.get('/readyz')}\n{one.log()[-2000:]}" for one in self.running.values()]
            raise AssertionError("\n".join(told)) from error

    def says(self, number, words):
        return self.wait(lambda: words in (text := self.running[number].get("/readyz")[1]) and text)

    def views(self):
        return {name: view for one in self.served().values() for name, view in one.items()}

    def assert_gives(self, expected):
        """Wait until the results, alarms and counts of accepted readings are those."""
        failures = []

        def agrees():
            try:
                assert_close({k: essence(view) for k, view in self.views().items()}, expected)
            except AssertionError as error:
                failures.append(error)
                return False
            return True

        try:
            self.wait(agrees)
        except AssertionError as error:
            raise failures[-1] from error


def essence(view):
    return {
        "results": {name: {**one, "stale": None} for name, one in view["results"].items()},
        "alarm": view["alarms"]["high"],
        "accepted": {name: one["readings"]["accepted"] for name, one in view["signals"].items()},
    }


class Alone(ExitStack):
    """A real unsharded daemon, on a broker of its own."""

    def __init__(self, directory):
        super().__init__()
        broker = self.enter_context(Mosquitto(directory / "broker"))
        self.feed = Feed(self.enter_context(Peer(broker.port, "turbine-monitor/shards/#")))
        self.daemon = self.enter_context(Daemon(directory, broker.url, config()))

    def gives(self, feed):
        """Its figures for the messages of that feed."""
        # The last hour has no command, so a result of that hour is final.
        if feed.hours % 10 == 6:
            feed.send(1)
        self.feed.send(feed.hours - self.feed.hours)
        last = format_time((FIRST_HOUR + 3600 * (feed.hours - 1)) * SECOND)

        def final_views():
            time.sleep(0.2)
            views = json.loads(self.daemon.get("/api/assets")[1])
            return all(one["results"]["hours"]["time"] == last for one in views.values()) and views

        views = wait_for(final_views)
        assert not self.feed.peer.messages, "an unsharded daemon spoke of shards"
        return {name: essence(view) for name, view in views.items()}
