"""From chunks of any size to filtered, judged windows."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import butter, lfilter

from hbci.arrays import Floats
from hbci.channels import Stream
from hbci.dsp.window import Window

HIGH_PASS = 2.0  # Hz


class FrontEnd:
    """Does its work only at step boundaries, so chunk sizes cannot change a result."""

    def __init__(self, stream: Stream, *, window: float, step: float) -> None:
        self._fs = stream.fs
        self._step = step * stream.fs
        self._length = round(window * stream.fs)
        self._steps = int(np.ceil(window / step - 1e-9))
        self._pending: list[Floats] = []
        self._received = 0
        self._raw: Floats = np.empty((len(stream.channels), 0))
        self._filtered = self._raw
        self._filter = butter(2, HIGH_PASS, "highpass", fs=stream.fs)
        self._state = np.zeros((len(stream.channels), 2))
        self._origin: Floats | None = None

    @property
    def t(self) -> float:
        return max(0, self._received - 1) / self._fs

    def feed(self, chunk: Floats) -> Iterator[Window]:
        while chunk.shape[1]:
            needed = round(self._steps * self._step) + 1 - self._received
            part, chunk = chunk[:, :needed], chunk[:, needed:]
            self._pending.append(part)
            self._received += part.shape[1]
            if part.shape[1] == needed:
                block, self._pending = np.concatenate(self._pending, axis=1), []
                self._steps += 1
                yield self._advance(block)

    def _advance(self, block: Floats) -> Window:
        if self._origin is None:
            self._origin = np.nan_to_num(block[:, :1], posinf=0, neginf=0)
        level = np.nan_to_num(block - self._origin, posinf=0, neginf=0)
        filtered, self._state = lfilter(*self._filter, level, zi=self._state)
        self._raw = np.concatenate([self._raw, block], axis=1)[:, -self._length :]
        self._filtered = np.concatenate([self._filtered, filtered], axis=1)[:, -self._length :]
        good = np.isfinite(self._raw).all(axis=1) & (self._raw != self._raw[:, :1]).any(axis=1)
        trouble = "" if good.any() else "every channel is flat or has NaN samples"
        return Window(self.t, self._filtered, min(block.shape[1], self._length), good, trouble)
