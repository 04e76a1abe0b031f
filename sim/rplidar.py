"""An emulated Slamtec RPLIDAR, which offers the standard scan only."""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hbci.devices import rplidar_protocol as wire
from hbci.sim.device import EmulatedDevice

_WALLS_AT = 3.0  # m
_NEAREST = 0.15  # m; anything nearer gives no echo
_QUALITY = 47  # of every echo
_ERROR_CODE = 0x8001
_USUAL_RPM, _USUAL_PWM = 600, 660
_LONGEST_BURST = 1.0  # s of nodes that one tick makes up for
_MODE_COUNT, _MODE_ANSWER, _USUAL_MODE, _MODE_NAME = 0x70, 0x75, 0x7C, 0x7F  # settings that Slamtec's SDK asks for


@dataclass(frozen=True)
class Model:
    number: int
    firmware: tuple[int, int]
    sample_time: int  # µs
    beams: int  # in a revolution
    farthest: float  # m
    motor: int | None  # the command that sets its speed; None for DTR, which a pty does not carry


A1 = Model(0x18, (1, 29), 500, 272, 12.0, None)
A2 = Model(0x2C, (1, 32), 250, 400, 12.0, wire.SET_PWM)
S2 = Model(0x71, (1, 1), 64, 1600, 16.0, wire.SET_RPM)


class EmulatedRplidar(EmulatedDevice):
    def __init__(self, model: Model = A2) -> None:
        super().__init__()
        self.model = model
        self.clearance = _WALLS_AT
        # Metres, or inf, at each angle in radians anticlockwise from the lidar's zero. If None, it stands in a room.
        self.sweep: Callable[[Sequence[float]], Sequence[float]] | None = None
        self.scanning = False
        self.motor_speed = 0  # as last set
        self._tail = b""
        self._began_at, self._sampled = 0.0, 0

    def receive(self, data: bytes, now: float) -> bytes:
        requests, self._tail = wire.split_requests(self._tail + data)
        return b"".join(self._answer(command, payload, now) for command, payload in requests)

    def tick(self, now: float) -> bytes:
        if not self.scanning:
            return b""
        rate, beams = 1e6 / self.model.sample_time, self.model.beams
        due = int((now - self._began_at) * rate)
        samples = range(max(self._sampled, due - int(_LONGEST_BURST * rate)), due)
        self._sampled = due
        if self.failing or not samples or (self.model.motor == wire.SET_PWM and not self.motor_speed):
            return b""
        turns = [sample % beams / beams for sample in samples]
        ranges = (self.sweep or self._room)([math.remainder(-turn * math.tau, math.tau) for turn in turns])
        return b"".join(self._node(turn, metres) for turn, metres in zip(turns, ranges, strict=False))

    def describe(self, now: float) -> str:
        return "scanning" if self.scanning else "idle"

    def _room(self, angles: Sequence[float]) -> Sequence[float]:
        if (ahead := self.clearance) is None:
            return []
        return [
            min((ahead if x > 0 else _WALLS_AT) / abs(x), _WALLS_AT / abs(y) if y else math.inf)
            for x, y in ((math.cos(angle), math.sin(angle)) for angle in angles)
        ]

    def _node(self, turn: float, metres: float) -> bytes:
        echoes = _NEAREST <= metres <= self.model.farthest
        return wire.encode_node(wire.Node(360 * turn, metres if echoes else 0.0, turn == 0, _QUALITY if echoes else 0))

    def _answer(self, command: int, payload: bytes, now: float) -> bytes:
        model = self.model
        if command in (wire.SET_PWM, wire.SET_RPM):
            if command == model.motor and len(payload) == 2:
                self.motor_speed = int.from_bytes(payload, "little")
            return b""
        self.scanning = command in (wire.SCAN, wire.FORCE_SCAN) and not self.failing  # any other request ends a scan
        if self.scanning:
            self._began_at, self._sampled = now, 0
            return wire.NODES.descriptor
        if command == wire.GET_INFO:
            return wire.INFO.descriptor + bytes([model.number, *reversed(model.firmware), 1, *range(16)])
        if command == wire.GET_HEALTH:
            health = (wire.FAILED, _ERROR_CODE) if self.failing else (wire.HEALTHY, 0)
            return wire.HEALTH.descriptor + struct.pack("<BH", *health)
        if command == wire.GET_SAMPLE_TIME:
            return wire.SAMPLE_TIMES.descriptor + struct.pack("<HH", model.sample_time, model.sample_time)
        if command == wire.GET_BOARD:
            return wire.BOARD.descriptor + struct.pack("<I", wire.BOARD_HAS_PWM * (model.motor == wire.SET_PWM))
        if command == wire.GET_SETTING and len(payload) >= 4 and (value := self._setting(payload[:4])):
            return wire.setting_answer(len(value)).descriptor + payload[:4] + value
        return b""

    def _setting(self, name: bytes) -> bytes | None:
        return {
            wire.USUAL_SPEED: struct.pack("<HH", _USUAL_RPM, _USUAL_PWM),
            wire.SAMPLE_TIME: struct.pack("<I", self.model.sample_time * wire.SETTING_STEPS),
            wire.FARTHEST: struct.pack("<I", round(self.model.farthest * wire.SETTING_STEPS)),
            _MODE_COUNT: struct.pack("<H", 1),
            _MODE_ANSWER: bytes([wire.NODES.kind]),
            _USUAL_MODE: wire.STANDARD_MODE,
            _MODE_NAME: b"Standard\0",
        }.get(int.from_bytes(name, "little"))
