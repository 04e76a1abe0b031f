"""Finds the frequencies that a person is heard on soonest, by cued gazes at a spread of them.

Each round tries every frequency that is left, and then drops the slowest. A gaze ends as soon as it is heard.
"""

import math
from collections.abc import Sequence
from random import Random
from typing import Any

from hbci.calibration.advice import go_together
from hbci.calibration.scoring import Gaze
from hbci.calibration.verdicts import expected_seconds
from hbci.commands.types.events import Commanded, Event, Reading
from hbci.protocol.model import Step

SPREAD = (7.5, 8.5, 9.5, 11.0, 12.0, 13.0, 14.0)  # Hz, which a 60 Hz screen shows well, clear of 15 to 25 Hz
_LONGEST, _BETWEEN, _FIRST = 8.0, 3.0, 6.0  # s: of a gaze, between two, and before the first
_WHOLE_ROUNDS = 2  # before any is dropped, since one gaze may be a lapse
_REST = Step(say="+")


class Search:
    """Looks for the best `count` of `freqs`, which are the controller's targets. It goes on only while armed."""

    def __init__(self, freqs: Sequence[float], count: int, seed: int) -> None:
        self.shown: tuple[Step, float] | None = None  # and since when
        self._freqs, self._count, self._rng = freqs, min(count, len(freqs)), Random(seed)
        self._gazes: dict[float, list[Gaze]] = {freq: [] for freq in freqs}
        self._signs = dict.fromkeys(freqs, 0.0)  # how near its gazes came to being heard, to break ties
        self._left, self._due = list(freqs), list[float]()
        self._sizes = [len(freqs)] * _WHOLE_ROUNDS + list(range(len(freqs) - 1, self._count, -1))  # of the rounds
        self._total, self._done, self._peak = sum(self._sizes), 0, 0.0
        self._last: float | None = None

    @property
    def finished(self) -> bool:
        return self._done == self._total

    def note(self, t: float, events: Sequence[Event], *, is_armed: bool) -> None:
        if not is_armed or self.finished:
            self.shown = None
            return
        step, since = self.shown = self.shown or (_REST, t)
        cued = float(step.labels.get("frequency", 0))
        heard = [event.freq for event in events if isinstance(event, Commanded)]
        for freq in (freq for freq in heard if freq not in (cued, self._last)):  # as from alpha, so it counts against
            self._gazes[freq].append(Gaze(freq, _LONGEST, math.inf))
        if not cued:
            if t - since >= (_BETWEEN if self._done else _FIRST):
                self.shown, self._peak = (self._next(), t), 0.0
            return
        levels = (event.evidence.levels[self._freqs.index(cued)] for event in events if isinstance(event, Reading))
        self._peak = max([self._peak, *levels])
        if cued in heard or t - since >= _LONGEST:
            self._gazes[cued].append(Gaze(cued, _LONGEST, t - since if cued in heard else math.inf))
            self._signs[cued] += self._peak
            self.shown, self._last, self._done = (_REST, t), self._due.pop(), self._done + 1

    def speeds(self) -> dict[float, float]:
        """Seconds to a command, the quickest first; infinite where no gaze was heard."""
        heard = {freq: gazes for freq, gazes in self._gazes.items() if any(g.latency < math.inf for g in gazes)}
        seconds = {freq: expected_seconds(heard[freq]) if freq in heard else math.inf for freq in self._freqs}
        return dict(sorted(seconds.items(), key=lambda item: (item[1], -self._signs[item[0]])))

    def best(self, fs: float) -> list[float]:
        """The quickest that can be told apart, with those that lasted the rounds first."""
        ranked, chosen = sorted(self.speeds(), key=lambda freq: freq not in self._left), list[float]()
        for freq in ranked:
            chosen += [freq] * all(go_together(freq, other, fs) for other in chosen)
        return list(dict.fromkeys([*chosen, *ranked]))[: self._count]

    def progress(self) -> dict[str, Any]:
        step = self.shown[0] if self.shown else Step()
        target = None if (index := step.labels.get("target")) is None else int(index)
        shown = {"prompt": step.say, "target": target, "alone": True, "condition": None}
        return shown | {"done": self._done / self._total, "report": ""}

    def _next(self) -> Step:
        if not self._due:
            self._left = [freq for freq in self.speeds() if freq in self._left][: self._sizes.pop(0)]
            self._due = self._rng.sample(self._left, len(self._left))
            self._due.sort(key=lambda freq: freq != self._last)  # the last of the list is first, and must not repeat
        freq = self._due[-1]
        return Step(say="Look at the marked target", labels={"frequency": freq, "target": self._freqs.index(freq)})
