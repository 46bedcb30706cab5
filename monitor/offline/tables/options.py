"""What a user says to settle a file that could be read in two ways."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["day", "month", "year"]


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Each is worked out from the file where it is left out."""

    date_order: DateOrder | None = None
    """What comes first in a date such as 03/04/26."""
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    time_column: str | None = None
    good_quality: tuple[str, ...] = ()
    """The cells of a quality column that mean good."""
