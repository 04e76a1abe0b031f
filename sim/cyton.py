"""An emulated OpenBCI Cyton, for BrainFlow's real driver to talk to."""

from collections.abc import Callable, Container

import numpy as np

from hbci.core.arrays import Floats

FS = 250
CHANNELS = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
_MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)


def packet(counter: int, microvolts: Floats) -> bytes:
    counts = np.clip(np.rint(microvolts / _MICROVOLTS_PER_COUNT), -(2**23), 2**23 - 1)
    values = b"".join(int(count).to_bytes(3, signed=True) for count in counts)
    return bytes([0xA0, counter % 256]) + values + bytes(6) + b"\xc0"


class CytonBoard:
    """Streams packets in real time. `take(samples)` gives the next (8, samples) in microvolts."""

    def __init__(self, take: Callable[[int], Floats], *, rate: float = FS, burst: float = 0.0) -> None:
        self.quiet = False  # out of range or out of battery
        self.lose: Container[int] = ()  # numbers of the packets that the radio drops
        self._take, self._rate, self._burst = take, rate, burst
        self._started_at: float | None = None
        self._sent = 0

    def receive(self, data: bytes, now: float) -> bytes:
        if b"b" in data:
            self._started_at, self._sent = now, 0
        if b"s" in data or b"v" in data:
            self._started_at = None
        return b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$" if b"v" in data else b""

    def tick(self, now: float) -> bytes:
        due = 0 if self._started_at is None else int((now - self._started_at) * self._rate) - self._sent
        if due < max(1, self._burst * self._rate):
            return b""
        numbers, self._sent = range(self._sent, self._sent + due), self._sent + due
        pairs = zip(numbers, self._take(due).T, strict=True)
        return b"".join(packet(number, sample) for number, sample in pairs if not (self.quiet or number in self.lose))

    def describe(self, now: float) -> str:
        return "waiting" if self._started_at is None else "streaming"
