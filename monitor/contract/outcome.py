"""What becomes of a reading."""

from typing import Literal, NamedTuple, get_args

Outcome = Literal[
    "accepted",
    "duplicate",
    "corrected",
    "bad_quality",
    "out_of_range",
    "not_a_number",
    "future",
    "too_late",
    "malformed",
]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)


class Reject(NamedTuple):
    """Why a reading is not used, in words for the person commissioning."""

    outcome: Outcome
    reason: str
