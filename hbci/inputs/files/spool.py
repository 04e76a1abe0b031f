"""Samples parsed once and kept in a temporary file, so that a long recording needs little memory."""

import tempfile
import weakref

import numpy as np

from hbci.core.arrays import Floats

_IN_MEMORY = 8_000_000  # bytes


class Spool:
    def __init__(self, channels: int) -> None:
        self.length = 0
        self._channels = channels
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 (it lives as long as the spool)
        weakref.finalize(self, self._file.close)

    def append(self, samples: Floats) -> None:
        """Add (channels, samples) at the end."""
        self._file.seek(0, 2)
        self._file.write(samples.T.astype(np.float64).tobytes())
        self.length += samples.shape[1]

    def read(self, start: int, stop: int) -> Floats:
        self._file.seek(8 * self._channels * start)
        data = self._file.read(8 * self._channels * max(0, stop - start))
        return np.frombuffer(data).reshape(-1, self._channels).T.copy()
