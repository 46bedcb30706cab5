"""The table of docs/accuracy.md. Every case is seeded."""

from benchmarks.table import run_suite

run_suite("benchmarks.accuracy", ["trend", "blades", "change_points"])
