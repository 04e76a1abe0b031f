"""Canonical correlation analysis (CCA) against sines and cosines, and its filter-bank form.

Each target's score is the largest correlation between any mix of the channels and any mix of its harmonics. That is
the first row of equation 1 in Zhou et al. 2021 (see docs/papers.md), and the bands' weights have the form of their
equation 3.
"""

from collections.abc import Sequence

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.settings import Settings
from hbci.detectors.classic.lead import LeadDetector, threshold_detector
from hbci.dsp.filterbank import band_gains, band_weights, sub_bands
from hbci.dsp.lines import harmonic_lines, usable_lines
from hbci.dsp.references import largest_eigenvalue, orthonormal_references, whitener
from hbci.dsp.window import Window

# Bins that every band passes at less than this gain are left out, for speed. The chance level of a squared correlation
# is capped, because its formula passes 1 when a window is short for its channels.
_LEAST_GAIN, _MOST_CHANCE = 1e-3, 0.5
# Bands, harmonics, and the default threshold in multiples of chance. The counts are the usual ones for each method, and
# the thresholds were chosen on recordings.
_CCA, _FBCCA = (1, 3, 2.6), (5, 5, 1.1)


class CanonicalScores:
    """Each target's weighted sum, over the bands, of its squared canonical correlation.

    It works on the window's spectrum, where a zero-phase filter is one multiplication.
    """

    def __init__(self, freqs: Sequence[float], fs: float, length: int, *, bands: int, harmonics: int) -> None:
        self._lines, self._fs, self._length = harmonic_lines(freqs, harmonics), fs, length
        edges = sub_bands(freqs, fs, bands)
        gains = band_gains(edges, fs, length)
        heard = np.flatnonzero(gains.max(axis=0) > _LEAST_GAIN)
        self._bins = slice(heard[0], heard[-1] + 1)
        self._gains = np.repeat(gains[:, None, self._bins], 2, axis=2)  # for real and imaginary parts in turn
        self._weights = band_weights(len(edges))
        self._freedom = self._gains.sum(axis=(1, 2))
        self._tune(None)

    def correlations(self, window: Window) -> Floats:
        """(bands, targets): squared canonical correlations, from the window's (channels, samples)."""
        if window.mains != self._mains:
            self._tune(window.mains)
        filtered = np.ascontiguousarray(window.spectrum[:, self._bins]).view(float) * self._gains
        white = (whitener(filtered @ filtered.mT) @ filtered).astype(np.float32)
        bands, channels, _ = white.shape
        cross = self._references @ white.reshape(bands * channels, -1).T
        cross = np.ascontiguousarray(cross.reshape(len(self._lines), -1, bands, channels).transpose(2, 0, 1, 3))
        turned = np.ascontiguousarray(cross.mT)
        return largest_eigenvalue(turned @ cross if channels < cross.shape[2] else cross @ turned)

    def __call__(self, window: Window) -> Floats:
        """Score each target, in multiples of what white noise would score."""
        chance = (np.sqrt(np.count_nonzero(window.good)) + np.sqrt(2 * self._lines.shape[1])) ** 2 / self._freedom
        by_chance = self._weights @ np.minimum(chance, _MOST_CHANCE)
        return np.asarray(self._weights @ self.correlations(window) / by_chance)

    def _tune(self, mains: float | None) -> None:
        waves = orthonormal_references(self._lines, usable_lines(self._lines, self._fs, mains), self._fs, self._length)
        spectra = np.ascontiguousarray(np.fft.rfft(waves)[..., self._bins]) * np.sqrt(2 / self._length)
        self._references = spectra.view(float).reshape(waves.shape[0] * waves.shape[1], -1).astype(np.float32)
        self._mains = mains


def cca_detector(settings: Settings, stream: Stream, *, filter_bank: bool = False) -> LeadDetector:
    (bands, harmonics, threshold), length = _FBCCA if filter_bank else _CCA, round(settings.window * stream.fs)
    scores = CanonicalScores(settings.freqs, stream.fs, length, bands=bands, harmonics=harmonics)
    return threshold_detector(settings, scores, threshold)
