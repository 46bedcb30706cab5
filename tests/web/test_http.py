"""The server's routes, and its patience with clients that are slow, idle or too many."""

import contextlib
import http.client
import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from monitor.service import http as server
from monitor.service import routes
from tests.support.daemon import Daemon
from tests.support.processes import wait_for
from tests.views.boards import LINER, board_after, wear


@pytest.fixture
def board(tmp_path):
    return board_after(tmp_path, wear(0.5))


@pytest.fixture
def port(board):
    with server.serve_http(board, server.open_listener(board.plant.http.listen)) as address:
        yield urlsplit(address).port


def ask(port, path, method="GET", **options):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as client:
        client.request(method, path, **options)
        response = client.getresponse()
        return response.status, response.headers, response.read()


def connect(port, first_bytes=b""):
    client = socket.create_connection(("127.0.0.1", port), timeout=60)
    client.sendall(first_bytes)
    return client


def all_until_closed(client):
    received = b""
    with client, contextlib.suppress(ConnectionError):
        while more := client.recv(65536):
            received += more
    return received


def test_the_api_gives_the_board_as_it_is(board, port):
    assert json.loads(ask(port, "/api/assets")[2]) == board.assets
    assert json.loads(ask(port, "/api/assets/unit1")[2]) == board.assets["unit1"]
    board.assets = {}
    assert json.loads(ask(port, "/api/assets")[2]) == {}


@pytest.mark.parametrize("path", ["/", "/metrics", "/api/assets", "/api/assets/unit1"])
def test_http_only_reads(port, path):
    assert [ask(port, path, method)[0] for method in ("HEAD", "POST", "DELETE")] == [200, 405, 405]


@pytest.mark.parametrize(
    "path", ["/api/assets/x", "/?asset=x", "/static/frame.py", "/static/..%2Fseries.py"]
)
def test_what_is_not_there_is_not_found(port, path):
    assert ask(port, path)[0] == 404


def test_the_page_may_run_no_inline_code_and_load_nothing_from_elsewhere(port):
    policy = dict(
        part.split(None, 1) for part in ask(port, "/")[1]["Content-Security-Policy"].split(";")
    )
    assert policy["default-src"] == "'none'"
    assert set(policy.values()) == {"'none'", "'self'", "'script'"}


@pytest.mark.parametrize(
    "sent",
    [b"", b"GET / HTTP/1.1\r\nHost: x\r\nX-Slo", b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n"],
)
def test_an_idle_or_slow_client_is_dropped(port, monkeypatch, sent):
    monkeypatch.setattr(server, "PATIENCE_SECONDS", 1.0)
    received = all_until_closed(connect(port, sent))
    assert received.startswith(b"HTTP/1.1 200") == sent.endswith(b"\r\n\r\n")


def test_the_oldest_idle_client_makes_room_for_a_new_one(port, monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 4)
    monkeypatch.setattr(server, "PATIENCE_SECONDS", 600.0)
    request = b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n"
    with contextlib.ExitStack() as stack:
        scraper = stack.enter_context(connect(port, request))
        assert scraper.recv(4096).startswith(b"HTTP/1.1 200")
        idle = [stack.enter_context(connect(port)) for _ in range(10)]
        assert ask(port, "/healthz")[0] == 200
        assert [all_until_closed(client) for client in idle[:8]] == [b""] * 8
        scraper.sendall(request.replace(b"x\r\n", b"x\r\nConnection: close\r\n"))
        assert b"HTTP/1.1 200" in all_until_closed(scraper)


def test_an_oversized_request_is_refused(port):
    assert ask(port, "/" + "x" * 10_000)[0] == 400
    assert ask(port, "/", headers={"X-Long": "x" * 10_000})[0] == 400
    head = b"GET /metrics HTTP/1.1\r\nHost: x\r\nContent-Length: 9999999999\r\n\r\n"
    assert all_until_closed(connect(port, head)).startswith(b"HTTP/1.1 413")


def test_probes_answer_during_a_scrape_and_overlapping_scrapes_share_its_work(port, monkeypatch):
    may_finish, made = threading.Event(), []

    def slow_exposition(_):
        made.append(1)
        may_finish.wait(60)
        return b"metrics"

    monkeypatch.setattr(routes, "exposition", slow_exposition)
    request = b"GET /metrics HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n"
    scrapers = [connect(port, request) for _ in range(5)]
    wait_for(lambda: made)
    assert [ask(port, path)[0] for path in ("/healthz", "/readyz", "/")] == [200] * 3
    may_finish.set()
    assert all(all_until_closed(client).endswith(b"metrics") for client in scrapers)
    assert len(made) == 1


def test_a_view_that_fails_does_not_jam_the_next(port, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(routes, "exposition", lambda _: 1 / 0)
        patch.setattr(routes.StatusPage, "render", lambda *_: 1 / 0)
        assert [ask(port, path)[0] for path in ("/metrics", "/")] == [500, 500]
    assert [ask(port, path)[0] for path in ("/metrics", "/")] == [200, 200]


def test_ingest_goes_on_among_idle_slow_and_eager_clients(tmp_path, broker, peer):
    with Daemon(tmp_path, broker.url, LINER) as daemon, contextlib.ExitStack() as stack:
        for number in range(server.MOST_CONNECTIONS + 50):
            stack.enter_context(connect(daemon.port, b"GET / HT" * (number % 2)))
        readings = [("wear", {"time": time, "value": value}) for _, time, value in wear(0.1, 500)]
        with ThreadPoolExecutor(2) as pool:
            answers = pool.map(daemon.get, ["/", "/metrics", "/?asset=unit1"] * 10)
            peer.publish_all(readings)
            assert {status for status, _ in answers} == {200}
        wait_for(lambda: daemon.metric('turbine_monitor_readings_total{outcome="accepted"}') == 500)
        assert daemon.stop() == 0
        assert "Traceback" not in daemon.log()
