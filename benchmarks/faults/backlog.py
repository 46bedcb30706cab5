"""A daemon that comes back to a million queued messages.

Run with `python -m benchmarks.faults.backlog`.
"""

import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.speed.load import Firehose, fleet_config, single_readings
from benchmarks.table import Row, print_rows
from tests.support.broker import Mosquitto
from tests.support.daemon import Daemon
from tests.support.processes import wait_for

ACCEPTED = 'turbine_monitor_readings_total{outcome="accepted"}'


class Drained(NamedTuple):
    messages: int
    peak_megabytes: float
    probes: int
    failed_probes: int
    slowest_probe_seconds: float


def megabytes(pid: int, field: str) -> float:
    """`VmRSS` is the memory in use, and `VmHWM` its peak."""
    found = re.search(rf"{field}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())

    return int(found[1]) * 1024 / 1e6 if found else 0.0


def drain(assets: int, seconds: int, folder: Path) -> Drained:
    with (
        Mosquitto(folder / "broker") as broker,
        Daemon(folder, broker.url, fleet_config(assets)) as daemon,
    ):
        daemon.stop()
        hose = Firehose(broker.port)
        hose.send(packets := hose.pack(single_readings(assets, seconds)))
        hose.finish()
        daemon.start(ready=False)
        probes = []

        def is_drained() -> bool:
            for path in ("/healthz", "/metrics"):
                asked = time.perf_counter()
                probes.append((daemon.get(path)[0], time.perf_counter() - asked))
            time.sleep(0.2)
            has_all = daemon.metric(ACCEPTED) == len(packets)
            return has_all and daemon.metric("turbine_monitor_assets_behind") == 0

        wait_for(is_drained, "the backlog to drain", timeout=1800)
        peak = megabytes(daemon.process.pid, "VmHWM")
    failed = sum(status != 200 for status, _ in probes)
    return Drained(len(packets), peak, len(probes), failed, max(wait for _, wait in probes))


def rows(quick: bool = False) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        found = drain(100, 334 if quick else 3334, Path(folder))
    case, peak = f"a backlog of {found.messages:,} messages for 100 assets", found.peak_megabytes
    yield f"{case}: peak memory", "under 300 MB", f"{peak:.0f} MB", peak < 300
    measured = (
        f"{found.probes - found.failed_probes} of {found.probes} answered, "
        f"the slowest in {found.slowest_probe_seconds:.2f} s"
    )
    yield f"{case}: /healthz and /metrics", "always answer", measured, not found.failed_probes


if __name__ == "__main__":
    print_rows(rows())
