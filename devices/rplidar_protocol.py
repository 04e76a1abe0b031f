"""The wire format of Slamtec's RPLIDAR, as far as its standard scan. All numbers are little-endian.

A request is A5 and a command; a command with its top bit set goes on with a length, a payload and an XOR of it all.
An answer is a descriptor (A5 5A, 30 bits of length, 2 of mode, a byte of type) and a body. The answer to SCAN is an
endless row of 5-byte nodes, with no framing and no checksum.
"""

import struct
from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

BAUDS = (115_200, 256_000, 460_800, 1_000_000)
SCAN, FORCE_SCAN, STOP, RESET = 0x20, 0x21, 0x25, 0x40
GET_INFO, GET_HEALTH, GET_SAMPLE_TIME, GET_SETTING, GET_BOARD = 0x50, 0x52, 0x59, 0x84, 0xFF
SET_RPM, SET_PWM = 0xA8, 0xF0
USUAL_SPEED, SAMPLE_TIME, FARTHEST = 0x01, 0x71, 0x74  # settings: rpm and PWM; µs and m, both in 256ths
STANDARD_MODE = bytes(2)  # which kind of scan a setting is asked for
SETTING_STEPS = 256  # to a unit
HEALTHY, WARNING, FAILED = range(3)
BOARD_HAS_PWM = 0x01
NODE_SIZE = 5  # bytes
LONGEST_RANGE = 16.38  # m that a node can hold

_SYNC, _ANSWER_SYNC, _HAS_PAYLOAD, _ENDLESS = 0xA5, b"\xa5\x5a", 0x80, 1 << 30
_NODE = struct.Struct("<BHH")
_STEPS_PER_DEGREE, _STEPS_PER_METRE = 64, 4000
_FIRST, _NOT_FIRST = 0b01, 0b10
_FIRST_WITH_BOARD, _FIRST_WITH_SETTINGS, _FIRST_WITH_RPM = 2, 4, 6  # series: A2, C1 and S1
_SETTINGS_FIRMWARE = (1, 24)

# A triangulating model corrects each echo's angle by up to 8° for its distance, but not that of a beam with no echo.
# So true angles step back and forth, and no tighter test of their order would pass a real A1.
_WIDEST_STEP = 15.0  # degrees
_BLOCK = 8  # nodes that are judged together
_FEWEST_ADVANCES = 3  # in a block; misaligned bytes that pass the other tests mostly repeat one angle
_UNSURE_AT_FIRST = 2  # nodes after a break, which could be noise that happens to fit what follows
_MOST_NODES = 8192  # in a revolution; more means that the head is not turning
_SPIKE = 1.25  # times the range of both neighbours


class Answer(NamedTuple):
    kind: int
    size: int  # bytes in the body, or in each node
    endless: bool = False

    @property
    def descriptor(self) -> bytes:
        return _ANSWER_SYNC + struct.pack("<IB", self.size | _ENDLESS * self.endless, self.kind)

    def find(self, data: bytes) -> bytes | None:
        """The body, if all of it is in `data`."""
        body = data.partition(self.descriptor)[2][: self.size]
        return body if len(body) == self.size else None


INFO, HEALTH, SAMPLE_TIMES, BOARD = Answer(0x04, 20), Answer(0x06, 3), Answer(0x15, 4), Answer(0xFF, 4)
NODES = Answer(0x81, NODE_SIZE, endless=True)


def setting_answer(size: int = 4) -> Answer:
    """Its body repeats the setting's number in four bytes, and then has `size` bytes of value."""
    return Answer(0x20, 4 + size)


def request(command: int, payload: bytes = b"") -> bytes:
    if not command & _HAS_PAYLOAD:
        return bytes([_SYNC, command])
    body = bytes([_SYNC, command, len(payload)]) + payload
    return body + bytes([reduce(xor, body)])


def motor_request(command: int, speed: int) -> bytes:
    """SET_RPM, or SET_PWM with a duty out of 1023. A speed of 0 stops the motor."""
    return request(command, struct.pack("<H", speed))


def split_requests(data: bytes) -> tuple[list[tuple[int, bytes]], bytes]:
    """Each sound request's command and payload, and the bytes that may begin another."""
    requests: list[tuple[int, bytes]] = []
    while (start := data.find(_SYNC)) >= 0:
        data = data[start:]
        has_payload = len(data) > 1 and data[1] & _HAS_PAYLOAD
        size = 4 + sum(data[2:3]) if has_payload else 2
        if len(data) < size:
            return requests, data
        is_sound = not has_payload or reduce(xor, data[:size]) == 0
        if is_sound:
            requests.append((data[1], data[3 : size - 1]))
        data = data[size if is_sound else 1 :]
    return requests, b""


class Info(NamedTuple):
    series: int  # the top half of the model's number
    firmware: tuple[int, int]

    @property
    def has_settings(self) -> bool:
        return self.series >= _FIRST_WITH_SETTINGS or self.firmware >= _SETTINGS_FIRMWARE

    @property
    def takes_rpm(self) -> bool:
        return self.series >= _FIRST_WITH_RPM

    @property
    def may_have_board(self) -> bool:
        """Whether to ask if its USB adapter drives the motor by PWM."""
        return self.series >= _FIRST_WITH_BOARD


