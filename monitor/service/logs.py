"""Logs on stderr: readable on a terminal, JSON otherwise, and never a flood."""

import contextlib
import logging
import sys
import time
from typing import Any

import structlog
from structlog.typing import EventDict

log = structlog.get_logger()

_QUIET_SECONDS = 60.0
_MOST_SUBJECTS = 200


class _Stderr:
    """A log that cannot be written, as on a full disk, must not stop the daemon."""

    def msg(self, line: str) -> None:
        with contextlib.suppress(OSError):
            print(line, file=sys.stderr, flush=True)

    debug = info = warning = error = critical = msg


def configure_logs(level: str = "info") -> None:
    processors: list[Any] = [structlog.processors.add_log_level]
    if sys.stderr.isatty():
        processors += [
            structlog.processors.TimeStamper("%H:%M:%S", utc=False),
            _defuse,
            structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback),
        ]
    else:
        processors += [
            structlog.processors.TimeStamper("iso"),
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(),
        ]
    structlog.configure(
        processors,
        wrapper_class=structlog.make_filtering_bound_logger(getattr(logging, level.upper())),
        logger_factory=lambda *_: _Stderr(),
    )


def _defuse(_logger: object, _level: str, fields: EventDict) -> EventDict:
    """Text from a payload must not steer the terminal."""
    for key, value in fields.items():
        if isinstance(value, str) and not value.isprintable():
            fields[key] = repr(value)[1:-1]
    return fields


class _Occasionally:
    """Logs each subject once a minute at most, with how many lines were held back."""

    def __init__(self) -> None:
        self._subjects: dict[tuple[str, str], tuple[float, int]] = {}

    def warning(self, event: str, about: str = "", **fields: Any) -> None:
        if (held := self._admit(event, about)) is not None:
            log.warning(event, **fields, **held)

    def error(self, event: str, about: str = "", **fields: Any) -> None:
        if (held := self._admit(event, about)) is not None:
            log.error(event, **fields, **held)

    def _admit(self, event: str, about: str) -> dict[str, int] | None:
        now, subjects = time.monotonic(), self._subjects
        if len(subjects) >= _MOST_SUBJECTS and (event, about) not in subjects:
            self._subjects = subjects = {k: one for k, one in subjects.items() if one[0] > now}
            about = about if len(subjects) < _MOST_SUBJECTS else ""
        quiet_until, held = subjects.get((event, about), (0.0, 0))
        if now < quiet_until:
            subjects[event, about] = quiet_until, held + 1
            return None
        subjects[event, about] = now + _QUIET_SECONDS, 0
        return {"also_since_last": held} if held else {}


occasionally = _Occasionally()
