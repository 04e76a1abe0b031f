"""Byte pipes to a device: serial, TCP and UDP. Reads never wait, and output that is late is discarded."""

import os
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Protocol
from urllib.parse import urlsplit

import serial

from hbci.devices.adapter import DeviceError
from hbci.devices.backlog import LATE_AFTER, Backlog, discard_on_close, limit_retries, unacknowledged

try:
    from termios import error as _termios_error

    _LINK_ERRORS: tuple[type[Exception], ...] = (OSError, _termios_error)
except ImportError:  # Windows
    _LINK_ERRORS = (OSError,)
_OPEN_ERRORS: tuple[type[Exception], ...] = (*_LINK_ERRORS, ValueError)

CONNECT_TIMEOUT = 3.0  # s
_WRITE_TIMEOUT = 0.05  # s; only Windows waits
_READ_SIZE = 4096  # bytes


class Transport(Protocol):
    url: str

    def open(self) -> None: ...

    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes: ...

    def close(self) -> None: ...


def make_transport(url: str, *, baud: int, stop_bits: int = 1) -> Transport:
    if url.startswith(("socket://", "udp://")):
        return SocketTransport(url)
    if "://" in url or not url:
        raise DeviceError(f"cannot use {url!r}; give a serial port, socket://HOST:PORT or udp://HOST:PORT")
    return SerialTransport(url, baud=baud, stop_bits=stop_bits)


def host_and_port(url: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.hostname and parts.port is not None:
            return parts.hostname, parts.port
    raise DeviceError(f"{url!r} needs a host and a port from 0 to 65535, such as {url.split(':')[0]}://127.0.0.1:9000")


@contextmanager
def _link_errors(url: str, discard: Callable[[], None]) -> Iterator[None]:
    try:
        yield
    except _LINK_ERRORS as error:
        discard()
        raise DeviceError(f"lost the link to {url}: {error}") from error


class SerialTransport:
    def __init__(self, url: str, *, baud: int, stop_bits: int) -> None:
        self.url = url
        self._port = serial.Serial(
            baudrate=baud, stopbits=stop_bits, timeout=0, write_timeout=_WRITE_TIMEOUT, exclusive=True
        )
        self._port.port = url
        self._backlog = Backlog()

    def open(self) -> None:
        try:
            self._port.open()
        except _OPEN_ERRORS as error:
            raise DeviceError(
                f"cannot open serial port {self.url}: {error.__context__ or error}; check the cable and the name, "
                "that no other program holds it, and that you may use it (on Linux, the dialout group)"
            ) from error

    def write(self, data: bytes) -> None:
        with _link_errors(self.url, self._discard):
            self._backlog.check(self._undelivered())
            if self._write_now(data) != len(data):
                raise TimeoutError("it has stalled")
            self._backlog.add(len(data))

    def read(self) -> bytes:
        with _link_errors(self.url, self._discard):
            self._backlog.check(self._undelivered())
            return self._port.read(_READ_SIZE)

    def close(self) -> None:
        # Let the final stop out. Closing would itself wait for the rest, and deliver it however late.
        deadline = time.monotonic() + LATE_AFTER
        with suppress(DeviceError), _link_errors(self.url, self._discard):
            while undelivered := self._undelivered():
                self._backlog.check(undelivered)
                if time.monotonic() > deadline:
                    raise TimeoutError
                time.sleep(0.005)
        with suppress(*_LINK_ERRORS):
            self._port.close()

    def hold_dtr(self, asserted: bool) -> None:
        """Set DTR, and where the system allows, keep it so after closing. A port with no such line is left alone."""
        with suppress(*_LINK_ERRORS):
            self._port.dtr = asserted
            if sys.platform != "win32":
                import termios

                modes = termios.tcgetattr(self._port.fileno())
                modes[2] = modes[2] & ~termios.HUPCL if asserted else modes[2] | termios.HUPCL
                termios.tcsetattr(self._port.fileno(), termios.TCSANOW, modes)

    def _write_now(self, data: bytes) -> int | None:
        if sys.platform == "win32":
            return self._port.write(data)
        with suppress(BlockingIOError):
            return os.write(self._port.fileno(), data)  # on a full port, pyserial waits, or with no timeout spins
        return 0

    def _undelivered(self) -> int:
        if not self._port.is_open:
            raise ConnectionError("not connected")
        return self._port.out_waiting

    def _discard(self) -> None:
        self._backlog = Backlog()
        with suppress(*_LINK_ERRORS):
            self._port.reset_output_buffer()


class SocketTransport:
    """TCP or UDP, on plain sockets, since pyserial's keep Nagle's delay on and sleep on closing."""

    def __init__(self, url: str) -> None:
        self.url = url
        self._address = host_and_port(url)
        self._udp = url.startswith("udp://")
        self._socket: socket.socket | None = None
        self._backlog = Backlog()

    def open(self) -> None:
        try:
            if self._udp:
                family, kind, _, _, address = socket.getaddrinfo(*self._address, type=socket.SOCK_DGRAM)[0]
                self._socket = socket.socket(family, kind)
                self._socket.connect(address)
            else:
                self._socket = socket.create_connection(self._address, CONNECT_TIMEOUT)
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                limit_retries(self._socket)
                discard_on_close(self._socket, True)
            self._socket.setblocking(False)
        except (OSError, UnicodeError) as error:
            self._discard()
            raise DeviceError(f"cannot connect to {self.url}: {error}; is the device on and listening?") from error

    def write(self, data: bytes) -> None:
        with _link_errors(self.url, self._discard):
            self._connected().sendall(data)
            self._backlog.add(len(data))

    def read(self) -> bytes:
        data = b""
        with _link_errors(self.url, self._discard), suppress(BlockingIOError):
            while len(data) < _READ_SIZE:
                if not (part := self._connected().recv(_READ_SIZE)):
                    if self._udp or data:
                        break
                    raise ConnectionError("closed by the device")
                data += part
        return data

    def close(self) -> None:
        if self._socket is not None and not self._udp:
            # Let the final stop out. Closing with unread input resets the connection, which could discard it.
            with suppress(OSError, DeviceError):
                self._socket.shutdown(socket.SHUT_WR)
                deadline = time.monotonic() + LATE_AFTER
                while time.monotonic() < deadline:
                    self.read()  # raises once the device hangs up too
                    time.sleep(0.002)
                discard_on_close(self._socket, unacknowledged(self._socket) != 0)
        self._discard()

    def _connected(self) -> socket.socket:
        if self._socket is None:
            raise ConnectionError("not connected")
        self._backlog.check(0 if self._udp else unacknowledged(self._socket) or 0)
        return self._socket

    def _discard(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket, self._backlog = None, Backlog()
