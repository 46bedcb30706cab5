"""A plant that is quick to start."""

from tests.support.processes import wait_for

CONFIG = """
[assets.unit.signals]
x = { topic = "plant/x" }
[assets.unit.estimators.hours]
kind = "eoh"
speed = "x"
running_above = 1
initial = "new"
[assets.unit.alarms]
high = { watch = "x", above = 50 }
higher = { watch = "x", above = 70 }
"""
EVENTS, COMMANDS = "turbine-monitor/unit/events", "turbine-monitor/unit/commands"
HIGH = "turbine-monitor/unit/alarms/high"


def reading(hour, value, **more):
    return "plant/x", {"time": 1_700_000_000 + 3600 * hour, "value": value, **more}


def count(daemon, outcome):
    return daemon.metric(f'turbine_monitor_readings_total{{outcome="{outcome}"}}')


def hours(daemon):
    return daemon.asset("unit")["results"]["hours"]["values"].get("operating_hours")


def wait_until_ready(daemon):
    wait_for(lambda: daemon.get("/readyz")[0] == 200, "the daemon to be ready")


def wait_for_cause(daemon, words):
    """Until both `/readyz` and the log give it."""
    wait_for(lambda: words in daemon.get("/readyz")[1], f'/readyz to say "{words}"')
    assert daemon.get("/readyz")[0] == 503
    wait_for(lambda: words in daemon.log(), f'the log to say "{words}"')
