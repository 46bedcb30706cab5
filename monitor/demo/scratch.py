"""The demo's folder, and its ending. Nothing in it is worth saving, so it ends at once."""

import os
import shutil
import signal
import tempfile
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

_ENDINGS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
_REMOVAL_TRIES = 20


class Scratch:
    """Make it before any thread starts, since threads inherit the signals that it blocks."""

    def __init__(self) -> None:
        # Blocked, they reach no handler of the daemon's, and a second cannot cut the removal short.
        signal.pthread_sigmask(signal.SIG_BLOCK, _ENDINGS)
        self.folder = Path(tempfile.mkdtemp(prefix="turbine-monitor-demo-"))
        self._removing = threading.RLock()
        self.in_background(self._await_ending)

    def in_background(self, job: Callable[[], None]) -> None:
        """If the job fails, so does the demo."""

        def guarded() -> None:
            try:
                job()
            except Exception:
                try:
                    traceback.print_exc()
                finally:
                    self._end(1)

        threading.Thread(target=guarded, daemon=True).start()

    def remove(self) -> None:
        with self._removing:
            # The daemon may add a file while the others are being removed.
            for _ in range(_REMOVAL_TRIES):
                shutil.rmtree(self.folder, ignore_errors=True)
                if not self.folder.exists():
                    break

    def _await_ending(self) -> None:
        signal.sigwait(_ENDINGS)
        self._end(0)

    def _end(self, status: int) -> NoReturn:
        # In its last instant the daemon may fail for want of its files: keep that from showing.
        with self._removing:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            self.remove()
            os._exit(status)
