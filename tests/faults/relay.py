"""A network between the daemon and its broker that can lose what it carries."""

import contextlib
import socket
import threading


class Relay:
    """A fault hits the connections that are open; later ones are sound."""

    def __init__(self, port):
        self._port, self._sockets, self._cut = port, [], set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.swallowed = b""
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                far = socket.create_connection(("127.0.0.1", self._port))
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if source in self._cut:
                    self.swallowed += data
                else:
                    target.sendall(data)
            if source not in self._cut:
                target.shutdown(socket.SHUT_RDWR)

    def lose_what_the_daemon_sends(self):
        self._cut.update(self._sockets[::2])

    def go_silent(self):
        self._cut.update(self._sockets)

    def hang_up(self, *more):
        for one in (*more, *self._sockets):
            with contextlib.suppress(OSError):
                one.shutdown(socket.SHUT_RDWR)
            one.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.hang_up(self._listener)
