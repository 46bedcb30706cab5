"""The long fault suite, against Mosquitto and the real daemon. The data is simulated."""

from benchmarks.table import run_suite

run_suite("benchmarks.faults", ["ordeals", "backlog", "decades"])
