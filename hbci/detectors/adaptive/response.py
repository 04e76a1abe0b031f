"""What this person's response looks like across the channels, learnt from confident detections."""

import numpy as np

from hbci.arrays import Complexes, Floats, Ints
from hbci.detectors.adaptive.background import adjoint
from hbci.detectors.adaptive.tuning import Tuning

_NOISE_IN_LESSONS = 1.5  # the background, and the luck that made a window confident
_LENDS = np.array([1.0, 1.0, 0.3])  # how far each harmonic's pattern is trusted by other lines


class Response:
    def __init__(self, harmonics: Ints, channels: int, tuning: Tuning) -> None:
        """`harmonics` numbers each line from 0."""
        self.sums: Complexes = np.zeros((len(harmonics), channels, channels), complex)
        self.counts: Floats = np.zeros(len(harmonics))  # in 2 s windows
        self._tuning = tuning
        self._expected = np.array(tuning.expected_snr)[harmonics]
        alike = np.where(harmonics[:, None] == harmonics, 1.0, 0.3)
        self._kinship = alike * (1 - np.eye(len(harmonics))) * _LENDS[harmonics]

    def learn(self, lines: slice, amplitudes: Complexes, weight: float) -> None:
        """`amplitudes` is (lines, channels), scaled to a 2 s window."""
        self.sums[lines] += weight * amplitudes[:, :, None] * amplitudes.conj()[:, None]
        self.counts[lines] += weight

    def fade(self, seconds: float) -> None:
        kept = np.exp(-seconds / self._tuning.response_memory)
        self.sums *= kept
        self.counts *= kept

    def directions(self, whiteners: Complexes) -> tuple[Complexes, Floats]:
        """Filters (lines, directions, channels) with unit noise, and the SNR expected from each in a 2 s window."""
        lines, count, _ = whiteners.shape
        expected = self._expected[:, None] * count / max(count, 3)
        if self.counts.max() < 1e-3:
            return whiteners, np.repeat(expected / count, count, axis=1)
        back = adjoint(whiteners)
        own = whiteners @ self.sums @ back
        trace = np.maximum(np.einsum("lcc->l", own).real, 1e-12)
        loans = self._kinship * np.minimum(self.counts, 3)
        borrowed = ((loans / trace) @ self.sums.reshape(lines, -1).view(float)).view(complex).reshape(self.sums.shape)
        borrowed = whiteners @ borrowed @ back
        borrowed /= np.maximum(np.einsum("lcc->l", borrowed).real, 1e-12)[:, None, None]
        lent = loans.sum(axis=1)[:, None, None]
        shared = self._tuning.sharing * lent / (lent + 1)
        prior = expected[:, :, None] * ((1 - shared) * np.eye(count) / count + shared * borrowed)
        values, vectors = np.linalg.eigh(own)
        values = np.maximum(values - _NOISE_IN_LESSONS * self.counts[:, None], 0)
        total = (vectors * values[:, None]) @ adjoint(vectors) + self._tuning.own_prior * prior
        snr, vectors = np.linalg.eigh(total / (self.counts + self._tuning.own_prior)[:, None, None])
        return adjoint(vectors) @ whiteners, snr
