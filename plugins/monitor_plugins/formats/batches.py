"""Gateways send one object or a list of them, and one odd item must not cost the rest."""

from typing import Any


def objects(node: Any) -> list[dict[str, Any]]:
    if type(node) is list:
        return [item for item in node if type(item) is dict]
    return [node] if type(node) is dict else []


def first_object(node: Any) -> dict[str, Any]:
    """Of a list; empty if it has none, or is no list."""
    for item in node if type(node) is list else ():
        if type(item) is dict:
            return item
    return {}


def picked(record: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: record[key] for key in keys if key in record}
