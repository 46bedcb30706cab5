"""`status`: the running daemon's assets, lives and alarms."""

import json
import sys
from argparse import ArgumentParser, Namespace

from monitor.cli.config_flag import add_config_flag

_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def add_arguments(parser: ArgumentParser) -> None:
    add_config_flag(parser)
    parser.add_argument("--json", action="store_true", help="print /api/assets as it is")


def main(arguments: Namespace) -> int:
    from monitor.config.load import load_plant
    from monitor.contract.errors import OperationError
    from monitor.views.terminal import print_assets

    listen = load_plant(arguments.config).http.listen
    try:
        assets = json.loads(_get(listen, "/api/assets"))
        readiness = _get(listen, "/readyz").strip()
    except ValueError:
        raise OperationError(f"what answers at {listen} is not turbine-monitor") from None
    if arguments.json:
        print(json.dumps(assets))
    else:
        print_assets(assets)
    if readiness != "ok":
        print(f"The daemon is not ready: {readiness}", file=sys.stderr)
    return 0


def _get(listen: str, path: str) -> str:
    from http.client import HTTPConnection, HTTPException

    from monitor.config.sections import split_address
    from monitor.contract.errors import OperationError

    host, port = split_address(listen)
    connection = HTTPConnection(_ANY_ADDRESS.get(host, host), port, timeout=20)
    try:
        connection.request("GET", path)
        return connection.getresponse().read().decode()
    except (OSError, HTTPException) as error:
        raise OperationError(
            f"no daemon answers at {listen} ({error}); is `turbine-monitor run` running?"
        ) from None
    finally:
        connection.close()
