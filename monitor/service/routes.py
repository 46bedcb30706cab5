"""What HTTP offers. It only reads."""

from aiohttp import web

from monitor.service.board import Board
from monitor.service.metrics import CONTENT_TYPE, exposition


def make_application(board: Board) -> web.Application:
    async def healthz(_: web.Request) -> web.Response:
        alive = board.is_alive
        return web.Response(text="ok\n" if alive else "stuck\n", status=200 if alive else 503)

    async def readyz(_: web.Request) -> web.Response:
        problems = board.vitals.problems
        return web.Response(
            text="\n".join(problems or ["ok"]) + "\n", status=503 if problems else 200
        )

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(
            body=b"".join(exposition(board)), headers={"Content-Type": CONTENT_TYPE}
        )

    async def assets(_: web.Request) -> web.Response:
        return web.json_response(dict(board.assets))

    async def asset(request: web.Request) -> web.Response:
        if view := board.assets.get(name := request.match_info["asset"]):
            return web.json_response(view)
        return web.json_response({"error": f'no asset "{name}"'}, status=404)

    application = web.Application(client_max_size=1024)
    application.add_routes(
        [
            web.get("/healthz", healthz),
            web.get("/readyz", readyz),
            web.get("/metrics", metrics),
            web.get("/api/assets", assets),
            web.get("/api/assets/{asset:[^/]+}", asset),
        ]
    )
    return application
