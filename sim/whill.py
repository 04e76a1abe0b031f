"""An emulated WHILL Model CR."""

import math
import struct

from hbci.commands.types.command import STILL, Motion
from hbci.devices import whill_protocol as wire
from hbci.sim.device import EmulatedDevice

_VALID_FOR = 0.2  # s


class WhillChair(EmulatedDevice):
    def __init__(self) -> None:
        super().__init__()
        self.powered = False
        self.power_ons: list[float] = []  # when the host switched it on
        self.rider_has_joystick = True
        self.battery = 87
        self._tail = b""
        self._stream_every = math.inf
        self._streamed_at = 0.0

    def switch_off(self) -> None:
        """Switch it off by hand. It goes on reporting, and nothing in it stops a host from switching it on again."""
        self.powered = False

    def receive(self, data: bytes, now: float) -> bytes:
        payloads, self._tail = wire.split_frames(self._tail + data)
        return b"".join(self._answer(payload, now) for payload in payloads)

    def tick(self, now: float) -> bytes:
        if not self.powered and self.motion(now) != STILL:
            self._obey(STILL, now, 0.0)
        if now - self._streamed_at < self._stream_every:
            return b""
        self._streamed_at, state = now, bytearray(wire.STATE_LENGTH)
        state[0], state[15], state[26], state[28] = wire.STATE_SET, self.battery, self.powered, 7 * self.failing
        return wire.frame(bytes(state))

    def _answer(self, payload: bytes, now: float) -> bytes:
        command, size = payload[0], len(payload)
        if (command, size) == (wire.SET_POWER, 2):
            if payload[1] and not self.powered:
                self.power_ons.append(now)
            self.powered = bool(payload[1])
            return wire.frame(wire.POWERED) if self.powered else b""
        if (command, size) == (wire.START_DATA, 5):
            self._stream_every = max(10, int.from_bytes(payload[2:4])) / 1000
        elif command == wire.STOP_DATA:
            self._stream_every = math.inf
        elif (command, size) == (wire.SET_JOYSTICK, 4):
            self.rider_has_joystick = payload[1] == wire.RIDER
            self._obey(STILL, now, 0.0)
        elif (command, size) == (wire.SET_VELOCITY, 6):
            owner, front, side = struct.unpack(">Bhh", payload[1:])
            self.rider_has_joystick = owner == wire.RIDER
            motion = Motion(front / wire.COUNTS_PER_METRE, side / wire.COUNTS_PER_RADIAN)
            self._obey(motion if self.powered and owner == wire.HOST else STILL, now, _VALID_FOR)
        return b""
