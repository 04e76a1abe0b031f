"""The WHILL Model CR and CR2."""

import math
import time
from contextlib import suppress

from hbci.commands.command import STILL, Motion
from hbci.commands.supervisor import DeviceStatus
from hbci.devices import whill_protocol as wire
from hbci.devices.adapter import DeviceError
from hbci.devices.transport import Transport

BAUD, STOP_BITS = 38400, 2
POWER_TIMEOUT = 4.0
_SPACING = 0.006  # s between frames; the specification says 2 ms, but some chairs need 5
_POWER_RETRY = 0.2


class Whill:
    """Holds the joystick only while moving. Any frame from the host with owner 0 locks the rider out."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._tail = b""
        self._status = DeviceStatus()
        self._holding = True
        self._written_at = -math.inf

    def open(self) -> None:
        self._transport.open()
        self._tail, self._status, self._holding = b"", DeviceStatus(), True
        try:
            self.stop()
            self._power_on()
            self._power_on()  # later firmware ignores the first
            self._write(wire.stream_state(50))
        except BaseException:
            self.close()
            raise

    def move(self, motion: Motion) -> None:
        self._holding = True
        self._write(wire.velocity(motion))

    def stop(self) -> None:
        if self._holding:
            self._write(wire.velocity(STILL))
        self._write(wire.RELEASE)
        self._holding = False

    def poll(self) -> DeviceStatus:
        for state in filter(None, map(wire.read_state, self._read())):
            error = f"the WHILL reports error {state.error}" if state.error else ""
            error = error or ("" if state.powered else "the WHILL is switched off")
            self._status = DeviceStatus(time.monotonic(), error, battery=state.battery)
        return self._status

    def close(self) -> None:
        with suppress(DeviceError):
            self.stop()
            self._write(wire.STOP_STREAM)
            self._holding = True
            self.stop()
        self._transport.close()

    def _power_on(self) -> None:
        deadline, retry_at = time.monotonic() + POWER_TIMEOUT, 0.0
        while (now := time.monotonic()) < deadline:
            if now >= retry_at:
                self._write(wire.POWER_ON)
                retry_at = now + _POWER_RETRY
            time.sleep(0.005)
            if wire.POWERED in self._read():
                return
        raise DeviceError(
            f"the WHILL on {self._transport.url} did not answer power-on in {POWER_TIMEOUT:g} s; check the RS-232 "
            "cable and the battery (a CR2 stops talking below 19%), and that it is a Model CR or CR2"
        )

    def _read(self) -> list[bytes]:
        payloads, self._tail = wire.split_frames(self._tail + self._transport.read())
        return payloads

    def _write(self, frame: bytes) -> None:
        time.sleep(max(0.0, self._written_at + _SPACING - time.monotonic()))
        self._transport.write(frame)
        self._written_at = time.monotonic()
