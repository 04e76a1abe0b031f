"""Judges each target by how soon its gazes gave their command in a held-out replay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import median, median_low

from scipy import stats

from hbci.calibration.scoring import Gaze, Tally
from hbci.core.spans import Span

FEWEST_GAZES = 3  # however long they are, since one burst of alpha can fill a gaze
SHORTEST_GAZE = 3.0  # s; even a good response often needs this long, so a miss in less shows nothing
_GOOD_SHARE, _USABLE_SHARE = 0.75, 0.25  # of the gazes that hit
_GOOD_SECONDS = 4.0
_SOONEST = 1.5  # s before which hardly any gaze is heard
_ONE_IN = 8  # gazes, of which the worst is put down to a lapse
_CHANCE = 0.01  # hits that stray commands would give this often show nothing
_LEAST_STRAY_RATE = 0.1 / 60  # a second; a calibration is too short to show that a target strays less


class Grade(StrEnum):
    GOOD = "good"
    WEAK = "weak"
    UNUSABLE = "UNUSABLE"
    UNKNOWN = "too few trials to tell"


@dataclass(frozen=True)
class Verdict:
    """How one target did."""

    freq: float
    grade: Grade
    gazes: int = 0
    hits: int = 0
    seconds: float = math.inf  # to the command, in the median gaze; infinite if that one missed
    patience: float = 0.0  # s that the median gaze lasted

    @property
    def works(self) -> bool:
        return self.grade in (Grade.GOOD, Grade.WEAK)

    def __str__(self) -> str:
        if not self.gazes:
            return f"{self.freq:>6g} Hz  no gaze of {SHORTEST_GAZE:g} s or more  {self.grade}"
        time = f"{self.seconds:.1f}" if self.seconds < math.inf else f"over {self.patience:.0f}"
        return f"{self.freq:>6g} Hz  {time} s to a command ({self.hits} of {self.gazes} gazes hit)  {self.grade}"


def is_fair_test(span: Span) -> bool:
    """Whether to score a span: any idle one, and any gaze that is plain and long enough to give a command."""
    return span.freq is None or (not span.condition and span.duration >= SHORTEST_GAZE)


def judge(held_out: Tally, freqs: Sequence[float]) -> list[Verdict]:
    """A verdict on each target, in the order of `freqs`."""
    return [_verdict(held_out, freq) for freq in freqs]


def expected_seconds(gazes: Sequence[Gaze]) -> float:
    """The mean wait for a command, for a person who keeps looking. Gazes that ended with none count for their length.

    After the first moments, a command is taken to be equally likely at any time.
    """
    kept = sorted(gazes, key=lambda gaze: gaze.latency)[: len(gazes) - len(gazes) // _ONE_IN]
    waited = sum(min(gaze.latency, gaze.duration) - _SOONEST for gaze in kept)
    return max(1.0, _SOONEST + waited / (sum(gaze.latency < math.inf for gaze in kept) or 0.5))


def _verdict(tally: Tally, freq: float) -> Verdict:
    gazes = [gaze for gaze in tally.gazes if gaze.freq == freq]
    if not gazes:
        return Verdict(freq, Grade.UNKNOWN)
    hits, seconds = sum(gaze.latency < math.inf for gaze in gazes), median_low(gaze.latency for gaze in gazes)
    by_chance = _stray_rate(tally, freq) * sum(min(gaze.latency, gaze.duration) for gaze in gazes)
    if len(gazes) < FEWEST_GAZES:
        grade = Grade.UNKNOWN
    elif hits < _USABLE_SHARE * len(gazes):
        grade = Grade.UNUSABLE
    elif stats.poisson.sf(hits - 1, by_chance) > _CHANCE:
        grade = Grade.UNKNOWN
    else:
        grade = Grade.GOOD if hits >= _GOOD_SHARE * len(gazes) and seconds <= _GOOD_SECONDS else Grade.WEAK
    return Verdict(freq, grade, len(gazes), hits, seconds, median(gaze.duration for gaze in gazes))


def _stray_rate(tally: Tally, freq: float) -> float:
    """The target's commands a second while it was not looked at."""
    strays = sum(count for (label, command), count in tally.confusion.items() if label != freq == command)
    seconds = tally.idle_seconds + sum(gaze.duration for gaze in tally.gazes if gaze.freq != freq)
    return max(_LEAST_STRAY_RATE, strays / seconds if seconds else 0.0)
