"""Tells systemd how the daemon is doing, if systemd is listening."""

import contextlib
import os
import socket
import time


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        watchdog = os.environ.get("WATCHDOG_USEC", "")
        self._beat_seconds = int(watchdog) / 4e6 if watchdog.isdecimal() else None
        self._next_beat = 0.0
        self._status = ""

    def tell(self, *lines: str) -> None:
        if self._address:
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as s,
            ):
                s.sendto("\n".join(lines).encode(), socket.MSG_DONTWAIT, self._address)

    def reloading(self) -> None:
        self.tell("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def status(self, text: str) -> None:
        if text != self._status:
            self._status = text
            self.tell(f"STATUS={' '.join(text.splitlines())}")

    def beat(self) -> None:
        """Call it from the work itself, so that a daemon that is stuck gets restarted."""
        if self._beat_seconds and time.monotonic() >= self._next_beat:
            self._next_beat = time.monotonic() + self._beat_seconds
            self.tell("WATCHDOG=1", "EXTEND_TIMEOUT_USEC=300000000")
