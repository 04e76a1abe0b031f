"""How strongly each light shows while the person looks at none, learnt without labels."""

import math
from collections import deque

import numpy as np

from hbci.core.arrays import Floats, Ints
from hbci.detectors.adaptive.likelihood import Strengths
from hbci.detectors.adaptive.tuning import AGE_2S, SLACK

# Levels are SNRs at a fundamental, in a 2 s window. All were chosen by trial on docs/results.md's data.
_USUAL, _LEAST = 1.2, 0.1
_SHARED = 1 / 3  # of a target's leakage that is taken from all targets', since the eyes wander among them
_AFTER, _BEFORE = 2.5, 1.5  # s that must part a rest from a gaze, which takes time to fade and to be found
_RECENT, _LASTING = 15.0, 600.0  # s of memory
_MOST_RISE, _MOST_LASTING = 3.5, 8.0  # times the power, and SNR, that a window counts for; it may be a missed gaze
_LASTING_WEIGHT = 3.0  # the detector learns a lasting light's pattern, and then finds every one of its peaks


class RestLevels:
    """Keeps two means for each target, and trusts the higher.

    The recent one leaves out all that the gate passed, so leakage that passes would stay unknown to it. The lasting one
    leaves out only the target's own plain gazes, and is too slow for a few doubtful ones to move it.
    """

    def __init__(self, known: Floats, fundamentals: Ints, step: float) -> None:
        """`known` is (targets,), with NaN for a level that has not been measured."""
        self._fundamentals, self._step = fundamentals, step
        self._recent: list[float] = np.nan_to_num(known, nan=_USUAL).tolist()
        self._lasting: list[float] = (np.nan_to_num(known) / _LASTING_WEIGHT).tolist()
        self._passed_at, self._plain_at = -math.inf, [-math.inf] * len(known)
        self._unsure: deque[tuple[float, Strengths]] = deque()  # steps that are rest, unless a gaze is soon found

    def leakage(self, target: int) -> float:
        levels = [max(now, _LASTING_WEIGHT * long) for now, long in zip(self._recent, self._lasting, strict=True)]
        return max((1 - _SHARED) * levels[target] + _SHARED * sum(levels) / len(levels), _LEAST)

    def note_gaze(self, t: float, target: int, *, is_plain: bool) -> None:
        self._passed_at = t
        if is_plain:
            self._plain_at[target] = t

    def learn(self, t: float, newest: Strengths) -> None:
        if newest.windows[AGE_2S] > 0.5:
            self._unsure.append((t, newest))
        while self._unsure and self._unsure[0][0] <= t - _BEFORE + SLACK:
            then, strengths = self._unsure.popleft()
            for target, snr in enumerate(strengths.snr(self._fundamentals).tolist()):
                recent, lasting = self._recent[target], self._lasting[target]
                if then - self._passed_at >= _AFTER:
                    self._recent[target] += (
                        self._step / _RECENT * (min(snr, _MOST_RISE * (1 + max(recent, 0))) - recent)
                    )
                if then - self._plain_at[target] >= _AFTER:
                    self._lasting[target] += self._step / _LASTING * (min(snr, _MOST_LASTING) - lasting)
