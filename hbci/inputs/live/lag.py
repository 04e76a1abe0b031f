"""How far a stream has fallen behind, judged by its sample count alone."""

import math
from collections import deque
from itertools import pairwise

STALE_AFTER = 0.6  # s behind; outlasts half-second bursts
LONGEST_BURST = 1.0  # s of samples that may come at once
SLOWEST_CRYSTAL = 0.01  # share of its rate that an honest amplifier may lack
_SUDDEN = 5.0  # s


class _Least:
    """The least of the last `seconds`' values."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._rising: deque[tuple[float, float]] = deque()

    def note(self, value: float, now: float) -> float:
        while self._rising and self._rising[-1][1] >= value:
            self._rising.pop()
        self._rising.append((now, value))
        while now - self._rising[0][0] > self._seconds:
            self._rising.popleft()
        return self._rising[0][1]


class Lag:
    """Estimates a stream's backlog. A count cannot tell queued samples from those lost or never taken, so:

    - a shortfall that a slow crystal could explain is forgiven;
    - a sudden step is taken as loss once the stream keeps pace again, as a queue would have come at once;
    - a sustained slope is taken as a queue, and is owed until the stream makes it up.
    """

    def __init__(self) -> None:
        self.sudden = 0.0  # s lost in the last few
        self.owed = 0.0  # s, or 0 until that is enough to be stale
        self._recent, self._burst = _Least(_SUDDEN), _Least(LONGEST_BURST)
        self._past = _Least(STALE_AFTER / SLOWEST_CRYSTAL)
        self._marks: list[tuple[float, float]] = []  # the time and the lag, each second since it last kept pace
        self._on_time, self._forgiven = math.inf, 0.0

    def note(self, streamed: float, now: float) -> None:
        """Update the estimate. `streamed` is the seconds of EEG accounted for so far."""
        lag = now - streamed
        self.sudden = lag - self._recent.note(lag, now)
        best = self._burst.note(lag, now)  # of a second, since half a burst looks late until its other half is read
        steps = self._settled_steps(best, now)
        if best - self._forgiven - steps - self._on_time <= STALE_AFTER:  # or else a queue is known, and may hold them
            self._forgiven += steps
        on_time = self._past.note(lag - self._forgiven, now)
        if not self.owed:
            self._on_time = on_time
        behind = best - self._forgiven - self._on_time
        self.owed = behind if behind > STALE_AFTER else 0.0

    def _settled_steps(self, lag: float, now: float) -> float:
        """Once the stream has kept pace for two seconds, the time it lost before that, beyond any steady slope."""
        marks = self._marks
        if marks and now - marks[-1][0] < LONGEST_BURST:
            return 0.0
        marks.append((now, lag))
        if len(marks) < 3 or _slope(marks[-3], marks[-1]) > SLOWEST_CRYSTAL:
            return 0.0
        self._marks = marks[-2:]
        (began, lag_before), (ended, lag_after) = marks[0], marks[-3]
        # The lower quartile, since a queue grows in every second, and lost packets leave some whole.
        slopes = sorted(_slope(*pair) for pair in pairwise(marks))
        steady = max(0.0, slopes[(len(slopes) - 1) // 4])
        return max(0.0, lag_after - lag_before - steady * (ended - began))


def _slope(one: tuple[float, float], other: tuple[float, float]) -> float:
    return (other[1] - one[1]) / (other[0] - one[0])
