"""`status`: the running daemon's assets, lives and alarms."""

import json
import sys
from argparse import ArgumentParser, Namespace
from typing import Any

from monitor.cli.config_flag import add_config_flag
from monitor.cli.shard_flag import add_listen_flag, add_shard_flag, read_shard

_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def add_arguments(parser: ArgumentParser) -> None:
    add_config_flag(parser)
    add_shard_flag(parser, "only that shard (default: all that have their store on this disk)")
    add_listen_flag(parser, "ask at this address only")
    parser.add_argument("--json", action="store_true", help="print /api/assets as it is")


def main(arguments: Namespace) -> int:
    from monitor.config.load import load_plant
    from monitor.contract.errors import OperationError
    from monitor.service.shards.siblings import addresses
    from monitor.views.terminal import print_assets

    shard, plant = read_shard(arguments, may_drain=True), load_plant(arguments.config)
    places = {"The daemon": arguments.listen} if arguments.listen else addresses(plant, shard)
    assets: dict[str, Any] = {}
    remarks, failures = [], []
    for who, listen in places.items():
        try:
            assets |= json.loads(_get(listen, "/api/assets"))
            if (readiness := _get(listen, "/readyz").strip()) != "ok":
                remarks.append(f"{who} is not ready: {readiness}")
        except (ValueError, TypeError):
            failures.append(f"what answers at {listen} is not turbine-monitor")
        except OperationError as error:
            failures.append(f"{who}: {error}" if len(places) > 1 else str(error))
    if len(failures) < len(places):
        assets = {name: assets[name] for name in (*plant.assets, *assets) if name in assets}
        if arguments.json:
            print(json.dumps(assets))
        else:
            print_assets(assets)
        missing = [k for k in plant.assets if k not in assets and (not shard or shard.owns(k))]
        if missing and not arguments.listen:
            more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
            remarks.append(
                f"In the config, but not served on this host: {', '.join(missing[:5])}{more}"
            )
    for line in (*remarks, *failures):
        print(line, file=sys.stderr)
    return 1 if failures else 0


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
