"""The table of docs/performance.md. Run it on a machine that is otherwise idle."""

from benchmarks.table import run_suite

run_suite("benchmarks.speed", ["daemon", "estimators", "replay", "startup"])
