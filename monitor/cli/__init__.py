"""The command line. Each command is a module with `add_arguments(parser)` and `main(arguments)`."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

COMMANDS = {
    "demo": "run a broker, a simulated plant and the daemon",
    "run": "run the daemon",
    "check": "validate a config file",
    "discover": "listen to a broker and draft a config",
    "status": "show the running daemon's assets, lives and alarms",
    "send": "publish a command and wait for its reply",
    "replay": "run the engine over files",
    "fit": "learn a model from histories",
    "backtest": "score estimators on run-to-failure histories",
    "segment": "find the change points of one column",
    "backup": "copy the state, also while the daemon runs",
    "handover": "move records in from a shard that is gone, or give up waiting for it",
    "export": "write stored history as CSV or OpenMetrics",
}


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="turbine-monitor",
        description="How long each turbine part has left, how sure that is, and when to act.",
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        # Only the chosen command is imported, which keeps --help quick.
        if name == chosen:
            module = importlib.import_module(f"monitor.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(handler=module.main)
    return parser


def main(words: Sequence[str] | None = None) -> int:
    """Exit 0 for success, 2 for bad config or input, 1 otherwise."""
    # The arrays are small: more BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    words = sys.argv[1:] if words is None else words
    parser = _parser(words[0] if words else None)
    arguments = parser.parse_args(words)
    if arguments.version:
        from importlib.metadata import version

        print(f"turbine-monitor {version('turbine-monitor')}")
        return 0
    if "handler" not in arguments:
        parser.print_help(sys.stderr)
        return 2

    from monitor.contract.errors import InputError, OperationError

    try:
        status: int = arguments.handler(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OperationError, OSError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 1
    return status
