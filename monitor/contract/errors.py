"""Mistakes that a user can mend. They are printed without a traceback."""

import difflib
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
    if near := difflib.get_close_matches(wrong.lower(), by_lower_case, n=1):
        return f'; did you mean "{by_lower_case[near[0]]}"?'
    return f"; choose from {', '.join(choices[:30])}" if choices else "; there are none"
