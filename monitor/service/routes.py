"""What HTTP offers. It only reads."""

import asyncio
import json
import time
from collections.abc import Callable
from typing import TypeVar

from aiohttp import web

from monitor.service.board import Board
from monitor.service.metrics import CONTENT_TYPE, exposition
from monitor.service.status_page import StatusPage
from monitor.views.pages.frame import LIVE_POLICY, STATIC, static_text

T = TypeVar("T")

_HEADERS = {
    "Content-Security-Policy": LIVE_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Server": "turbine-monitor",
}
_REST_PER_WORK = 3
_SHARED_SECONDS = 5.0
_CHUNK_BYTES = 2**16


class _Lane:
    """Does costly work one piece at a time, off the loop, so that the probes always answer.

    It shares the interpreter with ingest, so it rests after each piece, however many are waiting.
    """

    def __init__(self) -> None:
        self._turn = asyncio.Lock()

    async def run(self, work: Callable[[], T]) -> T:
        await self._turn.acquire()
        loop = asyncio.get_running_loop()

        def timed() -> T:
            began = time.thread_time()
            try:
                return work()
            finally:
                rest = _REST_PER_WORK * (time.thread_time() - began)
                loop.call_soon_threadsafe(loop.call_later, rest, self._turn.release)

        return await asyncio.shield(loop.run_in_executor(None, timed))


class _FleetWide:
    """A large answer. Requests that overlap share one copy, so slow readers cannot fill memory."""

    def __init__(self, make: Callable[[], bytes], content_type: str) -> None:
        self._make, self._content_type, self._lane = make, content_type, _Lane()
        self._body: asyncio.Task[bytes] | None = None
        self._made, self._readers = 0.0, 0

    async def send(self, request: web.Request) -> web.StreamResponse:
        is_old = time.monotonic() - self._made > _SHARED_SECONDS
        if self._body is None or (is_old and self._body.done()):
            self._body = asyncio.create_task(self._lane.run(self._make))
            self._made = time.monotonic()
        self._readers += 1
        try:
            body = memoryview(await asyncio.shield(self._body))
            response = web.StreamResponse(headers={"Content-Type": self._content_type})
            response.content_length = len(body)
            await response.prepare(request)
            for start in range(0, len(body) if request.method == "GET" else 0, _CHUNK_BYTES):
                await response.write(body[start : start + _CHUNK_BYTES])
            return response
        finally:
            self._readers -= 1
            if not self._readers and self._body.done():
                self._body = None


def _assets_json(board: Board) -> bytes:
    # One `dumps` of a whole fleet would hold the interpreter from start to end.
    pairs = [f"{json.dumps(name)}: {json.dumps(view)}" for name, view in dict(board.assets).items()]
    return f"{{{', '.join(pairs)}}}".encode()


def make_application(board: Board) -> web.Application:
    status_page, pages = StatusPage(board), _Lane()

    async def healthz(_: web.Request) -> web.Response:
        alive = board.is_alive
        return web.Response(text="ok\n" if alive else "stuck\n", status=200 if alive else 503)

    async def readyz(request: web.Request) -> web.Response:
        problems = board.vitals.problems
        if request.query.get("exclude") == "handover":
            problems = [one for one in problems if not one.startswith("handover: ")]
        return web.Response(
            text="\n".join(problems or ["ok"]) + "\n", status=503 if problems else 200
        )

    async def asset(request: web.Request) -> web.Response:
        if view := board.assets.get(name := request.match_info["asset"]):
            return web.json_response(view)
        return web.json_response({"error": f'no asset "{name}"'}, status=404)

    async def page(request: web.Request) -> web.Response:
        status, body = await pages.run(lambda: status_page.render(request.query))
        return web.Response(body=body, status=status, content_type="text/html", charset="utf-8")

    async def static(request: web.Request) -> web.Response:
        if (name := request.match_info["name"]) not in STATIC:
            raise web.HTTPNotFound
        return web.Response(text=static_text(name), content_type=STATIC[name])

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    application = web.Application(client_max_size=1024)
    application.on_response_prepare.append(add_headers)
    application.add_routes(
        [
            web.get("/", page),
            web.get("/static/{name}", static),
            web.get("/healthz", healthz),
            web.get("/readyz", readyz),
            web.get("/metrics", _FleetWide(lambda: exposition(board), CONTENT_TYPE).send),
            web.get(
                "/api/assets", _FleetWide(lambda: _assets_json(board), "application/json").send
            ),
            web.get("/api/assets/{asset:[^/]+}", asset),
        ]
    )
    return application
