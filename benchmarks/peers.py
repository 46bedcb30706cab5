"""Each peer gets a virtual environment of its own, so that its pins never meet ours."""

import fcntl
import subprocess
import sys
from pathlib import Path

PEERS = Path(__file__).parents[1] / ".peers"


class PeerUnavailable(RuntimeError):
    """The peer could not be installed, so there is nothing to compare with."""


def peer_python(name: str, *requirements: str) -> Path:
    """The Python of `.peers/NAME`, which is made on first use and when the requirements change."""
    home = PEERS / name
    python, receipt = home / "bin" / "python", home / "requirements.txt"
    wanted = "".join(f"{requirement}\n" for requirement in requirements)
    PEERS.mkdir(exist_ok=True)
    with (PEERS / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (python.exists() and receipt.exists() and receipt.read_text() == wanted):
            print(f"installing {' '.join(requirements)} in .peers/{name}", file=sys.stderr)
            _run(name, sys.executable, "-m", "venv", "--clear", home)
            if requirements:
                _run(name, python, "-m", "pip", "install", "--quiet", "--no-compile", *requirements)
            # Written last, so that an interrupted install starts again.
            receipt.write_text(wanted)
    return python


def _run(name: str, *words: str | Path) -> None:
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode:
        raise PeerUnavailable(f"cannot make .peers/{name}: {(done.stderr or done.stdout)[-800:]}")
