"""An emulated wheelchair, robot or speller that speaks hbci's line protocol."""

import math
from collections import deque

from hbci.commands.types.command import STILL, Edit, Motion
from hbci.devices import line_protocol as wire
from hbci.sim.device import EmulatedDevice

_REPORT_EVERY = 0.1


class LineDevice(EmulatedDevice):
    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind
        self.text = ""
        self.lines: deque[wire.Line] = deque(maxlen=100_000)
        self._tail = b""
        self._greeted = False
        self._sequence = 0
        self._edit_number = 0
        self._reported_at = -math.inf

    def receive(self, data: bytes, now: float) -> bytes:
        lines, self._tail = wire.split_lines(self._tail + data)
        self.lines.extend(lines)
        return b"".join(self._answer(line, now) for line in lines)

    def tick(self, now: float) -> bytes:
        if not self._greeted or now - self._reported_at < _REPORT_EVERY:
            return b""
        self._reported_at = now
        report = wire.encode(wire.UNPROMPTED, "ERROR", "motor") if self.failing else b""
        if (clearance := self.clearance) is not None:
            report += wire.encode(wire.UNPROMPTED, "RANGE", round(min(clearance, 30.0) * 1000))
        if self.has_odometry and self.kind != "speller":
            counts = (round(total * 1000) % wire.ODOM_WRAP for total in self.travelled(now))
            report += wire.encode(wire.UNPROMPTED, "ODOM", *counts)
        return report

    def describe(self, now: float) -> str:
        return f"text {self.text!r}" if self.kind == "speller" else super().describe(now)

    def _answer(self, line: wire.Line, now: float) -> bytes:
        in_order = wire.is_newer(line.sequence, self._sequence)
        if in_order or line.verb == "HELLO":
            self._sequence = line.sequence
        refusal = ""
        if line.verb == "HELLO":
            self._obey(STILL, now, 0.0)
            self._greeted, self._edit_number = line.arguments == (str(wire.VERSION),), 0
            return wire.encode(line.sequence, "READY", wire.VERSION, self.kind)
        if line.verb == "STOP":
            self._obey(STILL, now, 0.0)
        elif not self._greeted:
            refusal = "hello"
        elif line.verb == "MOVE" and self.kind != "speller":
            if not in_order:
                return b""
            refusal = self._move(line, now)
        elif line.verb == "TEXT" and self.kind == "speller":
            refusal = self._edit(line)
        else:
            refusal = "verb"
        if refusal:
            self._obey(STILL, now, 0.0)
            return wire.encode(line.sequence, "NAK", refusal)
        return wire.encode(line.sequence, "ACK")

    def _move(self, line: wire.Line, now: float) -> str:
        values = line.integers(3)
        if values is None or not 0 < values[2] <= wire.MAX_TTL_MS:
            return "arguments"
        self._obey(Motion(values[0] / 1000, values[1] / 1000), now, values[2] / 1000)
        return ""

    def _edit(self, line: wire.Line) -> str:
        try:
            number, erase, encoded = line.arguments
            edit = Edit(max(0, int(erase)), "" if encoded == "-" else bytes.fromhex(encoded).decode())
            expected = int(number) == self._edit_number
        except ValueError:
            return "arguments"
        if expected:
            self.text, self._edit_number = edit.apply(self.text), (self._edit_number + 1) % 256
        return ""
