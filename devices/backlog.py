"""Notices output that the operating system has held for too long."""

import socket
import struct
import sys
import time
from collections import deque
from contextlib import suppress

from hbci.commands.types.status import DEVICE_TIMEOUT

LATE_AFTER = DEVICE_TIMEOUT  # s; the vehicle has stopped by itself by now, and an older order would start it again
_SO_NWRITE = 0x1024  # macOS
_TCP_MAXRT, _SHORTEST_MAXRT = 5, 1  # Windows; s


class Backlog:
    def __init__(self) -> None:
        self._writes: deque[tuple[float, int]] = deque()  # when, and how many bytes

    def add(self, size: int) -> None:
        self._writes.append((time.monotonic(), size))

    def check(self, undelivered: int) -> None:
        """Raise if any of the newest `undelivered` bytes is late."""
        held = sum(size for _, size in self._writes)
        while self._writes and held - self._writes[0][1] >= undelivered:
            held -= self._writes.popleft()[1]
        if self._writes and time.monotonic() - self._writes[0][0] > LATE_AFTER:
            raise TimeoutError(f"it stalled for {LATE_AFTER:g} s")


def unacknowledged(link: socket.socket) -> int | None:
    """Bytes written to a TCP socket that its peer has not confirmed. None where the system does not tell."""
    count = None
    with suppress(OSError):
        if sys.platform == "linux":
            import fcntl
            import termios

            count = int(struct.unpack("i", fcntl.ioctl(link, termios.TIOCOUTQ, bytes(4)))[0])
        elif sys.platform == "darwin":
            count = link.getsockopt(socket.SOL_SOCKET, _SO_NWRITE)
    return count


def limit_retries(link: socket.socket) -> None:
    """Have the system give up on late bytes by itself, which holds even if this process is frozen."""
    with suppress(OSError):
        if sys.platform == "linux":
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, round(LATE_AFTER * 1000))
        elif sys.platform == "win32":
            link.setsockopt(socket.IPPROTO_TCP, _TCP_MAXRT, _SHORTEST_MAXRT)


def discard_on_close(link: socket.socket, discard: bool) -> None:
    """Set whether closing drops unsent bytes. By default even a dead process's socket goes on trying for minutes."""
    link.setsockopt(
        socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH" if sys.platform == "win32" else "ii", discard, 0)
    )
