"""Adapters that speak hbci's line protocol: the wheelchair, the robot and the speller."""

import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from hbci.commands.types.command import Edit, Motion
from hbci.commands.types.status import DEVICE_TIMEOUT, Capabilities, DeviceStatus, Ranging
from hbci.devices import line_protocol as wire
from hbci.devices.adapter import Clock, DeviceError, DeviceRestartedError, on_failure
from hbci.devices.odometer import Odometer
from hbci.devices.transport import Transport

BAUD = 115200
HANDSHAKE_TIMEOUT = 4.0  # s; an Arduino reboots when its port opens
_RETRY_AFTER = 0.2  # s
_ERROR_LASTS = 0.5  # s; devices repeat ERROR while it holds
_LAST_EDITS_WAIT = 0.5  # s that closing gives to edits still on their way
_LOOK_EVERY = 0.005  # s
CAPABILITIES = {
    "wheelchair": Capabilities(moves=True, ranging=Ranging.OPTIONAL),
    "robot": Capabilities(moves=True, ranging=Ranging.OPTIONAL, rider_aboard=False),
    "speller": Capabilities(types=True),
    "switches": Capabilities(moves=True, arcs=False, on_off=True, ranging=Ranging.OPTIONAL),
}


class _LineAdapter:
    def __init__(self, kind: str, transport: Transport, clock: Clock = time.monotonic) -> None:
        self._kind, self.capabilities = kind, CAPABILITIES[kind]
        self._clock = clock
        self._transport = transport
        self._sequence = 0
        self._sent_at: dict[int, float] = {}
        self._tail = b""
        self._status = DeviceStatus()
        self._error_at = -math.inf
        self._odometer = Odometer(wire.step_between)

    def open(self) -> None:
        self._transport.open()
        self._tail, self._status, self._sent_at = b"", DeviceStatus(), {}
        self._odometer.interrupt()
        with on_failure(self.close):
            self._handshake()

    def stop(self) -> None:
        self._send("STOP")

    def poll(self) -> DeviceStatus:
        now = self._clock()
        if self._status.error and now - self._error_at > _ERROR_LASTS:
            self._status = replace(self._status, error="")
        for line in self._read():
            self._hear(line, now)
        return self._status

    def close(self) -> None:
        with suppress(DeviceError):
            self.stop()
        self._transport.close()

    def _handshake(self) -> None:
        self._accept(self._insist(lambda: self._send("HELLO", wire.VERSION), "READY"))

    def _insist(self, send: Callable[[], int], *replies: str) -> wire.Line:
        """Repeat STOP and a line until the line gets one of `replies`."""
        deadline, tries = self._clock() + HANDSHAKE_TIMEOUT, []
        while self._clock() < deadline:
            self.stop()
            tries.append(send())
            retry_at = self._clock() + _RETRY_AFTER
            while self._clock() < retry_at:
                time.sleep(_LOOK_EVERY)
                for line in self._read():
                    if line.verb in replies and line.sequence in tries:
                        return line
        raise DeviceError(
            f"no handshake from {self._transport.url} in {HANDSHAKE_TIMEOUT:g} s; check the baud rate, and that the "
            f"device speaks hbci's line protocol (`hbci emulate {self._kind}` starts one that does)"
        )

    def _accept(self, ready: wire.Line) -> None:
        if ready.arguments[:2] != (str(wire.VERSION), self._kind):
            raise DeviceError(
                f"{self._transport.url} answered as '{' '.join(ready.arguments)}', but a {self._kind} speaking "
                f"version {wire.VERSION} was asked for; check the kind in --device"
            )
        self._status = DeviceStatus(heard_at=self._clock(), odometry=self._odometer.reading)

    def _hear(self, line: wire.Line, now: float) -> None:
        if line.verb == "ACK" and line.sequence in self._sent_at:
            # Dated by the sending, so that a link with a growing backlog counts as lost.
            heard_at = max(self._sent_at.pop(line.sequence), self._status.heard_at or -math.inf)
            self._status = replace(self._status, heard_at=heard_at)
        elif line.verb == "BOOT":
            raise DeviceRestartedError(f"the {self._kind} has restarted")
        elif line.verb in ("ERROR", "NAK"):
            self._error_at = now
            self._status = replace(self._status, error=f"the {self._kind} reports: {' '.join(line.arguments)}")
        elif line.verb == "RANGE" and (values := line.integers(1)):
            self._status = replace(self._status, clearance=values[0] / 1000, clearance_at=now)
        elif line.verb == "BATTERY" and (values := line.integers(1)):
            self._status = replace(self._status, battery=values[0])
        elif line.verb == "ODOM" and (values := line.integers(2)):
            self._odometer.note(values, now)
            self._status = replace(self._status, odometry=self._odometer.reading)

    def _read(self) -> list[wire.Line]:
        lines, self._tail = wire.split_lines(self._tail + self._transport.read())
        return lines

    def _send(self, verb: str, *arguments: int | str) -> int:
        self._sequence = wire.next_sequence(self._sequence)
        self._sent_at[self._sequence] = self._clock()
        if len(self._sent_at) > 64:
            del self._sent_at[next(iter(self._sent_at))]
        self._transport.write(wire.encode(self._sequence, verb, *arguments))
        return self._sequence


