"""What many samples share must be short, or one message could cost the square of its size."""

from typing import Any

from monitor.api import Malformed

_LONGEST_PREFIX = 1000


def tag_prefix(text: str) -> str:
    if len(text) > _LONGEST_PREFIX:
        raise Malformed(f"a name is longer than {_LONGEST_PREFIX} characters")
    return text


def brief(field: Any) -> Any:
    """A quality or a name, cut to what is worth judging and quoting."""
    if type(field) is str:
        return field[:60]
    return "..." if type(field) in (list, dict) else field
