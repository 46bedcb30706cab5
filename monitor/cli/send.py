"""`send`: publish a command and wait for its reply."""

import getpass
import json
import sys
import uuid
from argparse import ArgumentParser, Namespace
from typing import Any

from monitor.cli.config_flag import add_config_flag

_TEXT_KEYS = ("alarm", "estimator", "by", "id", "note", "occurrence", "supersedes")
_EXAMPLES = """examples:
  send -c plant.toml unit1 acknowledge alarm=hp_shaft_life
  send -c plant.toml unit1 shelve alarm=hp_shaft_life for=8h
  send -c plant.toml unit1 replace estimator=hp_shaft
  send -c plant.toml unit1 correct estimator=hours operating_hours=155315"""


def add_arguments(parser: ArgumentParser) -> None:
    from argparse import RawDescriptionHelpFormatter

    parser.epilog, parser.formatter_class = _EXAMPLES, RawDescriptionHelpFormatter
    add_config_flag(parser)
    parser.add_argument("asset", metavar="ASSET")
    parser.add_argument(
        "command",
        metavar="COMMAND",
        help="acknowledge, shelve, unshelve, inspect, replace or correct",
    )
    parser.add_argument("fields", nargs="*", metavar="key=value", help="a list is 1,2,3 or JSON")
    parser.add_argument(
        "--timeout", type=float, default=15.0, metavar="SECONDS", help="default: 15"
    )


def main(arguments: Namespace) -> int:
    from monitor.config.load import load_plant
    from monitor.contract.errors import InputError, suggestion
    from monitor.engine.commands import parse_command
    from monitor.service.request import request

    plant = load_plant(arguments.config)
    if arguments.asset not in plant.assets:
        hint = suggestion(arguments.asset, plant.assets)
        raise InputError(f'{arguments.config}: no asset "{arguments.asset}"{hint}')
    fields: dict[str, Any] = {"id": uuid.uuid4().hex[:12], "by": _login()}
    for pair in arguments.fields:
        key, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f'"{pair}" is not key=value')
        fields[key] = text if key in _TEXT_KEYS else _value(text)
    fields["command"] = arguments.command
    parse_command(fields)
    reply = request(plant.mqtt, arguments.asset, fields, arguments.timeout)
    print(json.dumps(reply))
    if not reply["ok"]:
        print(f"refused: {reply['error']}", file=sys.stderr)
    return 0 if reply["ok"] else 2


def _login() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return None


def _value(text: str) -> Any:
    from pydantic_core import from_json

    for form in (text, f"[{text}]") if "," in text else (text,):
        try:
            return from_json(form, allow_inf_nan=False)
        except ValueError:
            continue
    return text
