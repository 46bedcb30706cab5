"""What the estimators that live on inspections share."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator

from monitor.api import Context, Estimate, Setup


def _no_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


Measured = Annotated[float, BeforeValidator(_no_boolean)]


@dataclass(slots=True)
class NoState:
    """The core keeps the inspections, so there is nothing more to store."""


def waiting_for_age(setup: Setup, context: Context) -> Estimate | None:
    """`learning` while nothing says how old the part is: it must not pass for a new one."""
    if setup.clock != "calendar" or setup.installed is not None or context.inspections:
        return None
    advice = "set clock or installed, or send an inspection with its age"
    return Estimate("learning", notes=[f"The part's age is not known: {advice}."])
