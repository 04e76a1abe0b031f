"""An emulated Sabertooth in mixed mode. Like the real one, it drives on for ever unless a timeout was set."""

import math

from hbci.commands.types.command import Motion
from hbci.devices import sabertooth as wire
from hbci.devices.options import DeviceOptions
from hbci.sim.device import EmulatedDevice

_LEARNING_TAKES = 0.25  # s; unpublished, but within the 0.5 s that the vendor's library waits


class SabertoothDriver(EmulatedDevice):
    """Obeys packets. With `autobaud` it is an older model, deaf after power-up until it has learnt the baud rate."""

    baud = wire.BAUD

    def __init__(self, options: DeviceOptions | None = None, *, autobaud: bool = False) -> None:
        super().__init__()
        self._options, self._autobaud = options or DeviceOptions(), autobaud
        self._packet = b""
        self.brown_out()

    def brown_out(self) -> None:
        self._deaf_until = math.inf if self._autobaud else -math.inf
        self._timeout = math.inf
        self._drive: float | None = None
        self._turn: float | None = None

    def receive(self, data: bytes, now: float) -> bytes:
        for byte in data:
            if bytes([byte]) == wire.LEARN_BAUD:
                self._deaf_until = min(self._deaf_until, now + _LEARNING_TAKES)
            if now < self._deaf_until:
                continue
            self._packet = bytes([byte]) if byte >= 128 else self._packet[:4] + bytes([byte])
            is_ours = len(self._packet) == 4 and self._packet[0] == self._options.address
            if is_ours and sum(self._packet[:3]) % 128 == byte:
                self._act(self._packet[1], self._packet[2], now)
        return b""

    def _act(self, command: int, data: int, now: float) -> None:
        if command == wire.TIMEOUT:
            self._timeout = data / 10 or math.inf
            return
        if command in (wire.FORWARD, wire.BACKWARD):
            self._drive = data / wire.FULL_DRIVE * (1 if command == wire.FORWARD else -1)
        elif command in (wire.LEFT, wire.RIGHT):
            self._turn = data / wire.FULL_DRIVE * (1 if command == wire.LEFT else -1)
        if self._drive is not None and self._turn is not None:
            motion = Motion(self._drive * self._options.full_speed, self._turn * self._options.full_turn)
            self._obey(motion, now, self._timeout)
