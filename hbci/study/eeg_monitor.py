"""Watches a study's EEG: whether it is arriving, how good each channel is, and how its clock relates to ours."""

import math
from collections import deque

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import Stream, is_side_channel
from hbci.dsp.frontend import FrontEnd
from hbci.inputs.live.stream_check import StreamCheck
from hbci.inputs.source import Chunk
from hbci.speller.timing import ClockOffset

_SILENT_AFTER, _SETTLING, _KEPT = 1.5, 1.5, 30.0  # s: of no samples; of good ones for the clock; of EEG for feedback


class EegMonitor:
    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.problem = "waiting for the EEG"
        self.faults: dict[str, str] = {}  # by channel; empty for a good one
        self._rows = [row for row, name in enumerate(stream.channels) if not is_side_channel(name)]
        self._names = tuple(stream.channels[row] for row in self._rows)
        self._front_end = FrontEnd(Stream(stream.fs, self._names).checked(), window=2.0, step=0.25)
        self._check, self._clock = StreamCheck(stream.fs), ClockOffset()
        self._frozen, self._good_since = "", math.inf
        self._recent, self._kept = deque[Floats](), 0

    @property
    def seconds(self) -> float:
        """Received so far."""
        return self._check.received / self.stream.fs

    def note(self, chunk: Chunk, now: float) -> None:
        self._check.note(chunk, now)
        for window in self._front_end.feed(chunk.samples[self._rows]):
            self.faults, self._frozen = (
                dict(zip(self._names, window.faults, strict=True)),
                window.trouble * window.frozen,
            )
        is_silent = now - (self._check.arrived_at or -math.inf) > _SILENT_AFTER
        if problem := "no EEG is arriving" if is_silent else self._frozen or self._check.problem:
            self._clock, self._good_since = ClockOffset(), math.inf  # a gap may have moved its clock
        elif chunk.samples.size:
            self._clock.note(self.seconds - 1 / self.stream.fs + chunk.age, now)
            self._good_since = min(self._good_since, now)
        self.problem = problem or "the EEG's timing is being measured" * (now - self._good_since < _SETTLING)
        if chunk.samples.size:
            self._recent.append(chunk.samples)
            self._kept += chunk.samples.shape[1]
            while self._kept > _KEPT * self.stream.fs and len(self._recent) > 1:
                self._kept -= self._recent.popleft().shape[1]

    def eeg_time(self, now: float) -> float:
        """A moment on the monotonic clock, in seconds from the first sample. Only good while there is no problem."""
        return now - self._clock.measure()[0]

    def recent(self) -> tuple[Floats, float]:
        """The last half minute, and when it began."""
        return np.hstack(self._recent), self.seconds - self._kept / self.stream.fs
