"""The minimum-energy combination (MEC).

A target's sines and cosines are projected out of the window, and the channels are combined so that the least of what
remains gets through. The power at the target's lines is then compared with an autoregressive model of that remainder.
"""

import numpy as np

from hbci.core.arrays import TINY, Floats
from hbci.core.channels import Stream
from hbci.core.settings import Settings
from hbci.detectors.classic.lead import LeadDetector, threshold_detector
from hbci.dsp.lines import harmonic_lines, usable_lines
from hbci.dsp.references import orthonormal_references
from hbci.dsp.window import Window

# Lines a target, and the share of the remainder's energy that the quietest combinations must reach, both as is usual
# for the method; and the default threshold, an SNR, which was chosen on recordings.
_HARMONICS, _NOISE_KEPT, _THRESHOLD = 2, 0.1, 2.2
# The noise model's poles, few enough to keep it smooth. It covers this band (Hz), or this far (Hz) past the top line,
# so that they are not spent above the EEG at high rates.
_AR_ORDER, _AR_BAND, _PAST_LINES = 15, 128.0, 10
# A combination with less than this share of the largest energy is lost rank, as after an average reference. The
# loading, a share of the variance, keeps the noise model's equations solvable.
_LOST_RANK, _LOADING = 1e-10, 1e-9


class MinimumEnergy:
    """Each target's SNR, averaged over its harmonics and the channel combinations with the least other activity."""

    def __init__(self, settings: Settings, stream: Stream) -> None:
        self._lines = harmonic_lines(settings.freqs, _HARMONICS)
        self._fs, self._length = stream.fs, round(settings.window * stream.fs)
        self._waves = np.exp(-2j * np.pi * self._lines[:, None, :] * np.arange(self._length)[:, None] / stream.fs)
        top = max(_AR_BAND, self._lines.max() + _PAST_LINES)
        self._bins = min(self._length // 2, round(top * settings.window)) + 1
        lags, model_rate = np.arange(_AR_ORDER), 2 * (self._bins - 1) * stream.fs / self._length
        self._delays = np.exp(-2j * np.pi * self._lines[:, None, :] * (lags + 1)[:, None] / model_rate)
        self._toeplitz = np.abs(lags[:, None] - lags)
        self._tune(None)

    def __call__(self, window: Window) -> Floats:
        """Score each target from the window's good channels."""
        if window.mains != self._mains:
            self._tune(window.mains)
        samples = window.samples[window.good]
        samples = samples - samples.mean(axis=1, keepdims=True)
        rest = samples - (samples @ self._references.mT) @ self._references
        energies, combinations = np.linalg.eigh(rest @ rest.mT)
        real = energies > _LOST_RANK * energies[:, -1:]
        energies = energies * real
        kept = real & (energies.cumsum(axis=1) - energies < _NOISE_KEPT * energies.sum(axis=1, keepdims=True))
        combinations = np.where(real[:, None, :], combinations, combinations[:, :, -1:]).mT
        ratios = np.abs(combinations @ samples @ self._waves) ** 2 / self._noise_power(combinations @ rest)
        counted = kept[:, :, None] & self._usable[:, None, :]
        return np.asarray((ratios * counted).sum(axis=(1, 2)) / np.maximum(1, counted.sum(axis=(1, 2))))

    def _noise_power(self, rest: Floats) -> Floats:
        """Noise at (targets, combinations, harmonics), from an autoregressive model fitted by Yule and Walker."""
        correlation = np.fft.irfft(np.abs(np.fft.rfft(rest)[..., : self._bins]) ** 2)[..., : _AR_ORDER + 1]
        correlation[..., 0] = correlation[..., 0] * (1 + _LOADING) + TINY
        weights = np.linalg.solve(correlation[..., self._toeplitz], correlation[..., 1:, None])[..., 0]
        innovation = correlation[..., 0] - np.vecdot(weights, correlation[..., 1:])
        return np.asarray(innovation[..., None] / np.abs(1 - weights @ self._delays) ** 2)

    def _tune(self, mains: float | None) -> None:
        self._usable, self._mains = usable_lines(self._lines, self._fs, mains), mains
        self._references = orthonormal_references(self._lines, self._usable, self._fs, self._length)


def mec_detector(settings: Settings, stream: Stream) -> LeadDetector:
    return threshold_detector(settings, MinimumEnergy(settings, stream), _THRESHOLD)
