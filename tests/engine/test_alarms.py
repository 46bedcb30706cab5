"""Alarm rules, their five states, and the commands that move them."""

import numpy as np
import pytest

from monitor.contract.time import MINUTE, format_time
from monitor.engine.asset import Asset
from tests.support.plant import NOW, START, plant_of


class Panel:
    """One rule on one signal, read once a minute."""

    def __init__(self, keys=""):
        config = (
            f'[assets.u.signals]\nx = {{}}\n[assets.u.alarms.high]\nwatch = "x"\nabove = 10\n{keys}'
        )
        self.asset, self.minute = Asset(plant_of(config).assets["u"]), 0

    def read(self, *values):
        times = START + (self.minute + np.arange(len(values))) * MINUTE
        self.minute += len(values)
        return self.asset.feed({"x": (times, np.array(values, float))}, NOW)

    def send(self, command, **fields):
        return self.asset.command({"command": command, "alarm": "high", **fields}, NOW)

    @property
    def state(self):
        return self.asset.alarm("high")["state"]


def at(minute):
    return format_time(START + minute * MINUTE)


@pytest.mark.parametrize(
    ("steps", "state"),
    [
        ([5], "normal"),
        ([11], "unacknowledged"),
        ([11, "acknowledge"], "acknowledged"),
        ([11, 5], "returned"),
        ([11, 5, "acknowledge"], "normal"),
        ([11, "acknowledge", 5], "normal"),
        ([11, 5, 11], "unacknowledged"),
        ([11, "shelve", 5, 11], "shelved"),
        ([11, "shelve", "unshelve"], "unacknowledged"),
        ([11, "shelve", 5, "unshelve"], "normal"),
        ([11, np.nan, np.inf], "unacknowledged"),
    ],
)
def test_the_states_follow_the_standard_model(steps, state):
    panel = Panel()
    for step in steps:
        if isinstance(step, str):
            assert panel.send(step, **({"for": "1h"} if step == "shelve" else {}))[-1]["ok"]
        else:
            panel.read(step)
    assert panel.state == state


def test_chatter_inside_the_deadband_is_one_alarm():
    events = Panel("deadband = 2").read(11, 9, 11, 8.5, 11, 7.9)
    assert [(event["time"], event["active"]) for event in events] == [(at(0), True), (at(5), False)]


def test_delays_run_on_data_time_and_start_over_when_the_value_comes_back():
    events = Panel('on_delay = "2m"\noff_delay = "3m"').read(11, 5, 11, 11, 11, 5, 11, 5, 5, 5, 5)
    assert [(event["time"], event["active"]) for event in events] == [
        (at(4), True),
        (at(10), False),
    ]


def test_a_shelf_ends_by_itself():
    panel = Panel()
    panel.read(11)
    panel.send("shelve", **{"for": "3m"})
    assert [(one["time"], one["state"]) for one in panel.read(11, 11, 11, 11)] == [
        (at(3), "unacknowledged")
    ]


def test_acknowledging_an_earlier_occurrence_leaves_the_new_one_alone():
    panel = Panel()
    first, _, second = panel.read(11, 5, 11)
    assert not panel.send("acknowledge", occurrence=first["occurrence"])[-1]["ok"]
    assert panel.state == "unacknowledged"
    assert panel.send("acknowledge", occurrence=second["occurrence"])[-1]["ok"]


def test_a_command_with_a_known_id_acts_once():
    panel = Panel()
    panel.read(11)
    panel.send("acknowledge", id="a1")
    panel.read(5, 11)
    assert panel.send("acknowledge", id="a1")[-1]["repeat"]
    assert panel.state == "unacknowledged"


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"\xff", "JSON object"),
        (b'{"command": "aknowledge"}', 'did you mean "acknowledge"'),
        (b'{"command": "acknowledge", "alarm": "hihg"}', 'did you mean "high"'),
        (b'{"command": "shelve", "alarm": "high"}', "for: missing"),
        (b'{"command": "replace", "estimator": "none"}', 'no estimator "none"'),
        (b'{"command": "unshelve", "alarm": "high", "time": "2099-01-01"}', "future"),
    ],
)
def test_a_bad_command_gets_a_reply_that_names_the_cause(payload, cause):
    (reply,) = Panel().asset.command(payload, NOW)
    assert (reply["type"], reply["ok"]) == ("command", False)
    assert cause in reply["error"]
