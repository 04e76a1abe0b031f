"""Causal filters that carry their state: a high-pass, and a notch at whichever mains the data shows."""

import numpy as np
from scipy.signal import butter, iirnotch, lfilter

from hbci.core.arrays import TINY, Floats
from hbci.dsp.lines import MAINS

HIGH_PASS = 2.0  # Hz; removes offset and drift, and lies an octave under theta
_NOTCH_WIDTH = 3.0  # Hz; a guess, wide so that the notch rings only briefly
_MAINS_PROMINENCE, _MAINS_LOOKS = 6.0, 10  # times the power nearby, averaged over so many looks; guesses above chance
_FIT_SECONDS, _RUN_IN = 0.25, 8  # s that give the level and hum, and how many times that the filters get to settle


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


class Filters:
    def __init__(self, fs: float, channels: int) -> None:
        self.mains: float | None = None
        self._fs = fs
        self._b, self._a = butter(2, HIGH_PASS, "highpass", fs=fs)
        self._state = np.zeros((channels, 2))
        self._prominence = np.zeros(len(MAINS))
        self._looks = 0

    def apply(self, samples: Floats) -> Floats:
        """Filter the next (channels, samples)."""
        filtered, self._state = lfilter(self._b, self._a, samples, zi=self._state)
        return np.asarray(filtered)

    def look_for_mains(self, samples: Floats) -> bool:
        """Search these samples for mains hum. If it is found, add its notch and return True; `restart` must follow."""
        self._looks += 1
        self._prominence += (mains_prominence(samples, self._fs) - self._prominence) / min(self._looks, _MAINS_LOOKS)
        if self._prominence.max() < _MAINS_PROMINENCE:
            return False
        self.mains = MAINS[int(self._prominence.argmax())]
        b, a = iirnotch(self.mains, self.mains / _NOTCH_WIDTH, self._fs) if self.mains < self._fs / 2 else ([1], [1])
        self._b, self._a = np.convolve(self._b, b), np.convolve(self._a, a)
        return True

    def restart(self, samples: Floats) -> Floats:
        """Filter afresh, as if the first samples' level and hum had always been there, so nothing rings."""
        lead = round(_FIT_SECONDS * self._fs)
        phase = 2 * np.pi * (self.mains or 0.0) * np.arange(-_RUN_IN * lead, lead) / self._fs
        basis = np.array([np.ones_like(phase), np.cos(phase), np.sin(phase)])[: 3 if self.mains else 1]
        fitted = np.linalg.lstsq(basis[:, -lead:].T, samples[:, :lead].T)[0].T
        self._state = np.zeros((len(samples), len(self._a) - 1))
        self.apply(fitted @ basis[:, :-lead])
        return self.apply(samples)
