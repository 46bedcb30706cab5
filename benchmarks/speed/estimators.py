"""Estimators beside ProgPy and river, on the same simulated data and in CPU time.

Each peer runs `estimator_peers.py` in its own environment. Both sides keep their best round.
"""

import copy
import json
import math
import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy.blades import THRESHOLD, Row, batch, blade, build
from benchmarks.peers import PeerUnavailable, peer_python
from monitor.api import HOUR, Context, Observation

_PEERS = {"progpy": "progpy==1.9.0", "river": "river==0.26.1"}
_ROUNDS = 7
_DAY_900 = 31
"""The readings up to day 900."""
_PERCENTS = [5, 50, 95]


def _ask(peer: str, case: str, **given: Any) -> Any:
    script = Path(__file__).with_name("estimator_peers.py")
    done = subprocess.run(
        # -I keeps this folder's modules from hiding the peer's imports.
        [peer_python(peer, _PEERS[peer]), "-I", script, case],
        input=json.dumps(given),
        capture_output=True,
        text=True,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )
    if done.returncode:
        raise PeerUnavailable(f"{peer} failed: {done.stderr[-800:]}")
    return json.loads(done.stdout)


def _seconds(work: Callable[[], object]) -> float:
    spent = []
    for _ in range(_ROUNDS):
        began = time.process_time()
        work()
        spent.append(time.process_time() - began)
    return min(spent)


def _norton_rul(quick: bool) -> tuple[str, bool]:
    hours, readings, _ = blade(np.random.default_rng(1))
    estimator = build("particle_filter", threshold=THRESHOLD)
    state = estimator.start(np.random.default_rng(0))
    estimator.observe_many(state, batch(hours[:_DAY_900], signal=readings[:_DAY_900]))
    context = Context(900 * 24 * HOUR, 900 * 24.0)
    ours = _seconds(lambda: estimator.result(state, context))
    rul = estimator.result(state, context).rul
    assert rul is not None
    days = np.array([rul.percentile(percent) / 24 for percent in _PERCENTS])

    samples = 100 if quick else 1000
    peer = _ask("progpy", "rul", readings=readings[1:_DAY_900].tolist(), samples=samples)
    theirs, lives = peer["seconds"] * 1000 / samples, np.array(peer["days"])
    their_days = np.percentile(lives, _PERCENTS)
    # Three standard errors of a normal sample's percentile, and the peer's five-day step.
    allowed = 3 * np.array([2.11, 1.25, 2.11]) * lives.std() / math.sqrt(samples) + 5
    return (
        f"{theirs / ours:,.0f} times ({ours * 1e3:.2f} ms against {theirs:.1f} s); "
        f"p05/p50/p95 {_days(days)} days against {_days(their_days)}",
        theirs / ours >= 500 and bool((abs(days - their_days) <= allowed).all()),
    )


def _days(percentiles: Any) -> str:
    return "/".join(f"{days:.0f}" for days in percentiles)


def _measurement(quick: bool) -> tuple[str, bool]:
    hours, readings, _ = blade(np.random.default_rng(1))
    estimator = build("particle_filter", threshold=THRESHOLD)
    batches = [batch(hours[[row]], signal=readings[[row]]) for row in range(1, 81)]
    new = estimator.start(np.random.default_rng(0))
    states = [copy.deepcopy(new) for _ in range(_ROUNDS)]

    def follow_one_blade() -> None:
        state = states.pop()
        for each in batches:
            estimator.observe_many(state, each)

    ours = _seconds(follow_one_blade) / len(batches)
    theirs = _ask("progpy", "filter", readings=readings[1:81].tolist(), rounds=_ROUNDS)["seconds"]
    return _ratio(ours, theirs, 4)


def _blr_update(quick: bool) -> tuple[str, bool]:
    days = np.arange(2000 if quick else 20_000)
    values = (50 + 0.03 * days + np.random.default_rng(1).normal(0, 0.2, len(days))).tolist()
    observations = [
        Observation(day * 24 * HOUR, day * 24.0, value, {"signal": value})
        for day, value in enumerate(values)
    ]
    estimator = build("blr", threshold=82.5)

    def learn() -> None:
        state = estimator.start(np.random.default_rng(0))
        for observation in observations:
            estimator.observe(state, observation)

    ours = _seconds(learn) / len(values)
    return _ratio(ours, _ask("river", "blr", values=values, rounds=_ROUNDS)["seconds"], 4)


def _ratio(ours: float, theirs: float, target: float) -> tuple[str, bool]:
    times = f"{ours * 1e6:,.3g} µs against {theirs * 1e6:,.1f} µs"
    return f"{theirs / ours:.1f} times ({times})", theirs / ours >= target


_CASES = [
    (
        "Norton RUL from day 900, beside ProgPy's MonteCarlo with 1,000 samples",
        "500 times faster, the same percentiles",
        _norton_rul,
    ),
    (
        "One measurement, 1,000 particles, beside ProgPy's ParticleFilter",
        "4 times faster",
        _measurement,
    ),
    ("One `blr` update, beside river's `learn_one`", "4 times faster", _blr_update),
]


def rows(quick: bool = False) -> list[Row]:
    found: list[Row] = []
    for case, target, measure in _CASES:
        try:
            found.append((case, target, *measure(quick)))
        except PeerUnavailable as error:
            found.append((case, target, f"not measured: {error}", None))
    return found


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
