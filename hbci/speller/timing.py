"""Puts the flicker's onset on the EEG's clock, and paces the trials. No I/O."""

import math
from collections import deque

import numpy as np

MOST_JITTER = 0.006  # s; 32° at 15 Hz, beyond which neighbouring phases blur
PAUSE = 1.0  # s between trials, to read the keys and move the eyes; a guess
# Whole seconds of messages over which the jitter is measured, and the fewer that give the offset, so that it follows
# drift. Both are guesses. The second in progress is kept besides.
_JITTER_SECONDS, _OFFSET_SECONDS = 8, 3


class ClockOffset:
    """Relates another clock to ours from one-way messages. Delay is never negative, so the least seen is the truest."""

    def __init__(self) -> None:
        self._least: deque[tuple[int, float]] = deque(maxlen=_JITTER_SECONDS + 1)  # for each of our seconds

    def note(self, theirs: float, ours: float) -> None:
        second, offset = math.floor(ours), ours - theirs
        if self._least and self._least[-1][0] == second:
            self._least[-1] = (second, min(offset, self._least[-1][1]))
        else:
            self._least.append((second, offset))

    def measure(self) -> tuple[float, float]:
        """(ours less theirs, jitter) in seconds; the jitter is infinite until three whole seconds have been seen."""
        offsets = [offset for _, offset in list(self._least)]
        if len(offsets) <= _OFFSET_SECONDS:
            return min(offsets, default=math.nan), math.inf
        return min(offsets[-_OFFSET_SECONDS - 1 :]), float(np.std(offsets[:-1]))


class TrialPacer:
    """Paces the trials: flicker runs until a key is chosen or time is up, then pauses."""

    def __init__(self, longest: float) -> None:
        self.trial: int | None = None  # its number, while the keys flicker
        self._longest, self._count, self._until = longest, 0, 0.0

    def update(self, t: float, *, chosen: bool, allowed: bool) -> bool:
        """Advance to time `t`, and return True if a trial begins."""
        if not allowed or (self.trial is not None and (chosen or t >= self._until)):
            self.trial, self._until = None, t + PAUSE
        elif self.trial is None and t >= self._until:
            self._count += 1
            self.trial, self._until = self._count, t + self._longest
            return True
        return False
