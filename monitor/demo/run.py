"""Runs the broker, the simulated plant and the daemon in one process."""

import contextlib
import errno
import shlex
import socket
import sys
from importlib.resources import files
from pathlib import Path

from monitor.config.load import load_plant
from monitor.contract.errors import InputError
from monitor.demo import story
from monitor.demo.broker import serve_mqtt
from monitor.demo.gateway import Gateway
from monitor.demo.scratch import Scratch
from monitor.service.process import run_daemon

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


def run_demo(host: str, port: int, scratch: Scratch) -> None:
    """Until `scratch` ends the process."""
    broker = _listen("127.0.0.1", _BROKER_PORT)
    broker_port = broker.getsockname()[1]
    scratch.in_background(lambda: serve_mqtt(broker))
    # The page's port is held until the daemon is about to take it.
    with _listen(host, port) as page:
        page_port = page.getsockname()[1]
        if port not in (0, page_port):
            print(f"Port {port} is busy, so the page takes another.", file=sys.stderr)
        config = write_plant(
            scratch.folder,
            f'[mqtt]\nurl = "mqtt://127.0.0.1:{broker_port}"\n\n'
            f'[http]\nlisten = "{_address(host, page_port)}"\n\n',
        )
        plant = load_plant(config)
        welcome = _WELCOME.format(
            page=_address(_REACHED_AT.get(host, host), page_port),
            broker_port=broker_port,
            config=config,
            quoted=shlex.quote(str(config)),
            program=_program(),
        )
        gateway = Gateway(broker_port, story.plant())
        scratch.in_background(lambda: gateway.run(lambda: _say(welcome), lambda: _say(_LIVE)))
    run_daemon(lambda: plant)


def write_plant(folder: Path, head: str = "") -> Path:
    """The demo's config, after the tables in `head`, and the model that it names."""
    shipped, config = files(__package__), folder / "plant.toml"
    (folder / "blades.json").write_bytes(shipped.joinpath("blades.json").read_bytes())
    config.write_bytes(head.encode() + shipped.joinpath("plant.toml").read_bytes())
    return config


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
