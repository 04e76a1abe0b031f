"""A WebSocket that never waits and never queues: what cannot be sent now is an error."""

import time
from contextlib import suppress

from websockets.client import ClientProtocol
from websockets.exceptions import WebSocketException
from websockets.frames import Frame, Opcode
from websockets.protocol import State
from websockets.uri import parse_uri

from hbci.devices.adapter import DeviceError
from hbci.devices.transport import CONNECT_TIMEOUT, SocketTransport

_LARGEST_MESSAGE = 2**18  # bytes; several times a dense scan in JSON
_PING_EVERY = 0.1  # s
_READS_AT_ONCE = 16  # so that a flood cannot keep the motion loop from its stop


class WebSocket:
    def __init__(self, url: str) -> None:
        if not url.startswith("ws://"):
            raise DeviceError(f"cannot use {url!r} for rosbridge; give ws://HOST:PORT, usually with port 9090")
        self.url = url
        self.answered_at = -float("inf")  # when the newest answered ping was sent
        self._pinged_at = -float("inf")
        self._socket = SocketTransport(url)
        self._protocol: ClientProtocol | None = None
        self._fragments = bytearray()

    def open(self) -> None:
        self._socket.open()
        try:
            self._protocol = protocol = ClientProtocol(parse_uri(self.url), max_size=_LARGEST_MESSAGE)
            protocol.send_request(protocol.connect())
            deadline = time.monotonic() + CONNECT_TIMEOUT
            while protocol.state is State.CONNECTING and not protocol.handshake_exc and time.monotonic() < deadline:
                self._flush()
                time.sleep(0.005)
                protocol.receive_data(self._socket.read())
            if protocol.state is not State.OPEN:
                raise DeviceError(str(protocol.handshake_exc or "no answer"))
            self.answered_at = time.monotonic()
        except (DeviceError, WebSocketException) as error:
            self.close()
            raise DeviceError(f"no WebSocket at {self.url} ({error}); is rosbridge_server running there?") from None

    def send(self, text: str) -> None:
        self._live().send_text(text.encode())
        self._flush()

    def read(self) -> list[bytes]:
        protocol, messages = self._live(), []
        if (now := time.monotonic()) - self._pinged_at > _PING_EVERY:
            self._pinged_at = now
            protocol.send_ping(repr(now).encode())
        for _ in range(_READS_AT_ONCE):
            if not (data := self._socket.read()):
                break
            protocol.receive_data(data)
        for event in (event for event in protocol.events_received() if isinstance(event, Frame)):
            if event.opcode is Opcode.PONG:
                with suppress(ValueError):
                    sent_at = float(bytes(event.data))
                    self.answered_at = sent_at if self.answered_at < sent_at <= time.monotonic() else self.answered_at
            elif event.opcode in (Opcode.TEXT, Opcode.BINARY, Opcode.CONT):
                self._fragments += event.data
                if event.fin:
                    messages.append(bytes(self._fragments))
                    self._fragments.clear()
        self._flush()
        return messages

    def close(self) -> None:
        with suppress(DeviceError):
            self._live().send_close(1000)
            self._flush()
            deadline = time.monotonic() + 0.2  # hanging up first could lose the final stop
            while time.monotonic() < deadline:
                self._socket.read()
                time.sleep(0.005)
        self._protocol, self._fragments = None, bytearray()
        self._socket.close()

    def _live(self) -> ClientProtocol:
        if self._protocol is None or self._protocol.state is not State.OPEN:
            raise DeviceError(f"lost the link to {self.url}: the WebSocket is closed")
        return self._protocol

    def _flush(self) -> None:
        for data in self._protocol.data_to_send() if self._protocol else ():
            self._socket.write(data)
