"""Causal filters that carry their state: a high-pass, and a notch at whichever mains the data shows.

They are what `scipy.signal` would give, but importing that takes longer than replaying several minutes of EEG.
"""

import math
from collections.abc import Sequence

import numpy as np

from hbci.core.arrays import TINY, Floats
from hbci.dsp.lines import MAINS

HIGH_PASS = 2.0  # Hz; removes offset and drift, and lies an octave under theta
_NOTCH_WIDTH = 3.0  # Hz; a guess, wide so that the notch rings only briefly
_MAINS_PROMINENCE, _MAINS_LOOKS = 6.0, 10  # times the power nearby, averaged over so many looks; guesses above chance
_FIT_SECONDS, _RUN_IN = 0.25, 8  # s that give the level and hum, and how many times that the filters get to settle
_LONGEST_PIECE = 128  # samples filtered by one product, whose cost grows with their square

Section = tuple[Floats, Floats]  # a second-order filter's numerator and denominator


def mains_prominence(samples: Floats, fs: float) -> Floats:
    """(2,) from (channels, samples): power at 50 and at 60 Hz over that 2 to 5 Hz away, averaged over the channels."""
    power = np.abs(np.fft.rfft(np.diff(samples) * np.hanning(samples.shape[1] - 1))) ** 2
    distances = np.abs(np.fft.rfftfreq(samples.shape[1] - 1, 1 / fs) - np.array(MAINS)[:, None])
    resolution, ratios = fs / samples.shape[1], np.zeros(len(MAINS))
    for index, distance in enumerate(distances):
        line, around = distance <= 0.6 * resolution, (distance > 1 + resolution) & (distance < 4 + 2 * resolution)
        if line.any():
            ratios[index] = np.mean(power[:, line].max(axis=1) / np.maximum(power[:, around].mean(axis=1), TINY))
    return ratios


def high_pass(hz: float, fs: float) -> Section:
    """A Butterworth filter, by the bilinear transform."""
    warped = math.tan(math.pi * hz / fs)
    damping = math.sqrt(2) * warped
    denominator = np.array([1 + damping + warped**2, 2 * (warped**2 - 1), 1 - damping + warped**2])
    return np.array([1, -2, 1]) / denominator[0], denominator / denominator[0]


def notch(hz: float, width: float, fs: float) -> Section:
    """A notch that is `width` Hz wide at half power."""
    gain, cosine = 1 / (1 + math.tan(math.pi * width / fs)), math.cos(2 * math.pi * hz / fs)
    return gain * np.array([1, -2 * cosine, 1]), np.array([1, -2 * gain * cosine, 2 * gain - 1])


class RecursiveFilter:
    """Sections in series, starting at rest. They are linear, so one matrix product filters many samples."""

    def __init__(self, sections: Sequence[Section], channels: int) -> None:
        self._sections = tuple(sections)
        self._state: Floats = np.zeros((channels, 2 * len(sections)))
        self._matrices: dict[int, Floats] = {}

    def apply(self, samples: Floats) -> Floats:
        """Filter the next (channels, samples)."""
        length = samples.shape[1]
        if length > _LONGEST_PIECE:
            starts = range(0, length, _LONGEST_PIECE)
            return np.hstack([self.apply(samples[:, start : start + _LONGEST_PIECE]) for start in starts])
        if length not in self._matrices:
            self._matrices[length] = self._matrix(length)
        result: Floats = np.concatenate([samples, self._state], axis=1).dot(self._matrices[length])
        self._state = result[:, length:]
        return result[:, :length]

    def _matrix(self, length: int) -> Floats:
        """What turns `length` samples and the state before them into the output and the state after them."""
        # Transposed direct form II, run in place on every unit input at once.
        rows = np.eye(length + self._state.shape[1])
        for (b, a), (first, second) in zip(self._sections, rows[length:].reshape(-1, 2, len(rows)), strict=True):
            for sample in rows[:length]:
                output = b[0] * sample + first
                first[:] = b[1] * sample - a[1] * output + second
                second[:] = b[2] * sample - a[2] * output
                sample[:] = output
        return rows.T


class Filters:
    def __init__(self, fs: float, channels: int) -> None:
        self.mains: float | None = None
        self._fs = fs
        self._sections = [high_pass(HIGH_PASS, fs)]
        self._filter = RecursiveFilter(self._sections, channels)
        self._prominence = np.zeros(len(MAINS))
        self._looks = 0

    def apply(self, samples: Floats) -> Floats:
        """Filter the next (channels, samples)."""
        return self._filter.apply(samples)

    def look_for_mains(self, samples: Floats) -> bool:
        """Search these samples for mains hum. If it is found, add its notch and return True; `restart` must follow."""
        self._looks += 1
        self._prominence += (mains_prominence(samples, self._fs) - self._prominence) / min(self._looks, _MAINS_LOOKS)
        if self._prominence.max() < _MAINS_PROMINENCE:
            return False
        self.mains = MAINS[int(self._prominence.argmax())]
        if self.mains < self._fs / 2:
            self._sections.append(notch(self.mains, _NOTCH_WIDTH, self._fs))
        return True

    def restart(self, samples: Floats) -> Floats:
        """Filter afresh, as if the first samples' level and hum had always been there, so nothing rings."""
        lead = round(_FIT_SECONDS * self._fs)
        phase = 2 * np.pi * (self.mains or 0.0) * np.arange(-_RUN_IN * lead, lead) / self._fs
        basis = np.array([np.ones_like(phase), np.cos(phase), np.sin(phase)])[: 3 if self.mains else 1]
        fitted = np.linalg.lstsq(basis[:, -lead:].T, samples[:, :lead].T)[0].T
        self._filter = RecursiveFilter(self._sections, len(samples))
        self.apply(fitted @ basis[:, :-lead])
        return self.apply(samples)
