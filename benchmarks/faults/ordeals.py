"""One fault again and again under load. Afterwards the daemon must agree with `replay`.

Run with `python -m benchmarks.faults.ordeals`.
"""

import json
import random
import resource
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.speed.load import Firehose, Message
from benchmarks.table import Row, print_rows
from monitor.contract.time import MINUTE
from tests.faults.simulated import CONFIG, EVENTS, messages, readings, write_csv
from tests.support.broker import Mosquitto, Peer
from tests.support.daemon import Daemon
from tests.support.plant import assert_close
from tests.support.processes import COMMAND, json_lines, wait_for

_STEP, _HOURS_A_ROUND = 10 * MINUTE, 110
_LONGEST_HOLD = 4 * 6 * 70
"""In messages: 70 of the rewind's 72 hours."""


class Site(NamedTuple):
    broker: Mosquitto
    daemon: Daemon
    chance: random.Random

    def publish(self, load: list[Message], seconds: float = 0.0) -> None:
        hose = Firehose(self.broker.port)
        packets = hose.pack(load)
        for start in range(0, len(packets), piece := len(packets) // 20 + 1):
            time.sleep(seconds / 20)
            hose.send(packets[start : start + piece])
        hose.finish()


Fault = Callable[[Site, list[Message]], None]


def kill(site: Site, load: list[Message]) -> None:
    """While it reads, computes, writes a checkpoint, reloads or recovers."""
    cut = site.chance.randrange(len(load))
    site.publish(load[:cut], site.chance.uniform(0, 1.2))
    if site.chance.random() < 0.4:
        site.daemon.process.send_signal(signal.SIGHUP)
        time.sleep(site.chance.uniform(0, 0.6))
    site.daemon.kill()
    site.publish(load[cut:])
    if site.chance.random() < 0.1:
        _kill_while_starting(site)
    site.daemon.start(ready=site.chance.random() < 0.8)


def _kill_while_starting(site: Site) -> None:
    """Its first write to the write-ahead log shows that it is recovering."""
    log = site.daemon.directory / "monitor.db-wal"
    before = log.stat().st_mtime_ns
    words = [*COMMAND, "run", "-c", site.daemon.config]
    with subprocess.Popen(words, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: log.stat().st_mtime_ns != before, "the recovery to begin")
            time.sleep(site.chance.uniform(0, 0.1))
        finally:
            process.kill()


def restart_broker(site: Site, load: list[Message]) -> None:
    site.publish(load, site.chance.uniform(0, 0.3))
    site.broker.stop()
    site.broker.start()
    time.sleep(site.chance.uniform(0, 1))


def refuse_writes(site: Site, load: list[Message]) -> None:
    """As a full or read-only disk does. Half the time it is killed before space returns."""
    daemon, unlimited = site.daemon, resource.RLIM_INFINITY
    cut = site.chance.randrange(len(load) // 2)
    site.publish(load[:cut])
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, unlimited))
    site.publish(load[cut:])
    wait_for(lambda: "cannot write" in daemon.get("/readyz")[1], "it to be not ready")
    if site.chance.random() < 0.5:
        daemon.kill()
        daemon.start()
    else:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        wait_for(lambda: daemon.get("/readyz")[0] == 200, "it to go on by itself")


def disorder(site: Site, load: list[Message]) -> None:
    """Shuffled, doubled, and held back by up to the rewind."""
    doubled = [pair for pair in enumerate(load) for _ in range(1 + (site.chance.random() < 0.2))]
    doubled.sort(key=lambda pair: pair[0] + site.chance.random() ** 4 * _LONGEST_HOLD)
    site.publish([message for _, message in doubled], 2.0)


class Verdict(NamedTuple):
    readings: int
    difference: str | None
    """The first between the results and those of `replay`, beyond 1e-9."""
    events: int
    """That `replay` gives."""
    missing: int
    invented: int
    """Events with an id that `replay` does not give, or with one id for two contents."""
    repeats: int


def ordeal(fault: Fault, rounds: int, folder: Path, seed: int = 0) -> Verdict:
    spans = [(n * _HOURS_A_ROUND, (n + 1) * _HOURS_A_ROUND) for n in range(rounds)]
    whole = readings(0, spans[-1][1], _STEP)
    with (
        Mosquitto(folder / "broker") as broker,
        Peer(broker.port, EVENTS, session="scada") as scada,
        Daemon(folder, broker.url, CONFIG) as daemon,
    ):
        site = Site(broker, daemon, random.Random(seed))
        for span in spans:
            fault(site, messages(readings(*span, _STEP)))
        count = len(whole["speed"][0])

        def has_them_all() -> bool:
            signals = json.loads(daemon.get("/api/assets")[1]).get("unit", {}).get("signals", {})
            return [one["readings"]["accepted"] for one in signals.values()] == [count] * len(whole)

        wait_for(has_them_all, "every reading to be counted once", timeout=120)
        # A clean stop takes all that has arrived, so the next start shows the final results.
        daemon.stop()
        results = daemon.start().asset("unit")["results"]
        scada.publish(EVENTS.replace("events", "commands"), {"id": "the end"})
        scada.wait_for(EVENTS, lambda event: event["id"] == "the end")
        heard = [event for event in scada.records(EVENTS) if event["id"] != "the end"]
        lines = json_lines("replay", "-c", daemon.config, write_csv(folder / "all.csv", whole))
    return _judge(count * len(whole), results, heard, lines)


def first_difference(found: Any, expected: Any) -> str | None:
    try:
        assert_close(found, expected)
    except AssertionError as error:
        return str(error) or "their keys differ"
    return None


def _judge(count: int, results: Any, heard: list[Any], lines: list[Any]) -> Verdict:
    replayed = {one["estimator"]: one for one in lines if one["type"] == "result"}
    difference = first_difference(results, replayed)
    expected = {one["id"] for one in lines if one["type"] not in ("result", "signal")}
    ids, contents = {one["id"] for one in heard}, {json.dumps(one) for one in heard}
    invented = len(ids - expected) + len(contents) - len(ids)
    repeats = len(heard) - len(contents)
    return Verdict(count, difference, len(expected), len(expected - ids), invented, repeats)


def rows(quick: bool = False) -> Iterator[Row]:
    cases = [
        ("SIGKILLs at random moments", kill, 200),
        ("broker restarts", restart_broker, 20),
        ("spells of failing writes", refuse_writes, 20),
        ("rounds shuffled, doubled and held back", disorder, 20),
    ]
    for name, fault, rounds in cases:
        rounds //= 10 if quick else 1
        with tempfile.TemporaryDirectory() as folder:
            verdict = ordeal(fault, rounds, Path(folder))
        case = f"{rounds} {name}, {verdict.readings:,} readings"
        measured = verdict.difference or "equal for all 5 estimators"
        yield f"{case}: results", "those of `replay` to 1e-9", measured, not verdict.difference
        if fault is not disorder:
            measured = (
                f"{verdict.events - verdict.missing:,} of {verdict.events:,} arrived, "
                f"{verdict.repeats} repeats, {verdict.invented} others"
            )
            met = not (verdict.missing or verdict.invented)
            yield f"{case}: events", "those of `replay`, with their ids", measured, met


if __name__ == "__main__":
    print_rows(rows())
