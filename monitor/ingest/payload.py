"""Bytes to text or JSON, within limits."""

import codecs
import re
from typing import Any

from pydantic_core import from_json

from monitor.contract.format import Malformed

DEEPEST = 32

_SQUARE = bytes.maketrans(b"{}", b"[]")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_STRING = re.compile(rb'"[^"]*"')


def parse(payload: bytes) -> Any:
    """A JSON object or list where the payload opens like one; otherwise its text."""
    try:
        if payload[0] not in b"{[":
            return _parse_text(to_text(payload))
        body = from_json(payload)
    except IndexError:
        raise Malformed("the message is empty") from None
    except Malformed:
        raise
    except ValueError:
        return _parse_text(to_text(payload))
    if len(payload) > 2 * DEEPEST:
        _check_depth(payload)
    return body


def to_text(payload: bytes) -> str:
    """PLCs pad with NULs, and Windows gateways write byte-order marks and their code page."""
    try:
        text = payload.decode()
    except UnicodeDecodeError:
        wide = payload.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        if not (wide or payload.startswith((b"{", b"["))):
            raise Malformed("the message is not UTF-8 text") from None
        text = payload.decode("utf-16" if wide else "cp1252", "replace")
    return text.strip("\ufeff\0 \t\r\n")


def _parse_text(text: str) -> Any:
    if not text.startswith(("{", "[")):
        return text
    payload = text.encode()
    try:
        body = from_json(payload)
    except ValueError as error:
        body = _parse_lines(payload, error)
    _check_depth(payload)
    return body


def _parse_lines(payload: bytes, error: ValueError) -> list[Any]:
    """Telegraf and others batch by putting one JSON object on each line."""
    try:
        return [from_json(line) for line in payload.splitlines() if line.strip()]
    except ValueError:
        raise Malformed(f"not valid JSON: {error}") from None


def _check_depth(json: bytes) -> None:
    """Peels the brackets of valid JSON, which is far quicker than walking what was parsed."""
    if b"\\" in json:
        json = json.replace(b"\\\\", b"").replace(b'\\"', b"")
    brackets = json.translate(_SQUARE, _NOT_STRUCTURE)
    if len(brackets) <= 2 * DEEPEST:
        return
    brackets = brackets.replace(b'""', b"")
    if b'"' in brackets:
        brackets = _STRING.sub(b"", brackets)
    for _ in range(DEEPEST):
        if not (brackets := brackets.replace(b"[]", b"")):
            return
    raise Malformed(f"the JSON is nested more than {DEEPEST} levels deep")
