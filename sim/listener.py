"""Puts an emulated device on a real pty or loopback socket."""

import ctypes
import ipaddress
import os
import select
import socket
import struct
import sys
import threading
import time
from contextlib import suppress
from typing import Any, Protocol, Self

from hbci.devices.adapter import DeviceError
from hbci.devices.transport import host_and_port

_TICK = 0.01  # s
_BITS_PER_BYTE = 10  # with start and stop
_FIFO = 16  # bytes that a paced device takes at once
_SO_ATTACH_FILTER, _SO_DETACH_FILTER, _BPF_RETURN = 26, 27, 0x06  # Linux


class Peer(Protocol):
    def receive(self, data: bytes, now: float) -> bytes: ...

    def tick(self, now: float) -> bytes: ...


class Listener:
    """Serves `device` from a thread. `where` is pty, socket://HOST:PORT or udp://HOST:PORT; port 0 picks one."""

    def __init__(self, device: Peer, where: str = "socket://127.0.0.1:0") -> None:
        self.cut = False  # a cut cable: nothing passes either way, and nobody is told
        self.reading = True  # if not, the device has hung, and what the host sends piles up at this end
        self._stalled = False
        self._device = device
        scheme = getattr(device, "scheme", "socket")
        if scheme == "ws" and not where.startswith(("ws://", "socket://")):
            raise DeviceError(f"rosbridge cannot listen on {where!r}; give ws://127.0.0.1:PORT")
        self._port = _open_port(where.replace(f"{scheme}://", "socket://"))
        self.url = self._port.url.replace("socket://", f"{scheme}://")
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name="emulator", daemon=True)
        self._thread.start()

    @property
    def stalled(self) -> bool:
        """Whether the link is stalled. Nothing passes, and what the host's system holds is delivered afterwards."""
        return self._stalled

    @stalled.setter
    def stalled(self, stalled: bool) -> None:
        if stalled != self._stalled and not self._closing:
            self._port.stall(stalled)
        self._stalled = stalled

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
            if not (self.reading or closing):
                time.sleep(_TICK)
                continue
            data = self._port.read()
            if closing:
                drains_left = drains_left - 1 if data else 0
            reply = self._deliver(data) if data and not self.cut else b""
            reply += self._device.tick(time.monotonic())
            if reply and not (self.cut or self._stalled):
                with suppress(OSError):  # as on a wire, what nobody reads is lost
                    self._port.write(reply)

    def _deliver(self, data: bytes) -> bytes:
        """Give bytes to the device, no faster than its `baud` allows if it has one, so that a backlog lasts."""
        baud, reply = getattr(self._device, "baud", None), b""
        if baud is None:
            return self._device.receive(data, time.monotonic())
        for piece in (data[start : start + _FIFO] for start in range(0, len(data), _FIFO)):
            reply += self._device.receive(piece, time.monotonic())
            time.sleep(len(piece) * _BITS_PER_BYTE / baud)
        return reply


def _open_port(where: str) -> "_Pty | _Tcp | _Udp":
    """Open the port that `where` names. Its `read` waits for one tick at most."""
    if where == "pty":
        return _Pty()
    if where.startswith("socket://"):
        return _Tcp(_bind_loopback(where, socket.SOCK_STREAM))
    if where.startswith("udp://"):
        return _Udp(_bind_loopback(where, socket.SOCK_DGRAM))
    raise DeviceError(f"cannot listen on {where!r}; give pty, socket://127.0.0.1:PORT or udp://127.0.0.1:PORT")


def _bind_loopback(where: str, kind: socket.SocketKind) -> socket.socket:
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

    def stall(self, stalled: bool) -> None:
        import termios

        termios.tcflow(self._far, termios.TCOOFF if stalled else termios.TCOON)

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


class _Tcp:
    """Serves one host at a time, as on a serial line. A new one takes over, since a stall can hide a close."""

    def __init__(self, server: socket.socket) -> None:
        self._server = server
        self._client: socket.socket | None = None
        self._stalled, self._lock = False, threading.Lock()
        server.listen()
        self.url = "socket://{}:{}".format(*server.getsockname())

    def read(self) -> bytes:
        if self._stalled and sys.platform != "linux":  # without socket filters, the nearest thing is not to read
            time.sleep(_TICK)
            return b""
        if not (ready := select.select([self._server, *filter(None, [self._client])], [], [], _TICK)[0]):
            return b""
        if self._client is not None and self._client in ready:
            with suppress(OSError):
                if data := self._client.recv(4096):
                    return data
        with self._lock:
            if self._client is not None:
                self._client.close()
                self._client = None
            if self._server in ready:
                with suppress(OSError):
                    self._client = self._server.accept()[0]
                    self._client.setblocking(False)
                    self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    _drop_packets(self._client, self._stalled)
        return self.read()

    def stall(self, stalled: bool) -> None:
        with self._lock:
            self._stalled = stalled
            for link in filter(None, [self._server, self._client]):
                _drop_packets(link, stalled)

    def write(self, data: bytes) -> None:
        if self._client is not None:
            self._client.sendall(data)

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
        self._server.close()


def _drop_packets(link: socket.socket, drop: bool) -> None:
    """Drop what arrives before TCP sees it, so that the sender gets no acknowledgement and keeps trying."""
    if sys.platform == "linux" and drop:
        program = ctypes.create_string_buffer(struct.pack("HBBI", _BPF_RETURN, 0, 0, 0))
        link.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", 1, ctypes.addressof(program)))
    elif sys.platform == "linux":
        with suppress(FileNotFoundError):  # it had no filter
            link.setsockopt(socket.SOL_SOCKET, _SO_DETACH_FILTER, 0)


class _Udp:
    def __init__(self, bound: socket.socket) -> None:
        self._socket = bound
        self._host: Any = None
        self._stalled = False
        self.url = "udp://{}:{}".format(*bound.getsockname())

    def read(self) -> bytes:
        with suppress(OSError):
            if select.select([self._socket], [], [], _TICK)[0]:
                data, self._host = self._socket.recvfrom(4096)
                return b"" if self._stalled else data
        return b""

    def write(self, data: bytes) -> None:
        if self._host is not None:
            self._socket.sendto(data, self._host)

    def stall(self, stalled: bool) -> None:
        self._stalled = stalled

    def close(self) -> None:
        self._socket.close()
