"""Mistakes that a user can mend. They are printed without a traceback."""

import difflib
import re
from collections.abc import Iterable


class InputError(ValueError):
    """Bad config or input. The message says where, what and what to do."""


class SettingError(InputError):
    """A plugin's key is wrong. The core adds the file and the table to the message."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem


class OperationError(Exception):
    """The input was fine but the surroundings were not: a locked store, a broker that is down."""


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The end of an error message: the likely fix, or else the choices."""
    choices = sorted(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    # By letters alone, "p5" is as near to "p95" as to "p05".
    padded = re.sub(r"\bp(\d)\b", r"p0\1", wrong.lower())
    if near := difflib.get_close_matches(padded, by_lower_case, n=1):
        return f'; did you mean "{by_lower_case[near[0]]}"?'
    return f"; choose from {', '.join(choices[:30])}" if choices else "; there are none"
