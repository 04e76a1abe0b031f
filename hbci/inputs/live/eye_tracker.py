"""Joins an eye tracker's LSL stream to live EEG, on the EEG's clock."""

from dataclasses import replace

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.errors import HbciError
from hbci.inputs.files.eye_tracker import CHANNELS, resampled
from hbci.inputs.live.lsl import Inlet
from hbci.inputs.source import Chunk, Source

_KEPT = 2000  # samples of a live track


class WithEyeTracker:
    """Adds gaze and pupil channels to a source. They are found by type, since each tracker has its own labels."""

    def __init__(self, source: Source, name: str) -> None:
        self.finished = False
        self.eeg, self._name = source, name
        self._inlet: Inlet | None = None
        self._track: Floats = np.empty((4, 0))

    def open(self) -> Stream:
        self._inlet = Inlet(self._name)
        kinds = self._inlet.fields("type")
        if not {"ScreenX", "ScreenY"} <= set(kinds):
            raise HbciError(
                f"LSL stream {self._name!r} needs channels of type ScreenX and ScreenY; it has {', '.join(kinds)}"
            )
        self._columns = [kinds.index(kind) if kind in kinds else -1 for kind in ("ScreenX", "ScreenY", "Diameter")]
        stream = self.eeg.open()
        self._fs = stream.fs
        return replace(stream, channels=(*stream.channels, *CHANNELS))

    def read(self) -> Chunk:
        chunk, self.finished = self.eeg.read(), self.eeg.finished
        if self._inlet is None:
            return chunk
        (samples, stamps, age), now = self._inlet.pull(_KEPT), self._inlet.now()
        if stamps.size and np.isfinite(stamps).all():
            values = np.vstack([samples, np.full(len(stamps), np.nan)])[self._columns]
            fresh = np.vstack([now - age + (stamps - stamps[-1]), values])
            self._track = np.hstack([self._track[:, self._track[0] < fresh[0, 0]], fresh])[:, -_KEPT:]
        times = now - chunk.age - np.arange(chunk.samples.shape[1])[::-1] / self._fs
        return replace(chunk, samples=np.vstack([chunk.samples, resampled(self._track, times)]))

    def close(self) -> None:
        self.eeg.close()
        self._inlet = None
