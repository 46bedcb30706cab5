"""How soon the commands answer, and what an idle daemon costs.

Times are on the wall clock, so run it on a quiet machine: `python -m benchmarks.speed.startup`.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.table import Row
from tests.support.broker import Mosquitto, Peer
from tests.support.daemon import Daemon
from tests.support.demo import Demo
from tests.support.processes import COMMAND, wait_for

CONFIG = Path(__file__).parents[2] / "config" / "base-load.toml"
RUNNING = {
    "speed": 3000,
    "power": 650,
    "hp/metal": 538,
    "hp/displacement": 50,
    "bearing2/vibration": 3,
}


def quickest_seconds(*words: str) -> float:
    def once() -> float:
        began = time.monotonic()
        subprocess.run(words, check=True, capture_output=True)
        return time.monotonic() - began

    return min(once() for _ in range(5))


def cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def help_row() -> Row:
    ours, bare = quickest_seconds(*COMMAND, "--help"), quickest_seconds(sys.executable, "-c", "")
    measured = f"{ours:.2f} s ({ours / bare:.1f} times an empty Python)"
    return "`--help`", "within 0.5 s", measured, ours <= 0.5


def demo_rows(folder: Path) -> Iterator[Row]:
    began = time.monotonic()
    with Demo(folder) as demo:
        process = psutil.Process(demo.process.pid)

        def row(case: str, limit: int) -> Row:
            seconds = time.monotonic() - began
            measured = f"{seconds:.1f} s ({cpu_seconds(process):.1f} s of CPU)"
            return case, f"within {limit} s", measured, seconds <= limit

        wait_for(demo.has_a_life, "a remaining life")
        first = row("`demo`, to its first remaining life", 10)
        demo.wait_until_live()
        live = row("`demo`, to the end of its four simulated years", 30)
    yield from (first, live)


def idle_rows(folder: Path, seconds: float) -> Iterator[Row]:
    """The base-load plant file, after a reading of each signal has set its estimators going."""
    text = CONFIG.read_text()
    assets = text[text.index("[assets.") :]
    with Mosquitto(folder / "broker") as broker, Daemon(folder, broker.url, assets) as daemon:
        with Peer(broker.port) as peer:
            peer.publish_all([(f"plant/unit1/{name}", value) for name, value in RUNNING.items()])
            peer.wait_for("turbine-monitor/unit1/results/hp_rotor")
        time.sleep(2)
        process = psutil.Process(daemon.process.pid)
        before = cpu_seconds(process)
        time.sleep(seconds)
        percent = 100 * (cpu_seconds(process) - before) / seconds
        megabytes = process.memory_info().rss / 1e6
    yield "an idle daemon's memory", "under 150 MB", f"{megabytes:.0f} MB", megabytes < 150
    yield "an idle daemon's CPU", "under 1% of a core", f"{percent:.2f}%", percent < 1


def rows(quick: bool = False) -> Iterator[Row]:
    yield help_row()
    with tempfile.TemporaryDirectory() as folder:
        yield from demo_rows(Path(folder) / "demo")
        yield from idle_rows(Path(folder) / "idle", 10 if quick else 30)


if __name__ == "__main__":
    for found in rows("--quick" in sys.argv):
        print(*found, sep=" | ", flush=True)
