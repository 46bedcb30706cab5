"""The HTTP server. It has a thread and a loop of its own, so no request can hold up ingest."""

import asyncio
import contextlib
import logging
import socket
import threading
from collections.abc import Callable, Coroutine, Iterator

from aiohttp import web
from aiohttp.typedefs import Handler

from monitor.config.sections import split_address
from monitor.contract.errors import OperationError
from monitor.service.board import Board
from monitor.service.logs import occasionally
from monitor.service.routes import make_application

MOST_CONNECTIONS = 128
PATIENCE_SECONDS = 30.0
"""From connecting, or from the start of one answer, to the start of the next."""


class _Connection(asyncio.Protocol):
    """Stands before aiohttp's protocol, to drop clients that are idle, slow or too many."""

    def __init__(self, inner: asyncio.Protocol, everyone: dict[object, "_Connection"]) -> None:
        self._inner, self._everyone = inner, everyone
        self._was_answered = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        if len(self._everyone) >= MOST_CONNECTIONS:
            # The least useful one makes room, so that a crowd cannot shut out the probes.
            min(self._everyone.values(), key=lambda c: (c._was_answered, c._timer.when()))._drop()
        self._transport, self._everyone[transport] = transport, self
        self._timer = asyncio.get_running_loop().call_later(PATIENCE_SECONDS, self._drop)
        self._inner.connection_made(transport)

    def answered(self) -> None:
        self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(PATIENCE_SECONDS, self._drop)
        self._was_answered = True

    def _drop(self) -> None:
        self._everyone.pop(self._transport, None)
        self._transport.abort()

    def connection_lost(self, error: Exception | None) -> None:
        self._timer.cancel()
        self._everyone.pop(self._transport, None)
        self._inner.connection_lost(error)

    def data_received(self, data: bytes) -> None:
        self._inner.data_received(data)

    def pause_writing(self) -> None:
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._inner.resume_writing()


@web.middleware
async def _screen(request: web.Request, handler: Handler) -> web.StreamResponse:
    if request.body_exists and request.method in ("GET", "HEAD"):
        raise web.HTTPRequestEntityTooLarge(0, request.content_length or 0)
    try:
        return await handler(request)
    except (web.HTTPException, ConnectionError):
        raise
    except Exception as error:
        occasionally.error("a request failed", path=request.path[:100], cause=repr(error))
        raise web.HTTPInternalServerError from None


async def _start(
    board: Board, listener: socket.socket
) -> Callable[[], Coroutine[None, None, None]]:
    """Returns what stops it."""
    everyone: dict[object, _Connection] = {}

    async def note_answer(request: web.Request, _: web.StreamResponse) -> None:
        if connection := everyone.get(request.transport):
            connection.answered()

    application = make_application(board)
    application.middlewares.append(_screen)
    application.on_response_prepare.append(note_answer)
    runner = web.AppRunner(
        application,
        access_log=None,
        shutdown_timeout=0.2,
        handler_cancellation=True,
        lingering_time=0,
        auto_decompress=False,
    )
    await runner.setup()
    protocol = runner.server
    assert protocol is not None
    server = await asyncio.get_running_loop().create_server(
        lambda: _Connection(protocol(), everyone), sock=listener
    )

    async def stop() -> None:
        server.close()
        await runner.cleanup()

    return stop


def open_listener(listen: str) -> socket.socket:
    host, port = split_address(listen)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=512)
    except OSError as error:
        raise OperationError(f"http.listen: cannot listen on {listen}: {error.strerror}") from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


@contextlib.contextmanager
def serve_http(board: Board, listener: socket.socket) -> Iterator[str]:
    """Yields the page's address."""
    # A malformed request is the client's problem, and anyone could fill the log with them.
    logging.getLogger("aiohttp").disabled = logging.getLogger("aiohttp.server").disabled = True
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="http", daemon=True).start()
    stop = asyncio.run_coroutine_threadsafe(_start(board, listener), loop).result()
    try:
        yield f"http://{address_of(listener)}/"
    finally:
        with contextlib.suppress(TimeoutError):
            asyncio.run_coroutine_threadsafe(stop(), loop).result(1.0)
