"""The serial frames of the WHILL Model CR and CR2 (WHILL's control system protocol, revision 10), as pure functions."""

import math
import operator
import struct
from dataclasses import dataclass
from functools import reduce

from hbci.commands.types.command import Motion

START = 0xAF
START_DATA, STOP_DATA, SET_POWER, SET_JOYSTICK, SET_VELOCITY = 0x00, 0x01, 0x02, 0x03, 0x08
HOST, RIDER = 0, 1  # who owns the joystick
POWERED = b"\x52"  # the only reply that the chair makes
STATE_SET, STATE_LENGTH = 1, 30
COUNTS_PER_METRE = 900.0  # per second
COUNTS_PER_RADIAN = -446.4  # per second; WHILL's side is positive to the right
_FRONT, _BACK, _SIDE = 1500, 500, 750  # the most counts that it takes
TOP = Motion(_FRONT / COUNTS_PER_METRE, -_SIDE / COUNTS_PER_RADIAN)
WHEEL_RADIUS, TREAD = 0.1325, 0.496  # m, of the CR; the CR2's are unverified
WHEELS = struct.Struct(">hhhh")  # the right and left angles in mrad, then their speeds in counts
WHEELS_AT, COUNTER_AT = 18, 29  # in the state's payload
_LONGEST_PAYLOAD = STATE_LENGTH


@dataclass(frozen=True)
class ChairState:
    battery: int  # per cent
    powered: bool
    error: int  # 0 is none
    wheels: tuple[float, float] = (0.0, 0.0)  # rad within ±π; going forward, the right rises and the left falls
    is_measuring: bool = False  # an angle, a speed or the counter is not zero


def frame(payload: bytes) -> bytes:
    body = bytes([START, len(payload) + 1]) + payload
    return body + bytes([reduce(operator.xor, body)])


POWER_ON = frame(bytes([SET_POWER, 1]))
RELEASE = frame(bytes([SET_JOYSTICK, RIDER, 0, 0]))
STOP_STREAM = frame(bytes([STOP_DATA]))


def stream_state(every_ms: int) -> bytes:
    return frame(struct.pack(">BBHB", START_DATA, STATE_SET, every_ms, 0))


def velocity(motion: Motion) -> bytes:
    front = min(max(round(motion.linear * COUNTS_PER_METRE), -_BACK), _FRONT)
    side = min(max(round(motion.angular * COUNTS_PER_RADIAN), -_SIDE), _SIDE)
    return frame(struct.pack(">BBhh", SET_VELOCITY, HOST, front, side))


def split_frames(buffer: bytes) -> tuple[list[bytes], bytes]:
    """The intact payloads, and the unfinished tail. START also occurs as data, so a bad frame costs one byte."""
    payloads: list[bytes] = []
    at = 0
    while (at := buffer.find(START, at)) >= 0:
        if at + 1 == len(buffer):
            return payloads, buffer[at:]
        length = buffer[at + 1]
        candidate = buffer[at : at + 2 + length]
        if 2 <= length <= _LONGEST_PAYLOAD + 1:
            if len(candidate) < 2 + length:
                return payloads, buffer[at:]
            if not reduce(operator.xor, candidate):
                payloads.append(candidate[2:-1])
                at += len(candidate)
                continue
        at += 1
    return payloads, b""


def read_state(payload: bytes) -> ChairState | None:
    if len(payload) != STATE_LENGTH or payload[0] != STATE_SET:
        return None
    right, left, *speeds = WHEELS.unpack_from(payload, WHEELS_AT)
    is_measuring = any((right, left, *speeds, payload[COUNTER_AT]))
    return ChairState(payload[15], payload[26] == 1, payload[28], (right / 1000, left / 1000), is_measuring)


def step_between(before: tuple[float, float], after: tuple[float, float]) -> tuple[float, float]:
    """The metres and radians that the chair moved between two readings of its wheels."""
    right = math.remainder(after[0] - before[0], math.tau) * WHEEL_RADIUS
    left = math.remainder(before[1] - after[1], math.tau) * WHEEL_RADIUS
    return (right + left) / 2, (right - left) / TREAD
