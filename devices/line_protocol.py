"""hbci's own wire format, as pure functions. docs/line-protocol.md specifies it."""

import math
import re
from binascii import crc_hqx
from dataclasses import dataclass

VERSION = 1
MAX_LINE = 63  # bytes with the newline; fits an Arduino's receive buffer
MAX_TTL_MS = 500
MAX_TEXT_BYTES = 16
ODOM_WRAP = 0x10000  # mm and mrad, so that a 16-bit counter serves
UNPROMPTED = 0  # the sequence number of a line that answers nothing

_LINE = re.compile(rb"\$((\d{1,5}) ([A-Z]+)((?: [A-Za-z0-9_.-]+)*))\*([0-9A-F]{4})\r?\Z")


@dataclass(frozen=True)
class Line:
    sequence: int
    verb: str
    arguments: tuple[str, ...] = ()

    def integers(self, count: int) -> tuple[int, ...] | None:
        """The arguments, if they are exactly `count` whole numbers."""
        if len(self.arguments) != count or not all(re.fullmatch(r"-?\d{1,5}", word) for word in self.arguments):
            return None
        return tuple(int(word) for word in self.arguments)


def encode(sequence: int, verb: str, *arguments: int | str) -> bytes:
    body = " ".join(str(word) for word in (sequence, verb, *arguments)).encode("ascii")
    line = b"$%s*%04X\n" % (body, crc_hqx(body, 0xFFFF))
    if decode(line[:-1]) is None:
        raise ValueError(f"{line!r} is not a legal line")
    return line


def decode(raw: bytes) -> Line | None:
    """Parse a line without its newline. Noise before the last `$` is skipped; damage gives None."""
    raw = raw[max(0, raw.rfind(b"$")) :]
    match = _LINE.match(raw) if len(raw) < MAX_LINE else None
    if match is None or int(match[5], 16) != crc_hqx(match[1], 0xFFFF) or int(match[2]) > 0xFFFF:
        return None
    return Line(int(match[2]), match[3].decode(), tuple(match[4].decode().split()))


def split_lines(buffer: bytes) -> tuple[list[Line], bytes]:
    """The intact lines in `buffer`, and the unfinished tail to put before the next bytes."""
    *complete, tail = buffer.split(b"\n")
    return [line for line in map(decode, complete) if line is not None], tail[-MAX_LINE:]


def next_sequence(sequence: int) -> int:
    return sequence % 0xFFFF + 1


def is_newer(sequence: int, than: int) -> bool:
    return 0 < (sequence - than) % 0x10000 < 0x8000


def step_between(before: tuple[int, ...], after: tuple[int, ...]) -> tuple[float, float]:
    """The metres and radians that a vehicle moved between two ODOM lines."""
    metres, radians = (math.remainder(new - old, ODOM_WRAP) / 1000 for old, new in zip(before, after, strict=True))
    return metres, radians


def split_text(text: str) -> list[bytes]:
    """UTF-8 pieces that each fit one line and never cut a character."""
    pieces = [b""]
    for character in text:
        encoded = character.encode(errors="replace")
        if len(pieces[-1]) + len(encoded) > MAX_TEXT_BYTES:
            pieces.append(b"")
        pieces[-1] += encoded
    return pieces
