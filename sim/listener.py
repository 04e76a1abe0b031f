"""Puts an emulated device on a real pty or loopback socket."""

import ipaddress
import os
import select
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import Any, Protocol, Self

from hbci.devices.adapter import DeviceError
from hbci.devices.transport import host_and_port

_TICK = 0.01


class Peer(Protocol):
    def receive(self, data: bytes, now: float) -> bytes: ...

    def tick(self, now: float) -> bytes: ...


class _Port(Protocol):
    url: str

    def read(self) -> bytes:
        """Wait at most one tick."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Listener:
    """Serves `device` from a thread. `where` is pty, socket://HOST:PORT or udp://HOST:PORT; port 0 picks one."""

    def __init__(self, device: Peer, where: str = "socket://127.0.0.1:0") -> None:
        self.cut = False  # a cut cable: nothing passes either way, and nobody is told
        self._device = device
        scheme = getattr(device, "scheme", "socket")
        if scheme == "ws" and not where.startswith(("ws://", "socket://")):
            raise DeviceError(f"rosbridge cannot listen on {where!r}; give ws://127.0.0.1:PORT")
        self._port = _open_port(where.replace(f"{scheme}://", "socket://"))
        self.url = self._port.url.replace("socket://", f"{scheme}://")
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name="emulator", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if not self._closing:
            self._closing = True
            self._thread.join()
            self._port.close()

    def _serve(self) -> None:
        drains_left = 50  # the host's final stop may still be waiting to be read
        while drains_left:
            closing = self._closing
            data = self._port.read()
            if closing:
                drains_left = drains_left - 1 if data else 0
            now = time.monotonic()
            reply = self._device.receive(data, now) if data and not self.cut else b""
            reply += self._device.tick(now)
            if reply and not self.cut:
                with suppress(OSError):  # as on a wire, what nobody reads is lost
                    self._port.write(reply)


def _open_port(where: str) -> _Port:
    if where == "pty":
        return _Pty()
    if where.startswith("socket://"):
        return _Tcp(bind_loopback(where, socket.SOCK_STREAM))
    if where.startswith("udp://"):
        return _Udp(bind_loopback(where, socket.SOCK_DGRAM))
    raise DeviceError(f"cannot listen on {where!r}; give pty, socket://127.0.0.1:PORT or udp://127.0.0.1:PORT")


def bind_loopback(where: str, kind: socket.SocketKind) -> socket.socket:
    host, port = host_and_port(where)
    host = "127.0.0.1" if host == "localhost" else host
    try:
        loopback = ipaddress.IPv4Address(host).is_loopback
    except ValueError:
        loopback = False
    if not loopback:
        raise DeviceError(f"emulators listen on loopback only, not on {host}; use 127.0.0.1")
    bound = socket.socket(socket.AF_INET, kind)
    try:
        if kind == socket.SOCK_STREAM and os.name == "posix":
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind((host, port))
    except OSError as error:
        bound.close()
        raise DeviceError(f"cannot listen on {where}: {error.strerror}; choose another port, or 0 for any") from error
    return bound


class _Pty:
    def __init__(self) -> None:
        if sys.platform == "win32":
            raise DeviceError("Windows has no ptys; listen on socket://127.0.0.1:0 instead")
        import tty

        # Holding the far end open lets hosts come and go.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.url = os.ttyname(self._far)

    def read(self) -> bytes:
        with suppress(BlockingIOError):
            if select.select([self._near], [], [], _TICK)[0]:
                return os.read(self._near, 4096)
        return b""

    def write(self, data: bytes) -> None:
        os.write(self._near, data)

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


class _Tcp:
    """One host at a time, as on a serial line."""

    def __init__(self, server: socket.socket) -> None:
        self._server = server
        self._client: socket.socket | None = None
        server.listen()
        self.url = "socket://{}:{}".format(*server.getsockname())

    def read(self) -> bytes:
        if not select.select([self._client or self._server], [], [], _TICK)[0]:
            return b""
        if self._client is None:
            self._client = self._server.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client.setblocking(False)
            return self.read()
        with suppress(OSError):
            if data := self._client.recv(4096):
                return data
        self._client.close()
        self._client = None
        return b""

    def write(self, data: bytes) -> None:
        if self._client is not None:
            self._client.sendall(data)

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
        self._server.close()


class _Udp:
    def __init__(self, bound: socket.socket) -> None:
        self._socket = bound
        self._host: Any = None
        self.url = "udp://{}:{}".format(*bound.getsockname())

    def read(self) -> bytes:
        with suppress(OSError):
            if select.select([self._socket], [], [], _TICK)[0]:
                data, self._host = self._socket.recvfrom(4096)
                return data
        return b""

    def write(self, data: bytes) -> None:
        if self._host is not None:
            self._socket.sendto(data, self._host)

    def close(self) -> None:
        self._socket.close()
