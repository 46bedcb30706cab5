"""Readings with absurd dates, host clocks that jump, and alarms across restarts."""

import os
import time

import pytest

from monitor.contract.time import DAY, HOUR, MINUTE, SECOND, YEAR, parse_time
from monitor.service.clock import ArrivalClock
from tests.faults.small import (
    COMMANDS,
    CONFIG,
    EVENTS,
    count,
    hours,
    reading,
    wait_for_cause,
    wait_until_ready,
)
from tests.support.daemon import Daemon
from tests.support.processes import wait_for

SHIFTED_CLOCK = """
import pathlib, time

real, shift = time.time_ns, pathlib.Path(__file__).with_name("shift")
time.time_ns = lambda: real() + int(shift.read_text()) * 10**9
"""
TO_2099, TO_1970 = int(4_080_000_000 - time.time()), int(60 - time.time())


class HostClock:
    """Of a daemon that is started with this `environment`."""

    def __init__(self, folder):
        self._folder, self.environment = folder, os.environ | {"PYTHONPATH": str(folder)}
        (folder / "sitecustomize.py").write_text(SHIFTED_CLOCK)
        self.shift(0)

    def shift(self, seconds):
        (self._folder / "next").write_text(str(seconds))
        (self._folder / "next").replace(self._folder / "shift")


@pytest.fixture
def daemon(tmp_path, broker):
    daemon = Daemon(tmp_path, broker.url, CONFIG)
    yield daemon
    daemon.kill()


def test_readings_dated_2099_or_1970_harm_no_later_one(daemon, peer):
    daemon.start()
    absurd = [("plant/x", {"time": date, "value": 10}) for date in ("2099-01-01", "1970-01-01")]
    peer.publish_all([*absurd, reading(0, 10), *absurd, reading(2, 10)])
    wait_for(lambda: hours(daemon) == 2)
    assert [count(daemon, name) for name in ("accepted", "future", "too_late")] == [2, 2, 2]


def test_a_host_clock_that_jumps_books_no_decades(tmp_path, daemon, peer):
    clock = HostClock(tmp_path)
    daemon.start(env=clock.environment)
    for number, shift in enumerate([0, TO_2099, TO_1970, 0], 1):
        clock.shift(shift)
        wait_for(lambda shift=shift: not shift or "the host's clock jumped" in daemon.log())
        peer.publish_all(
            [("plant/x", {"time": time.time(), "value": 10}), ("plant/x", f"1{number}")]
        )
        wait_for(lambda n=number: daemon.asset("unit")["signals"]["x"]["value"] == 10 + n)
    wait_for(lambda: count(daemon, "accepted") == 8)
    assert 0 < hours(daemon) < 0.1


def test_a_start_under_a_wrong_clock_leaves_the_queue_with_the_broker(tmp_path, daemon, peer):
    clock = HostClock(tmp_path)
    daemon.start()
    peer.publish("plant/x", "10")
    wait_for(lambda: count(daemon, "accepted") == 1)
    daemon.stop()
    peer.publish_all([("plant/x", {"time": time.time(), "value": 11}), ("plant/x", "12")])
    clock.shift(TO_1970)
    wait_for_cause(daemon.start(ready=False, env=clock.environment), "has not been set")
    for shift, cause in ((-86400, "behind the newest"), (TO_2099, "ten years past")):
        clock.shift(shift)
        wait_for(lambda cause=cause: cause in daemon.get("/readyz")[1], cause)
    clock.shift(0)
    wait_until_ready(daemon)
    wait_for(lambda: daemon.asset("unit")["signals"]["x"]["value"] == 12)
    assert count(daemon, "accepted") == 2
    assert 0 < hours(daemon) < 0.1


class Host:
    def __init__(self):
        self.start, self.elapsed, self.step = parse_time("2026-06-01"), 0, 0
        self.clock = ArrivalClock(self.wall, lambda: self.elapsed)

    def wall(self):
        return self.start + self.elapsed + self.step

    def jump(self, step):
        self.step = step
        self.clock.compare()

    def is_followed(self):
        return self.clock.now() == self.wall()


@pytest.mark.parametrize(("step", "followed"), [(HOUR, True), (-HOUR, True), (73 * YEAR, False)])
def test_only_a_small_step_that_stands_is_followed(step, followed):
    host = Host()
    host.jump(step)
    assert not host.is_followed()
    host.elapsed += 11 * MINUTE
    host.clock.compare()
    assert host.is_followed() == followed


@pytest.mark.parametrize(
    ("step", "stamp", "followed"),
    [
        (2 * DAY, 2 * DAY - SECOND, True),
        (2 * DAY, HOUR, True),
        (2 * DAY, 0, False),
        (73 * YEAR, YEAR, False),
    ],
)
def test_a_reading_that_sides_with_the_host_settles_a_jump(step, stamp, followed):
    host = Host()
    host.jump(step)
    host.clock.witness(host.start + stamp)
    assert host.is_followed() == followed


def test_neither_a_restart_nor_bad_quality_clears_or_raises_an_alarm(daemon, peer):
    daemon.start()
    peer.publish_all(
        [
            reading(0, 80),
            (COMMANDS, {"command": "acknowledge", "alarm": "high", "by": "shift-lead"}),
            (COMMANDS, {"command": "shelve", "alarm": "higher", "for": "8h", "id": "shelf"}),
        ]
    )
    peer.wait_for(EVENTS, lambda event: event["id"] == "shelf")
    alarms, ids = daemon.asset("unit")["alarms"], {one["id"] for one in peer.records(EVENTS)}
    assert [alarms[name]["state"] for name in ("high", "higher")] == ["acknowledged", "shelved"]
    for hour, end in ((2, daemon.kill), (4, daemon.stop)):
        end()
        daemon.start()
        peer.publish_all([reading(hour - 1, 0, quality="bad"), reading(hour, 80)])
        wait_for(lambda hour=hour: hours(daemon) == hour)
        assert daemon.asset("unit")["alarms"] == alarms
    peer.publish(COMMANDS, {"id": "the end"})
    peer.wait_for(EVENTS, lambda event: event["id"] == "the end")
    assert {one["id"] for one in peer.records(EVENTS)} == ids | {"the end"}
