"""Commands as they arrive: read and checked, but not yet obeyed."""

import contextlib
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError, field_validator
from pydantic_core import from_json

from monitor.config.problems import Problems
from monitor.contract.errors import InputError, suggestion
from monitor.contract.settings import Settings
from monitor.contract.time import Duration, Instant

_LARGEST_PAYLOAD = 65536

Text = Annotated[
    str,
    BeforeValidator(lambda value: str(value) if type(value) in (int, float) else value),
    Field(max_length=200),
]


class AnyCommand(Settings):
    command: str
    time: Instant | None = None
    by: Text | None = None
    id: Text | None = None
    note: str | None = Field(default=None, max_length=2000)


class AlarmCommand(AnyCommand):
    alarm: Text
    """The alarm's name."""


class Acknowledge(AlarmCommand):
    occurrence: Text | None = None


class Shelve(AlarmCommand):
    span: Duration = Field(alias="for")

    @field_validator("span")
    @classmethod
    def _lasts(cls, span: int) -> int:
        if not span:
            raise ValueError('a shelf must last a while, such as "8h"')
        return span


class PartCommand(AnyCommand):
    estimator: Text
    """The estimator's name."""


class Inspect(PartCommand):
    """The other fields are the kind's own."""

    model_config = ConfigDict(extra="allow")

    age: float | None = Field(None, ge=0)
    supersedes: Text | None = None
    void: bool = False


class Correct(PartCommand):
    """The other fields are counters and their new values."""

    model_config = ConfigDict(extra="allow")


_COMMANDS: dict[str, type[AnyCommand]] = {
    "acknowledge": Acknowledge,
    "shelve": Shelve,
    "unshelve": AlarmCommand,
    "inspect": Inspect,
    "replace": PartCommand,
    "correct": Correct,
}


def command_fields(payload: bytes | Mapping[str, Any]) -> Mapping[str, Any]:
    """Raises InputError unless the payload is a JSON object."""
    fields: object = payload
    if isinstance(payload, bytes) and len(payload) <= _LARGEST_PAYLOAD:
        with contextlib.suppress(ValueError):
            fields = from_json(payload.removeprefix(b"\xef\xbb\xbf"), allow_inf_nan=False)
    if not isinstance(fields, Mapping):
        raise InputError('a command is a JSON object under 64 KiB, with a "command" field')
    return fields


def parse_command(fields: Mapping[str, Any]) -> AnyCommand:
    """Raises InputError, naming the field."""
    name = fields.get("command")
    if not isinstance(name, str) or name not in _COMMANDS:
        raise InputError(f'command: no command "{name!s:.60}"{suggestion(str(name), _COMMANDS)}')
    if name == "shelve" and "for" not in fields:
        raise InputError('for: missing; say how long, such as "8h"')
    problems = Problems("")
    command = problems.validate(_COMMANDS[name], dict(fields), ())
    problems.raise_any()
    assert command is not None
    return command


def command_time(fields: Mapping[str, Any]) -> int | None:
    """The command's own time, if it has a sound one."""
    try:
        return AnyCommand(command="", time=fields.get("time")).time
    except ValidationError:
        return None
