"""Running the command line and real servers."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time

import pytest

COMMAND = [sys.executable, "-m", "monitor"]


def cli(*words, **options):
    """Run turbine-monitor to its end."""
    words = [*COMMAND, *map(str, words)]
    return subprocess.run(words, capture_output=True, text=True, timeout=500, **options)


def json_lines(*words):
    """The records that a successful command prints with --json."""
    done = cli(*words, "--json")
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def tool(name):
    """The path of a system tool. Without it a test is skipped, but fails in CI."""
    if path := shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin"):
        return path
    stop = pytest.fail if os.environ.get("CI") else pytest.skip
    return stop(f"{name} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def port_is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, what="the condition", timeout=60):
    """Poll until `condition()` is true, and return it."""
    deadline = time.monotonic() + timeout
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(0.02)
    return found
