"""Chooses the windows that the detector learns from."""

from collections.abc import Callable
from typing import NamedTuple

from hbci.detectors.adaptive.response import Lesson
from hbci.detectors.adaptive.tuning import LENGTHS

_OVERLAP = 0.5  # s that two lessons may share


class _Waiting(NamedTuple):
    end: float
    nats: float
    lesson: Lesson


class Lessons:
    """Of windows that overlap, only the likeliest teaches.

    It first waits until no window holds its samples. Otherwise a burst of noise would be compared with itself.
    """

    def __init__(self) -> None:
        self._waiting: list[_Waiting] = []

    def offer(self, start: float, end: float, nats: float, lesson: Callable[[], Lesson]) -> None:
        apart = [other for other in self._waiting if other.end <= start + _OVERLAP]
        if all(other.nats < nats for other in self._waiting[len(apart) :]):
            self._waiting = [*apart, _Waiting(end, nats, lesson())]

    def next_due(self, t: float) -> Lesson | None:
        is_due = self._waiting and self._waiting[0].end <= t - LENGTHS[-1]
        return self._waiting.pop(0).lesson if is_due else None
