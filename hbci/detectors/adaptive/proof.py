"""Equations 22 and 23: whether a held gaze has earned more than a false command's allowance."""

import math

from hbci.core.arrays import Floats
from hbci.detectors.adaptive.comb import CombTest
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.tuning import AGE_1_5S, AGE_1S, AGE_3S, AGE_4S, LENGTHS, SLACK

_PROOF = 4.0  # nats beyond the threshold; with less, real idle alpha was renewed
_FILLED_AFTER = 2.0  # s from a command until its gaze fills a 4 s window
_ALPHA_PEAKS = (7.5, 12.5)  # Hz between which an idle rhythm can be as strong as a response


class RenewalTest:
    """Tests whether the held gaze may renew its command. `ages` are the seconds that the arrays of nats stand for."""

    def __init__(self, lines: Lines, ages: Floats, renewal: float, every: float) -> None:
        self._ages, self._renewal, self._every = ages, renewal, every
        self._is_mimicked = lines.members @ ((lines.freqs > _ALPHA_PEAKS[0]) & (lines.freqs < _ALPHA_PEAKS[1])) > 0
        self.begin(0, 0.0)

    @property
    def is_proven(self) -> bool:
        """Whether the wave has lasted as a gaze's does, and is not one tooth of a comb."""
        return self.has_lasted and not self.comb.is_possible

    def begin(self, target: int, t: float) -> None:
        self.has_lasted, self._target, self._began_at, self._broken_at = False, target, t, -math.inf
        self._is_strong, self.comb = False, CombTest(self._every)

    def span(self, t: float, totals: Floats, by_age: Floats, four_seconds: float, *, is_fresh: bool) -> float:
        """Seconds of the newest EEG that renew the hold; infinite until the gaze is proven."""
        ages, since = self._ages, t - self._began_at
        span = float(ages[(totals > self._renewal).argmax()]) if totals[-1] > self._renewal else math.inf
        self._is_strong |= bool(totals[-1] > self._renewal + _PROOF)
        if four_seconds < 0 and since >= _FILLED_AFTER:
            self._broken_at = t
        if is_fresh and not self.has_lasted:
            if self._is_mimicked[self._target]:
                self.has_lasted = span <= since + SLACK and self._is_steady(t, by_age)
            else:
                self.has_lasted, span = self._is_strong and self._goes_on(since, by_age), since
        return span if self.is_proven else math.inf

    def _goes_on(self, since: float, by_age: Floats) -> bool:
        """Whether the EEG since the command supports the gaze too. That takes longer if it may be a short burst."""
        shortest = AGE_1S if by_age.argmax() >= AGE_3S else AGE_1_5S
        return bool((by_age[shortest:][self._ages[shortest:] <= since + SLACK] > 0).any())

    def _is_steady(self, t: float, by_age: Floats) -> bool:
        """Whether the wave has kept its phase, which an idle rhythm that passes for a gaze seldom does."""
        return bool(by_age[AGE_4S:].max() > self._renewal + _PROOF) and t - self._broken_at >= LENGTHS[AGE_4S]