class LineVehicle(_LineAdapter):
    """A wheelchair or a robot. The handshake keeps one from being driven as the other."""

    def move(self, motion: Motion) -> None:
        self._send("MOVE", round(motion.linear * 1000), round(motion.angular * 1000), round(DEVICE_TIMEOUT * 1000))


class LineSpeller(_LineAdapter):
    """Sends one numbered edit at a time and repeats it until acknowledged, so none is lost or doubled."""

    def __init__(self, kind: str, transport: Transport, clock: Clock = time.monotonic) -> None:
        super().__init__(kind, transport, clock)
        self._waiting: deque[tuple[int, bytes]] = deque()
        self._number = 0
        self._tries: list[int] = []
        self._tried_at: float | None = None  # None until the first waiting edit may have reached the device
        self._greeted = False

    def edit(self, edit: Edit) -> None:
        for index, piece in enumerate(wire.split_text(edit.text)):
            self._waiting.append((0 if index else edit.erase, piece))
        if self._greeted:
            self._send_next()

    def poll(self) -> DeviceStatus:
        status = super().poll()
        self._send_next()
        return status

    def close(self) -> None:
        greeted, self._greeted = self._greeted, False  # from here until the next handshake, `edit` only queues
        with suppress(DeviceError):
            for _ in range(round(_LAST_EDITS_WAIT / _LOOK_EVERY)):
                if greeted and self._waiting:
                    self.poll()
                    time.sleep(_LOOK_EVERY)
        super().close()

    def _handshake(self) -> None:
        # HELLO makes the device forget which edits it has had, so one in doubt is settled first, under its old number.
        # A device that refuses it has restarted, and gets it afresh.
        if self._tried_at is not None and self._insist(self._send_first, "ACK", "NAK").verb == "ACK":
            self._waiting.popleft()
        self._number, self._tries, self._tried_at = 0, [], None
        super()._handshake()
        self._greeted = True

    def _hear(self, line: wire.Line, now: float) -> None:
        if line.verb == "ACK" and line.sequence in self._tries:
            self._waiting.popleft()
            self._number, self._tries, self._tried_at = (self._number + 1) % 256, [], None
        super()._hear(line, now)

    def _send_next(self) -> None:
        if self._waiting and (self._tried_at is None or self._clock() - self._tried_at > _RETRY_AFTER):
            self._tries = [*self._tries[-8:], self._send_first()]

    def _send_first(self) -> int:
        erase, piece = self._waiting[0]
        self._tried_at = self._clock()
        return self._send("TEXT", self._number, erase, piece.hex().upper() or "-")
