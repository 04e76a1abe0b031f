"""Sources that make their samples on demand, released at the pace of a clock."""

import time
from collections.abc import Callable

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.devices.adapter import Clock
from hbci.inputs.source import Chunk


class PacedSource:
    """Releases samples in real time. `produce(start, stop)` gives them, and is asked for each once, in order."""

    def __init__(
        self,
        stream: Stream,
        produce: Callable[[int, int], Floats],
        *,
        length: int | None = None,
        clock: Clock = time.monotonic,
    ) -> None:
        self.finished = False
        self._stream, self._produce, self._length, self._clock = stream, produce, length, clock
        self._started_at: float | None = None
        self._position = 0

    def open(self) -> Stream:
        return self._stream

    def seconds_at(self, now: float) -> float:
        """The stream's time at a moment on the clock."""
        return now - (now if self._started_at is None else self._started_at)

    def read(self) -> Chunk:
        now = self._clock()
        if self._started_at is None:
            self._started_at = now
        start, stop = self._position, int((now - self._started_at) * self._stream.fs)
        if self._length is not None and stop >= self._length:
            stop, self.finished = self._length, True
        self._position = stop
        return Chunk(self._produce(start, stop) if stop > start else np.empty((len(self._stream.channels), 0)))

    def close(self) -> None:
        pass
