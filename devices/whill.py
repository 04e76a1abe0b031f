"""The WHILL Model CR and CR2."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress

from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.status import LINK_FAULT_AFTER, Capabilities, DeviceStatus
from hbci.devices import whill_protocol as wire
from hbci.devices.adapter import DeviceError, on_failure
from hbci.devices.odometer import Odometer
from hbci.devices.transport import Transport

BAUD, STOP_BITS = 38400, 2
ANSWER_TIMEOUT = 4.0  # s
_SPACING = 0.006  # s between frames; the specification says 2 ms, but some chairs need 5
_POWER_RETRY = 0.2  # s
_STATE_EVERY_MS = 50


class Whill:
    """Drives a WHILL. It holds the joystick only while moving, since any frame with owner 0 locks the rider out.

    Only the first opening may switch the chair on, since a person asked for that one. A chair that is off at any later
    time was switched off for a reason.
    """

    capabilities = Capabilities(moves=True, top=wire.TOP, timeout=0.2)

    def __init__(self, transport: Transport, *, power_on: bool = False) -> None:
        self._transport, self._may_power_on = transport, power_on
        self._tail = b""
        self._status = DeviceStatus()
        self._holding = True
        self._outbox: list[bytes] = []  # frames that await their spacing; a newer order replaces them
        self._written_at = self._asked_at = -math.inf
        self._odometer = Odometer(wire.step_between)
        self._has_measured = False  # zeros alone may be fields that this chair leaves empty

    def open(self) -> None:
        power_on, self._may_power_on = self._may_power_on, False
        self._transport.open()
        self._tail, self._status, self._holding, self._asked_at = b"", DeviceStatus(), True, -math.inf
        self._has_measured = False
        self._odometer.interrupt()
        with on_failure(self.close):
            self.stop()
            self._drain()
            if power_on:
                self._power_on()
                self._power_on()  # later firmware ignores the first
            for _ in self._awaiting("a request for its state"):
                if self.poll().heard_at != -math.inf:
                    break

    def move(self, motion: Motion) -> None:
        self._holding, self._outbox = True, [wire.velocity(motion)]
        self._send_next()

    def stop(self) -> None:
        self._outbox = [wire.velocity(STILL), wire.RELEASE] if self._holding else [wire.RELEASE]
        self._send_next()

    def poll(self) -> DeviceStatus:
        now = time.monotonic()
        for state in filter(None, map(wire.read_state, self._read())):
            error = f"the WHILL reports error {state.error}" if state.error else ""
            error = error or ("" if state.powered else "the WHILL is switched off; switch it on by hand")
            self._has_measured |= state.is_measuring
            if self._has_measured and state.powered:
                self._odometer.note(state.wheels, now)
            else:
                self._odometer.interrupt()
            self._status = DeviceStatus(now, error, battery=state.battery, odometry=self._odometer.reading)
        # A chair that lost its power has forgotten the request.
        if not self._outbox and now - max(self._asked_at, self._status.heard_at or -math.inf) > LINK_FAULT_AFTER:
            self._outbox, self._asked_at = [wire.stream_state(_STATE_EVERY_MS)], now
        self._send_next()
        return self._status

    def close(self) -> None:
        with suppress(DeviceError):
            self.stop()
            self._outbox += [wire.STOP_STREAM, wire.velocity(STILL), wire.RELEASE]
            self._drain()
        self._transport.close()
        self._written_at = -math.inf

    def _power_on(self) -> None:
        retry_at = -math.inf
        for now in self._awaiting("power-on"):
            if now >= retry_at:
                self._outbox, retry_at = [wire.POWER_ON], now + _POWER_RETRY
                self._drain()
            if wire.POWERED in self._read():
                return

    def _awaiting(self, what: str) -> Iterator[float]:
        deadline = time.monotonic() + ANSWER_TIMEOUT
        while (now := time.monotonic()) < deadline:
            yield now
            time.sleep(0.005)
        raise DeviceError(
            f"the WHILL on {self._transport.url} did not answer {what} in {ANSWER_TIMEOUT:g} s; check that it is on, "
            "the RS-232 cable and the battery (a CR2 stops talking below 19%), and that it is a Model CR or CR2"
        )

    def _read(self) -> list[bytes]:
        payloads, self._tail = wire.split_frames(self._tail + self._transport.read())
        return payloads

    def _send_next(self) -> None:
        if self._outbox and time.monotonic() - self._written_at >= _SPACING:
            self._transport.write(frame := self._outbox.pop(0))
            self._written_at = time.monotonic()
            self._holding &= frame != wire.velocity(STILL)

    def _drain(self) -> None:
        while self._outbox:
            time.sleep(_SPACING)
            self._send_next()
