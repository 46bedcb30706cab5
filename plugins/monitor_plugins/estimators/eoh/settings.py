"""The keys of `eoh`."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from monitor.api import Duration, Settings


class LifeFactors(Settings):
    """The operating hours that each kind of event is worth."""

    hot: float = Field(20.0, ge=0)
    """A hot start."""
    warm: float = Field(20.0, ge=0)
    """A warm start."""
    cold: float = Field(20.0, ge=0)
    """A cold start."""
    trip: float = Field(0.0, ge=0)
    """A trip, besides the start that follows it."""


class Counters(Settings):
    """What the unit had run before its first reading."""

    operating_hours: float = Field(ge=0, le=1e7)
    """Hours run."""
    starts: int = Field(ge=0, le=1_000_000)
    """Starts of every class. Those of no stated class cost as much as the dearest class."""
    starts_hot: int = Field(0, ge=0)
    """How many of the starts were hot."""
    starts_warm: int = Field(0, ge=0)
    """How many were warm."""
    starts_cold: int = Field(0, ge=0)
    """How many were cold."""
    trips: int = Field(0, ge=0, le=1_000_000)
    """Trips."""

    @model_validator(mode="after")
    def _classes_fit(self) -> Self:
        if self.starts_hot + self.starts_warm + self.starts_cold > self.starts:
            raise ValueError("the hot, warm and cold starts add up to more than starts")
        return self


def _factor_table(value: Any) -> Any:
    if isinstance(value, dict | LifeFactors):
        return value
    if type(value) not in (int, float) or not 0 <= value < float("inf"):
        raise ValueError("give hours a start, 0 or more, or a table by hot, warm, cold and trip")
    return {"hot": value, "warm": value, "cold": value}


def _counter_table(value: Any) -> Any:
    if value == "new":
        return {"operating_hours": 0, "starts": 0}
    if not isinstance(value, dict | Counters):
        raise ValueError('write "new", or { operating_hours = 155315, starts = 134 }')
    return value


class EohSettings(Settings):
    """Equivalent operating hours."""

    speed: str
    """A signal that shows running: speed, power or a breaker's state."""
    running_above: float
    """The unit is running while that signal is above this, in the signal's unit."""
    starts: str | None = None
    """A signal of start events: a pulse, a boolean, a counter, or a word such as `cold`."""
    temperature: str | None = None
    """A metal temperature signal, to class starts by; without it, time off line does."""
    life_factor: Annotated[LifeFactors, BeforeValidator(_factor_table)] = Field(20)  # type: ignore[assignment]
    """The hours that a start is worth: a number, or a table by `hot`, `warm`, `cold`, `trip`."""
    initial: Annotated[Counters, BeforeValidator(_counter_table)]
    """`{ operating_hours, starts }` before the first reading, or `"new"`. It is read once."""
    min_stop: Duration = Field("5m")  # type: ignore[assignment]
    """A shorter fall in speed is a dropout, and the rise after it is no start."""
    max_gap: Annotated[Duration, Field(gt=0)] = Field("90d")  # type: ignore[assignment]
    """A longer silence of `speed` counts only as unobserved."""
    threshold: float = Field(200_000.0, gt=0)
    """The design life, or the next inspection, in equivalent operating hours."""
