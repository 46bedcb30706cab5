"""The whole daemon on Mosquitto, beside a paho subscriber that does nothing. Simulated data.

Run with `python -m benchmarks.speed.daemon`.
"""

import contextlib
import json
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.peers import peer_python
from benchmarks.speed.load import Firehose, Message, fleet_config, gateway_batches, single_readings
from benchmarks.table import Row, print_rows
from tests.support.broker import Mosquitto, Peer
from tests.support.daemon import Daemon
from tests.support.processes import wait_for


class Drain(NamedTuple):
    messages_a_second: float
    cpu_seconds_a_message: float
    peak_megabytes: float
    start_seconds: float
    scrape_seconds: float


@contextlib.contextmanager
def _site(config: str) -> Iterator[tuple[Mosquitto, Daemon]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as broker,
        Daemon(Path(folder), broker.url, config) as daemon,
    ):
        yield broker, daemon


def _queue(broker: Mosquitto, messages: Iterable[Message]) -> int:
    hose = Firehose(broker.port)
    hose.send(packets := hose.pack(messages))
    hose.finish()
    return len(packets)


def peer_rate(messages: Iterable[Message]) -> float:
    python = peer_python("paho", f"paho-mqtt=={version('paho-mqtt')}")
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        words = [python, Path(__file__).with_name("idle_subscriber.py"), str(broker.port)]
        subprocess.run([*words, "0"], check=True, capture_output=True)
        queued = _queue(broker, messages)
        return float(subprocess.check_output([*words, str(queued)]))


def drain(config: str, messages: list[Message], assets: int) -> Drain:
    """From connecting until every asset has published a result for its last reading."""
    last = json.loads(messages[-1][1])
    until = last.get("time") or max(v["t"] for v in last["values"] if v["id"] == "speed") // 1000
    with _site(config) as (broker, daemon):
        daemon.stop()
        _queue(broker, messages)
        with Peer(broker.port, "turbine-monitor/+/results/hours") as scada:
            launched = time.perf_counter()
            daemon.start(ready=False)
            process = psutil.Process(daemon.process.pid)
            wait_for(lambda: '"started"' in daemon.log().partition('"stopped"')[2], timeout=300)
            began, cpu_before, done = time.perf_counter(), sum(process.cpu_times()[:2]), set()

            def all_are_done() -> bool:
                while scada.messages:
                    result = json.loads(scada.messages.pop().payload)
                    if datetime.fromisoformat(result["time"]).timestamp() >= until:
                        done.add(result["asset"])
                return len(done) == assets

            wait_for(all_are_done, timeout=900)
            seconds, cpu = time.perf_counter() - began, sum(process.cpu_times()[:2]) - cpu_before
        scrapes = []
        for _ in range(5):
            asked = time.perf_counter()
            daemon.get("/metrics")
            scrapes.append(time.perf_counter() - asked)
        assert daemon.metric("turbine_monitor_messages_total") == len(messages)
        status = Path(f"/proc/{process.pid}/status").read_text()
        peak = int(status.partition("VmHWM:")[2].split()[0]) / 1000
        count = len(messages)
        return Drain(count / seconds, cpu / count, peak, began - launched, min(scrapes))


def alarm_delays(messages_a_second: float, seconds: int) -> list[float]:
    """Ten times a second one reading passes a limit, while /metrics and the page are read."""
    messages = list(single_readings(100, int(messages_a_second * seconds) // 300))
    per_step, spike_steps = int(messages_a_second / 100), {}
    for number, row in enumerate(range(3000, len(messages) - 600, 10 * per_step)):
        row = row // 300 * 300 + 3 * (number % 100) + 2
        topic, payload = messages[row]
        second = json.loads(payload)["time"]
        messages[row] = topic, b'{"time":%d,"value":201}' % second
        spike_steps[f"u{number % 100}", second] = row // per_step
    with _site(fleet_config(100)) as (broker, daemon), Peer(broker.port, "+/+/events") as scada:
        hose, finished = Firehose(broker.port), threading.Event()
        packets = hose.pack(messages)

        def look() -> None:
            while not finished.wait(2):
                for path in ("/metrics", "/api/assets", "/"):
                    daemon.get(path)

        threading.Thread(target=look, daemon=True).start()
        began = time.monotonic()
        for step, start in enumerate(range(0, len(packets), per_step)):
            time.sleep(max(began + step / 100 - time.monotonic(), 0))
            hose.send(packets[start : start + per_step])
        hose.finish()
        sent_at = {spike: began + step / 100 for spike, step in spike_steps.items()}

        def delays() -> list[float]:
            events = ((json.loads(one.payload), one.timestamp) for one in scada.messages[:])
            return [
                heard - sent_at[event["asset"], datetime.fromisoformat(event["time"]).timestamp()]
                for event, heard in events
                if event.get("alarm") == "shaft_high" and event.get("active")
            ]

        wait_for(lambda: len(delays()) == len(sent_at), "every alarm")
        finished.set()
        return delays()


def ingest_rows(quick: bool = False) -> Iterator[Row]:
    messages = list(single_readings(100, 200 if quick else 1500))
    peer, ours = peer_rate(messages), drain(fleet_config(100), messages, 100).messages_a_second
    yield (
        "backlog, one reading a message, 100 assets",
        "0.8 of the idle subscriber; aim 1.0",
        f"{ours / peer:.2f} ({ours:,.0f} against {peer:,.0f} messages/s)",
        ours >= 0.8 * peer,
    )
    batches = list(gateway_batches(100, 1000 if quick else 10_000))
    readings = 100 * drain(fleet_config(100, batched=True), batches, 100).messages_a_second
    yield (
        "backlog, batches of 100",
        "6 readings for each of its messages",
        f"{readings / peer:.1f} ({readings:,.0f} readings/s)",
        readings >= 6 * peer,
    )
    p50, p99 = np.percentile(alarm_delays(ours / 2, 10 if quick else 40), [50, 99])
    yield (
        "reading to alarm, at half the top rate",
        "p99 under 2 s",
        f"p99 {p99:.2f} s, median {p50:.2f} s, at {ours / 2:,.0f} messages/s",
        bool(p99 < 2),
    )


def fleet_rows(quick: bool = False) -> Iterator[Row]:
    readings = 200_000 if quick else 1_500_000
    small, large = (
        drain(fleet_config(n, large=True), list(single_readings(n, readings // n // 10, True)), n)
        for n in (100, 1000)
    )
    case = "1,000 assets of 10 signals and 5 estimators"
    yield case, "under 500 MB", f"{large.peak_megabytes:.0f} MB", large.peak_megabytes < 500
    for name, most, unit, scale, field in (
        ("CPU a reading", 1.3, "µs", 1e6, "cpu_seconds_a_message"),
        ("start-up", 10, "s", 1, "start_seconds"),
        ("scrape", 10, "ms", 1e3, "scrape_seconds"),
    ):
        one, other = getattr(large, field) * scale, getattr(small, field) * scale
        measured = f"{one / other:.2f} times ({one:.3g} against {other:.3g} {unit})"
        yield f"the same, {name}", f"{most} times 100 assets", measured, one <= most * other


def rows(quick: bool = False) -> Iterator[Row]:
    yield from ingest_rows(quick)
    yield from fleet_rows(quick)


if __name__ == "__main__":
    print_rows(rows())
