"""`demo`: a broker, a simulated plant and the daemon."""

import contextlib
import signal
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--listen",
        default="127.0.0.1:9470",
        metavar="HOST:PORT",
        help="the status page's address (default: %(default)s); a busy port gives way to another",
    )


def main(arguments: Namespace) -> int:
    # Until the daemon takes these signals over, each unwinds the start as Ctrl-C does.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        _run(arguments.listen)
    return 0


def _run(listen: str) -> None:
    from monitor.config.sections import split_address
    from monitor.contract.errors import InputError, OperationError

    try:
        host, port = split_address(listen)
    except ValueError as error:
        raise InputError(f"--listen: {error}") from None
    if find_spec("amqtt") is None:
        raise OperationError(
            'the demo needs its broker, from the "demo" extra: pip install "turbine-monitor[demo]"'
        )

    from monitor.demo.run import run_demo
    from monitor.service.logs import configure_logs

    configure_logs("warning")
    run_demo(host, port)
