"""Plugins, found by entry points and imported only when asked for."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from monitor.contract.errors import InputError, suggestion


@cache
def _registered(group: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=f"turbine_monitor.{group}")}


def plugin_names(group: str) -> list[str]:
    """The names registered in the entry point group `turbine_monitor.GROUP`."""
    return sorted(_registered(group))


@cache
def load_plugin(group: str, name: str) -> Any:
    """The object registered under that name. Raises InputError if there is none."""
    if name not in _registered(group):
        known = _registered(group)
        raise InputError(f'"{name}" is not among the installed {group}{suggestion(name, known)}')
    try:
        return _registered(group)[name].load()
    except Exception as error:
        raise InputError(f'the plugin "{name}" cannot be imported: {error!r}') from error
