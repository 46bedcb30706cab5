"""The daemon's process: its signals, its HTTP server, and any stopped shards that it drains."""

import asyncio
import signal
import socket
from collections.abc import Callable

from monitor.config.plan import Plant
from monitor.contract.errors import OperationError
from monitor.service.daemon import Daemon
from monitor.service.http import address_of, open_listener, serve_http
from monitor.service.logs import log
from monitor.service.notify import Notifier
from monitor.service.shards.placement import WHOLE, Shard, as_shard
from monitor.service.shards.siblings import drain_siblings
from monitor.store.store import Store


def run_daemon(
    load: Callable[[], Plant], shard: Shard | None = None, listen: str | None = None
) -> None:
    """Until SIGTERM or SIGINT. SIGHUP calls `load` again."""
    process = _Process(load, listen)
    with Store(process.plant_of(shard).store.path) as store:
        try:
            asyncio.run(process.run(shard, store))
        except ExceptionGroup as group:
            error: Exception = group
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            raise error from None


class _Unheard(Notifier):
    def tell(self, *lines: str) -> None:
        """systemd is only told of the process's own shard."""


class _Process:
    def __init__(self, load: Callable[[], Plant], listen: str | None) -> None:
        self._load, self._listen, self._plant = load, listen, load()
        self._configured_store = self._plant.store.path
        self._daemons: list[Daemon] = []
        self._stopping = asyncio.Event()

    def plant_of(self, shard: Shard | None) -> Plant:
        return as_shard(self._plant, (shard or WHOLE).number, self._listen)

    def _start(self, shard: Shard | None, store: Store, notifier: Notifier) -> Daemon:
        def reload() -> Plant:
            self._plant = self._load()
            return self.plant_of(shard)

        plant = self.plant_of(shard)
        self._daemons.append(Daemon(reload, plant, store, shard, self._configured_store, notifier))
        return self._daemons[-1]

    def _open_listener(self, shard: Shard | None) -> socket.socket:
        """Shards on one host may share a config that names one port."""
        wanted = self.plant_of(shard).http.listen
        try:
            return open_listener(wanted)
        except OperationError:
            if shard is None or self._listen:
                raise
        listener = open_listener(f"{wanted.rpartition(':')[0]}:0")
        self._listen = address_of(listener)
        log.warning(f"{wanted} is taken; give each shard its own --listen", listen=self._listen)
        return listener

    async def run(self, shard: Shard | None, store: Store) -> None:
        listener = self._open_listener(shard)
        daemon, loop = self._start(shard, store, Notifier()), asyncio.get_running_loop()
        loop.set_exception_handler(self._on_crash)
        loop.add_signal_handler(signal.SIGHUP, self._reload)
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stop)
        with serve_http(daemon.board, listener) as page:
            async with asyncio.TaskGroup() as tasks:
                place, wanted = (self._configured_store, shard or WHOLE), daemon.share.wanted
                tasks.create_task(drain_siblings(*place, wanted, self._drain, self._stopping))
                await daemon.run(page)

    async def _drain(self, shard: Shard, store: Store) -> None:
        if not self._stopping.is_set():
            daemon = self._start(shard, store, _Unheard())
            try:
                await daemon.run(page=None)
            finally:
                self._daemons.remove(daemon)

    def _on_crash(self, _loop: object, context: dict[str, object]) -> None:
        error = context.get("exception")
        for daemon in self._daemons:
            daemon.crash(error if isinstance(error, BaseException) else RuntimeError(context))

    def _reload(self) -> None:
        for daemon in self._daemons:
            daemon.ask_reload()

    def _stop(self) -> None:
        self._stopping.set()
        for daemon in self._daemons:
            daemon.ask_stop()
