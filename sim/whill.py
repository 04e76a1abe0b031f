"""An emulated WHILL Model CR."""

import math
import struct

from hbci.commands.types.command import STILL, Motion
from hbci.devices import whill_protocol as wire
from hbci.sim.device import EmulatedDevice

_VALID_FOR = 0.2  # s
_COUNTER_WRAP = 201  # ms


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
        self._rims = (0.0, 0.0)  # m that the right and left have turned, signed as they are reported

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
        seconds, self._streamed_at, state = now - self._streamed_at, now, bytearray(wire.STATE_LENGTH)
        state[0], state[15], state[26], state[28] = wire.STATE_SET, self.battery, self.powered, 7 * self.failing
        if self.has_odometry:
            wire.WHEELS.pack_into(state, wire.WHEELS_AT, *self._read_wheels(now, seconds))
            state[wire.COUNTER_AT] = round(now * 1000) % _COUNTER_WRAP
        return wire.frame(bytes(state))

    def _read_wheels(self, now: float, seconds: float) -> list[int]:
        metres, radians = self.travelled(now)
        before, self._rims = self._rims, (radians * wire.TREAD / 2 + metres, radians * wire.TREAD / 2 - metres)
        angles = [math.remainder(rim / wire.WHEEL_RADIUS, math.tau) * 1000 for rim in self._rims]
        speeds = [(rim - old) / seconds * wire.COUNTS_PER_METRE for old, rim in zip(before, self._rims, strict=True)]
        return [min(max(round(value), -0x8000), 0x7FFF) for value in angles + speeds]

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
