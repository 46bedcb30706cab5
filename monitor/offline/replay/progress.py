"""A progress bar for work that turns out to be long."""

import sys
import time
from typing import TYPE_CHECKING, Self

from monitor.offline.tables.tally import printable

if TYPE_CHECKING:
    from rich.progress import Progress

QUIET_SECONDS = 1.0


class Bar:
    """Shows on stderr, only if that is a terminal, and leaves nothing behind."""

    def __init__(self, title: str, wanted: bool = True) -> None:
        self._title = printable(title)
        self._wanted = wanted and sys.stderr.isatty()
        self._start = time.monotonic()
        self._shown: Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            self._shown.stop()

    def show(self, share: float) -> None:
        if self._wanted and time.monotonic() - self._start >= QUIET_SECONDS:
            self._shown = self._shown or self._open()
            self._shown.update(self._shown.task_ids[0], completed=share)

    def _open(self) -> "Progress":
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self._title, total=1.0)
        bar.start()
        return bar
