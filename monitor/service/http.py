"""The HTTP server. It has a thread and a loop of its own, so no request can hold up ingest."""

import asyncio
import contextlib
import logging
import socket
import threading
from collections.abc import Iterator

from aiohttp import web

from monitor.config.sections import split_address
from monitor.contract.errors import OperationError
from monitor.service.board import Board
from monitor.service.routes import make_application


@contextlib.contextmanager
def serve_http(board: Board) -> Iterator[str]:
    """Yields the page's address."""
    listen = board.plant.http.listen
    host, port = split_address(listen)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=512)
    except OSError as error:
        raise OperationError(f"http.listen: cannot listen on {listen}: {error.strerror}") from None
    # A malformed request is the client's problem, and anyone could fill the log with them.
    logging.getLogger("aiohttp").disabled = logging.getLogger("aiohttp.server").disabled = True
    loop = asyncio.new_event_loop()
    runner = web.AppRunner(make_application(board), access_log=None, shutdown_timeout=0.2)

    def serve() -> None:
        loop.run_until_complete(runner.setup())
        loop.run_until_complete(web.SockSite(runner, listener).start())
        loop.run_forever()

    threading.Thread(target=serve, name="http", daemon=True).start()
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
    finally:
        with contextlib.suppress(TimeoutError):
            asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result(1.0)
