"""How strongly a person responds to a target, and how much of that chance could explain."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from hbci.calibration.response import windows_where
from hbci.core.arrays import Floats
from hbci.core.profile import Profile
from hbci.dsp.lines import harmonic_lines, usable_lines
from hbci.dsp.snr import NEIGHBOURS, excess_power
from hbci.inputs.files.recording import Labelled

UNUSABLE_BELOW, WEAK_BELOW = 6.0, 14.0  # excess power; the median real person has about 22
FEWEST_GAZES = 3  # however long they are, since one burst of alpha can fill a gaze
_GROUPS = 6  # of gazes, left out in turn
_OVERLAP = 1.5  # half-overlapping windows that are worth one independent one
_MARGIN = 3.0  # standard errors
_BIAS_ERROR = 0.15  # the share by which the bias may be misjudged, as a standard error


class Verdict(StrEnum):
    GOOD = "good"
    WEAK = "weak"
    UNUSABLE = "UNUSABLE"
    UNKNOWN = "too few trials to tell"


@dataclass(frozen=True)
class Strength:
    excess: float  # power, in units of the background's; NaN with no gaze
    margin: float  # how much of it chance could give

    @property
    def verdict(self) -> Verdict:
        if self.excess >= WEAK_BELOW and self.excess - self.margin >= UNUSABLE_BELOW:
            return Verdict.GOOD
        if self.excess >= max(UNUSABLE_BELOW, self.margin):
            return Verdict.WEAK
        if self.excess < UNUSABLE_BELOW and self.excess + self.margin < WEAK_BELOW:
            return Verdict.UNUSABLE
        return Verdict.UNKNOWN

    @property
    def is_shown(self) -> bool:
        return self.verdict in (Verdict.GOOD, Verdict.WEAK)


def strength_of(freq: float, runs: Sequence[Labelled], base: Profile) -> Strength:
    """Excess power over two harmonics while gazing, less what is there anyway: alpha, or hum."""
    lines = harmonic_lines([freq], 2)
    own = lines[0][usable_lines(lines, base.fs, None)[0] | [True, False]].tolist()
    gazes = [
        windows
        for recording, spans in runs
        for span in spans
        if span.is_plain_gaze(freq)
        if (windows := _live(windows_where([Labelled(recording, [span])], base.channels, lambda _: True)))
    ]
    otherwise = _live(windows_where(runs, base.channels, lambda span: span.freq != freq and not span.condition))
    size = len(base.channels)
    anyway, variance = np.zeros(len(own)), 0.0
    if _bias(size, len(otherwise)) < np.inf:
        anyway = np.maximum(excess_power(otherwise, base.fs, own) - _bias(size, len(otherwise)), 0)
        variance = _variance(size, len(otherwise), anyway)

    def excess_without(group: int | None) -> float:
        windows = [window for index, gaze in enumerate(gazes) if index % _GROUPS != group for window in gaze]
        return float((excess_power(windows, base.fs, own) - _bias(size, len(windows)) - anyway).sum())

    excess = excess_without(None)
    if len(gazes) < FEWEST_GAZES or excess == -np.inf:
        return Strength(excess, np.inf)
    variance += _variance(size, sum(map(len, gazes)), anyway)
    # Real alpha comes in bursts, which no steady noise allows for, so what hangs on the best gazes counts as luck.
    luck = max(0.0, excess - min(map(excess_without, range(min(_GROUPS, len(gazes))))))
    return Strength(excess, _MARGIN * float(np.sqrt(variance)) + luck)


def _live(windows: Iterable[Floats]) -> list[Floats]:
    return [window for window in windows if np.isfinite(window).all() and np.diff(window).any()]


def _bias(channels: int, windows: int) -> float:
    """One line's excess in pure noise. Whitening by n background samples inflates power by n / (n − channels)."""
    spare = len(NEIGHBOURS) * windows / _OVERLAP - channels
    return channels**2 / spare if spare > 1 else np.inf


def _variance(channels: int, windows: int, anyway: Floats) -> float:
    """Of the lines' summed excess with no response. A rhythm that is there anyway varies by its own size."""
    bias = _bias(channels, windows)
    inflation = (1 + bias / channels) ** 3 * (1 + 1 / len(NEIGHBOURS))
    per_window = inflation * (channels - 1 + (1 + anyway) ** 2).sum()
    return float(per_window * _OVERLAP / windows + (_BIAS_ERROR * bias * len(anyway)) ** 2)
