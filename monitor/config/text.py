"""From the file's bytes to plain tables: encoding, TOML, `${NAME}` and templates."""

import codecs
import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from monitor.config.problems import Key, Problems
from monitor.contract.errors import InputError

_VARIABLE = re.compile(r"\$(\$?)\{(\w+)\}")
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_toml(path: Path) -> dict[str, Any]:
    try:
        text = _decode(path.read_bytes())
        return tomllib.loads(re.sub(r"\r+\n?", "\n", text).removesuffix("\x1a"))
    except OSError as error:
        raise InputError(f"{path}: cannot read the config: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: its encoding is not recognised; save it as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_odd_character(text, error)}") from None


def _odd_character(text: str, error: Exception) -> str:
    """Text pasted from a document brings spaces and quotes that only look like the plain ones."""
    if place := re.search(r"line (\d+), column (\d+)", str(error)):
        lines = re.split(r"\r+\n?|\n", text)
        character = lines[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if not character.isascii():
            return f"; a {unicodedata.name(character, 'strange character').lower()} stands there"
    return ""


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Text that is UTF-8 in other places is damaged, and not in a Windows code page.
        if not content.decode(errors="ignore").isascii():
            raise
        return content.decode("cp1252")


def with_environment(value: Any, problems: Problems, key: Key = ()) -> Any:
    """Fill in `${NAME}`, after parsing, so that a variable's text cannot change the structure."""
    if isinstance(value, dict):
        return {k: with_environment(item, problems, (*key, k)) for k, item in value.items()}
    if isinstance(value, list):
        return [with_environment(item, problems, key) for item in value]
    if not isinstance(value, str):
        return value

    def fill(match: re.Match[str]) -> str:
        escaped, name = match.groups()
        if escaped:
            return match[0][1:]
        if name not in os.environ:
            problems.add(key, f"the environment variable {name} is not set")
        return os.environ.get(name, "")

    return _VARIABLE.sub(fill, value)


def overlay(template: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """The template with an asset's own keys on top, table by table."""
    merged = dict(template)
    for key, value in own.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = overlay(merged[key], value) if both_tables else value
    return merged


def with_asset_name(value: Any, name: str) -> Any:
    if isinstance(value, dict):
        return {key: with_asset_name(item, name) for key, item in value.items()}
    return value.replace("{asset}", name) if isinstance(value, str) else value
