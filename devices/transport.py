"""Byte pipes to a device: serial, TCP and UDP. Reads never wait."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol
from urllib.parse import urlsplit

import serial

from hbci.devices.adapter import DeviceError

try:
    from termios import error as _termios_error

    _LINK_ERRORS: tuple[type[Exception], ...] = (OSError, _termios_error)
except ImportError:  # Windows
    _LINK_ERRORS = (OSError,)
_OPEN_ERRORS: tuple[type[Exception], ...] = (*_LINK_ERRORS, ValueError)

CONNECT_TIMEOUT = 3.0
WRITE_TIMEOUT = 0.05
_READ_SIZE = 4096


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
def _link_errors(url: str) -> Iterator[None]:
    try:
        yield
    except _LINK_ERRORS as error:
        raise DeviceError(f"lost the link to {url}: {error}") from error


class SerialTransport:
    def __init__(self, url: str, *, baud: int, stop_bits: int) -> None:
        self.url = url
        self._port = serial.Serial(
            baudrate=baud, stopbits=stop_bits, timeout=0, write_timeout=WRITE_TIMEOUT, exclusive=True
        )
        self._port.port = url

    def open(self) -> None:
        try:
            self._port.open()
        except _OPEN_ERRORS as error:
            raise DeviceError(
                f"cannot open serial port {self.url}: {error.__context__ or error}; check the cable and the name, "
                "that no other program holds it, and that you may use it (on Linux, the dialout group)"
            ) from error

    def write(self, data: bytes) -> None:
        with _link_errors(self.url):
            self._port.write(data)

    def read(self) -> bytes:
        with _link_errors(self.url):
            return self._port.read(_READ_SIZE)

    def close(self) -> None:
        with suppress(*_LINK_ERRORS):
            self._port.close()


class SocketTransport:
    """Plain sockets, since pyserial's keep Nagle's delay on and sleep on closing."""

    def __init__(self, url: str) -> None:
        self.url = url
        self._address = host_and_port(url)
        self._udp = url.startswith("udp://")
        self._socket: socket.socket | None = None

    def open(self) -> None:
        try:
            if self._udp:
                family, kind, _, _, address = socket.getaddrinfo(*self._address, type=socket.SOCK_DGRAM)[0]
                self._socket = socket.socket(family, kind)
                self._socket.connect(address)
            else:
                self._socket = socket.create_connection(self._address, CONNECT_TIMEOUT)
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.setblocking(False)
        except (OSError, UnicodeError) as error:
            self.close()
            raise DeviceError(f"cannot connect to {self.url}: {error}; is the device on and listening?") from error

    def write(self, data: bytes) -> None:
        with _link_errors(self.url):
            self._connected().sendall(data)

    def read(self) -> bytes:
        data = b""
        with _link_errors(self.url), suppress(BlockingIOError):
            while len(data) < _READ_SIZE:
                if not (part := self._connected().recv(_READ_SIZE)):
                    if self._udp or data:
                        break
                    raise ConnectionError("closed by the device")
                data += part
        return data

    def close(self) -> None:
        if self._socket is None:
            return
        # Closing with unread input resets the connection, which can discard the final stop.
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
        with suppress(DeviceError):
            self.read()
        self._socket.close()
        self._socket = None

    def _connected(self) -> socket.socket:
        if self._socket is None:
            raise ConnectionError("not connected")
        return self._socket