def parse_info(body: bytes) -> Info:
    return Info(body[0] >> 4, (body[2], body[1]))


def parse_health(body: bytes) -> tuple[int, int]:
    """The status and the error code."""
    return body[0], int.from_bytes(body[1:], "little")


class Node(NamedTuple):
    degrees: float  # clockwise, seen from above
    metres: float  # 0 for no echo
    is_first: bool = False  # of a revolution
    quality: int = 0  # to 63


def encode_node(node: Node) -> bytes:
    flags = node.quality << 2 | (_FIRST if node.is_first else _NOT_FIRST)
    angle = round(node.degrees * _STEPS_PER_DEGREE) % (360 * _STEPS_PER_DEGREE)
    return _NODE.pack(flags, angle << 1 | 1, round(node.metres * _STEPS_PER_METRE))


def parse_node(data: bytes, offset: int = 0) -> Node | None:
    """None if a check bit is wrong or the angle is impossible."""
    flags, angle, distance = _NODE.unpack_from(data, offset)
    mark, degrees = flags & 0b11, (angle >> 1) / _STEPS_PER_DEGREE
    if mark not in (_FIRST, _NOT_FIRST) or not angle & 1 or degrees > 360 + _WIDEST_STEP:
        return None
    return Node(degrees, distance / _STEPS_PER_METRE, mark == _FIRST, flags >> 2)


def _turn(before: Node, after: Node) -> float:
    """Degrees from one to the other, taken as forwards unless it is a small step back."""
    return (after.degrees - before.degrees + _WIDEST_STEP) % 360 - _WIDEST_STEP


class NodeReader:
    """Finds the nodes in a stream that may gain or lose bytes, looking at each position at most once.

    A quarter of all noise passes the check bits, and a node that loses its last bytes passes with the wrong distance.
    So a block of nodes is let out only when the whole of the next block has followed it in order.
    """

    def __init__(self) -> None:
        self.received = 0  # bytes
        self._tail = b""
        self._held: list[tuple[int, Node]] = []
        self._block: list[tuple[int, Node]] = []
        self._advances = 0  # in the block

    def feed(self, data: bytes) -> list[tuple[int, Node]]:
        """The nodes that can now be trusted, each after its position in the stream."""
        self.received += len(data)
        data, offset = self._tail + data, 0
        trusted: list[tuple[int, Node]] = []
        while offset + NODE_SIZE <= len(data):
            node = parse_node(data, offset)
            if node is None or not self._extend(self.received - len(data) + offset, node):
                self._lose_step()
                offset += 1
                continue
            offset += NODE_SIZE
            if len(self._block) == _BLOCK:
                trusted += self._held
                self._held = self._block if self._held else self._block[_UNSURE_AT_FIRST:]
                self._block, self._advances = [], 0
        self._tail = data[offset:]
        return trusted

    def _extend(self, position: int, node: Node) -> bool:
        if run := self._block or self._held:
            last = run[-1][1]
            step = _turn(last, node)
            if step > _WIDEST_STEP or (node.is_first and last.is_first):
                return False
            self._advances += step > 0
        self._block.append((position, node))
        return len(self._block) < _BLOCK or self._advances >= _FEWEST_ADVANCES

    def _lose_step(self) -> None:
        self._held, self._block, self._advances = [], [], 0


class Revolution(NamedTuple):
    nodes: Sequence[Node]
    start: int  # positions in the stream, in bytes
    end: int


class RevolutionReader:
    """Cuts the stream into revolutions, and drops the part of one with which it begins."""

    def __init__(self) -> None:
        self._reader = NodeReader()
        self._nodes: list[Node] = []
        self._start: int | None = None
        self._turned = 0.0  # degrees since the start

    @property
    def received(self) -> int:
        return self._reader.received

    def feed(self, data: bytes) -> list[Revolution]:
        complete = []
        for position, node in self._reader.feed(data):
            if self._start is not None:
                self._turned += _turn(self._nodes[-1], node)
                # The angles end a revolution whose successor's first node was lost.
                if not node.is_first and self._turned < 360 + _WIDEST_STEP:
                    self._nodes.append(node)
                    if len(self._nodes) > _MOST_NODES:
                        self._start = None
                    continue
                if self._turned > 180:
                    complete.append(Revolution(self._nodes, self._start, position))
            elif not node.is_first:
                continue
            self._nodes, self._start, self._turned = [node], position, 0.0
        return complete


def is_unbroken(nodes: Sequence[Node]) -> bool:
    """Whether a revolution has lost so few nodes that each one's place in it tells when it was measured."""
    return all(_turn(*pair) <= _WIDEST_STEP for pair in zip(nodes, [*nodes[1:], *nodes[:1]], strict=True))


def without_spikes(nodes: Sequence[Node]) -> list[Node]:
    """Drop each lone echo from far beyond both its neighbours, as a flipped bit would make.

    Nothing else guards a distance, and no vehicle fits through a gap of one beam. A lone near echo may be a post.
    """
    before, after = [*nodes[-1:], *nodes[:-1]], [*nodes[1:], *nodes[:1]]
    return [
        node
        for left, node, right in zip(before, nodes, after, strict=True)
        if not (0 < left.metres * _SPIKE < node.metres and 0 < right.metres * _SPIKE < node.metres)
    ]
