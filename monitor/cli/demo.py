"""`demo`: a broker, a simulated plant and the daemon."""

from argparse import ArgumentParser, Namespace
from importlib.util import find_spec

from monitor.demo.scratch import Scratch


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--listen",
        default="127.0.0.1:9470",
        metavar="HOST:PORT",
        help="the status page's address (default: %(default)s); a busy port gives way to another",
    )


def main(arguments: Namespace) -> int:
    scratch = Scratch()
    try:
        _run(arguments.listen, scratch)
    finally:
        scratch.remove()
    return 0


def _run(listen: str, scratch: Scratch) -> None:
    from monitor.config.sections import split_address
    from monitor.contract.errors import InputError, OperationError

    try:
        host, port = split_address(listen)
    except ValueError as error:
        raise InputError(f"--listen: {error}") from None
    if find_spec("amqtt") is None:
        raise OperationError(
            "the demo needs its broker, amqtt: install turbine-monitor[demo], "
            'such as with pip install ".[demo]" in its source folder'
        )

    from monitor.demo.run import run_demo
    from monitor.service.logs import configure_logs

    configure_logs("warning")
    run_demo(host, port, scratch)
