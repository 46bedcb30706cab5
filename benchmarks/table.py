"""Prints benchmark rows as a Markdown table, each as soon as it is measured."""

import argparse
import importlib
import os
from collections.abc import Iterable, Sequence

Row = tuple[str, str, str, bool | None]
"""Case, target, what was measured, and whether that meets the target."""


def print_rows(rows: Iterable[Row]) -> None:
    print("| Case | Target | Measured | Met |\n|---|---|---|---|", flush=True)
    for case, target, measured, met in rows:
        verdict = "" if met is None else "yes" if met else "**no**"
        print(f"| {case} | {target} | {measured} | {verdict} |", flush=True)


def run_suite(package: str, parts: Sequence[str]) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = argparse.ArgumentParser(prog=f"python -m {package}")
    parser.add_argument("--only", choices=parts, action="append", help="run this part alone")
    parser.add_argument("--quick", action="store_true", help="fewer cases, rougher figures")
    arguments = parser.parse_args()
    modules = (importlib.import_module(f"{package}.{part}") for part in arguments.only or parts)
    print_rows(row for module in modules for row in module.rows(arguments.quick))
