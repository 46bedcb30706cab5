"""Shares out `--set KEY=VALUE` among the kinds of a backtest."""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from monitor.contract.errors import InputError, suggestion
from monitor.offline.backtest.run import settings_of

_COMMON = ("window", "rul_horizon")


def keys_by_kind(kinds: Sequence[str], written: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """`KEY` goes to every kind that has it, and `KIND.KEY` to that one, where it wins."""
    known = {kind: {*settings_of(kind), *_COMMON} - {"signal"} for kind in kinds}
    tables: dict[str, dict[str, Any]] = {kind: {} for kind in kinds}
    for key in sorted(written, key=lambda key: key.partition(".")[0] in known):
        path = key.split(".")
        asked = [path.pop(0)] if path[0] in known and len(path) > 1 else kinds
        if not (takers := [kind for kind in asked if path[0] in known[kind]]):
            hint = suggestion(path[0], set().union(*(known[kind] for kind in asked)))
            raise InputError(f'--set {key}: no key "{path[0]}" in {" or ".join(asked)}{hint}')
        for kind in takers:
            table = tables[kind]
            for part in path[:-1]:
                if not isinstance(table := table.setdefault(part, {}), dict):
                    raise InputError(f'--set {key}: "{part}" is already set, and not to a table')
            table[path[-1]] = _value(written[key])
    return tables


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
