"""Runs the broker, the simulated plant and the daemon in one process, and clears up after them."""

import contextlib
import errno
import shlex
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from monitor.config.load import load_plant
from monitor.config.plan import Plant
from monitor.contract.errors import InputError, OperationError
from monitor.demo import story
from monitor.demo.broker import serve_mqtt
from monitor.demo.gateway import Gateway
from monitor.service.daemon import run_daemon

# Not 1883, where a real daemon or gateway on this machine would find it.
_BROKER_PORT = 18830
_REACHED_AT = {"0.0.0.0": "127.0.0.1", "::": "::1"}

_WELCOME = """\
A simulated plant: a base-load unit (unit1), a peaker (unit2) and a gas turbine (gt1).

  Status page  http://{page}/
  Broker       mqtt://127.0.0.1:{broker_port}
  Config       {config}

Try, in another terminal:
  {program} status -c {quoted}
  {program} send -c {quoted} unit1 acknowledge alarm=hp_shaft_life

Playing four years up to the present. Ctrl-C stops the demo and removes its files."""
_LIVE = "Now live. In a few seconds unit1's oil cooler will stick: watch the page for its alarm."


def run_demo(host: str, port: int) -> None:
    """Until SIGINT, SIGTERM or SIGHUP."""
    with (
        _listen(host, port) as page,
        _listen("127.0.0.1", _BROKER_PORT) as broker,
        tempfile.TemporaryDirectory(prefix="turbine-monitor-demo-") as folder,
    ):
        if port not in (0, page.getsockname()[1]):
            print(f"Port {port} is busy, so the page takes another.", file=sys.stderr)
        _Demo(Path(folder), host, page, broker).run()


def write_plant(folder: Path, head: str = "") -> Path:
    """The demo's config, after the tables in `head`, and the model that it names."""
    shipped, config = files(__package__), folder / "plant.toml"
    (folder / "blades.json").write_bytes(shipped.joinpath("blades.json").read_bytes())
    config.write_bytes(head.encode() + shipped.joinpath("plant.toml").read_bytes())
    return config


class _Demo:
    def __init__(self, folder: Path, host: str, page: socket.socket, broker: socket.socket) -> None:
        self._folder, self._host, self._page, self._broker = folder, host, page, broker
        self._page_port: int = page.getsockname()[1]
        self._broker_port: int = broker.getsockname()[1]
        self._stopping = threading.Event()
        self._plant: Plant | None = None
        self._failure: Exception | None = None

    def run(self) -> None:
        try:
            run_daemon(self._load)
        finally:
            # A second signal must not cut the clearing up short.
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                signal.signal(number, signal.SIG_IGN)
            self._stopping.set()
            if self._failure:
                raise OperationError(f"the demo stopped: {self._failure!r}")

    def _load(self) -> Plant:
        if self._plant:
            # The daemon reloads on SIGHUP, which here means that the terminal has closed.
            self._stop()
            return self._plant
        head = (
            f'[mqtt]\nurl = "mqtt://127.0.0.1:{self._broker_port}"\n\n'
            f'[http]\nlisten = "{_address(self._host, self._page_port)}"\n\n'
        )
        self._plant = load_plant(write_plant(self._folder, head))
        listener = self._broker.dup()
        self._in_background(lambda: serve_mqtt(listener))
        gateway = Gateway(self._broker_port, story.plant(), self._stopping)
        self._in_background(lambda: gateway.run(self._welcome, lambda: _say(_LIVE)))
        # Held until now, so that no other program takes the daemon's port.
        self._page.close()
        return self._plant

    def _stop(self) -> None:
        self._stopping.set()
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)

    def _in_background(self, job: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                job()
            except Exception as error:
                if not self._stopping.is_set():
                    self._failure = error
                    self._stop()

        threading.Thread(target=guarded, daemon=True).start()

    def _welcome(self) -> None:
        config = str(self._folder / "plant.toml")
        page = _address(_REACHED_AT.get(self._host, self._host), self._page_port)
        words = {"program": _program(), "config": config, "quoted": shlex.quote(config)}
        _say(_WELCOME.format(page=page, broker_port=self._broker_port, **words))


def _listen(host: str, port: int) -> socket.socket:
    """On that port or, if it is busy, on any."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        if port and getattr(error, "errno", None) == errno.EADDRINUSE:
            return _listen(host, 0)
        raise InputError(f"--listen: cannot listen on {_address(host, port)}: {error}") from None


def _address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _program() -> str:
    """How another terminal, without this one's virtual environment, can run this program."""
    script = Path(sys.argv[0])
    if script.name == "turbine-monitor":
        return shlex.quote(str(script))
    return f"{shlex.quote(sys.executable)} -m monitor"


def _say(text: str) -> None:
    with contextlib.suppress(OSError):
        print(text, flush=True)
