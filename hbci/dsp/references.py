"""Sine and cosine references, and the linear algebra that compares EEG with them."""

import numpy as np

from hbci.core.arrays import TINY, Bools, Complexes, Floats

_LEAST_VARIANCE = 1e-10  # of the largest; a direction with less is taken for rounding error
_LEAST_INSIDE = 0.9  # share of a wave's energy that the bins must hold for it to be fitted; a guess


def orthonormal_references(lines: Floats, usable: Bools, fs: float, length: int) -> Floats:
    """(targets, 2 × harmonics, samples): a basis of each target's usable harmonics, padded with zeros."""
    phase = 2 * np.pi * lines[..., None] * np.arange(length) / fs
    waves = np.concatenate([np.cos(phase), np.sin(phase)], axis=1) * np.tile(usable, 2)[..., None]
    waves -= waves.mean(axis=2, keepdims=True)
    return np.asarray(whitener(waves @ waves.mT) @ waves)


def whitener(covariances: Floats) -> Floats:
    """(..., n, n) matrices W with W C Wᵀ = I. Directions with no variance are dropped, so lost rank is harmless."""
    values, vectors = np.linalg.eigh(covariances)
    kept = values > _LEAST_VARIANCE * values[..., -1:]
    return np.asarray(vectors.mT * (kept / np.sqrt(np.where(kept, values, 1.0)))[..., None])


def largest_eigenvalue(matrices: Floats) -> Floats:
    """(...,): that of each small positive semi-definite matrix in (..., n, n), within 1%."""
    return np.asarray(np.einsum("...ij,...ij->...", _high_power(matrices), matrices))


def top_vector(matrices: Floats) -> Floats:
    """(..., n): the unit eigenvector that goes with the largest eigenvalue."""
    power = _high_power(matrices)
    vectors = np.take_along_axis(power, np.einsum("...ii->...i", power).argmax(axis=-1)[..., None, None], -2)[..., 0, :]
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + TINY))


def _high_power(matrices: Floats) -> Floats:
    """Raise each matrix to the 32nd power, at unit trace. For many small ones this is far faster than LAPACK."""
    tiny, power = np.finfo(matrices.dtype).tiny, matrices
    for squarings in (0, 2, 3):
        for _ in range(squarings):
            power = power @ power
        power = power / (np.einsum("...ii->...", power)[..., None, None] + tiny)
    return power


class SteadyWaves:
    """Subtracts the strongest target's steady wave from a spectrum, since it spills well past its own bin."""

    def __init__(self, freqs: Floats, fs: float, taper: Floats, bins: slice) -> None:
        waves = taper * np.exp(2j * np.pi * np.outer(freqs, np.arange(len(taper))) / fs)
        shapes = np.fft.fft(waves)[:, bins]
        sizes = np.linalg.norm(shapes, axis=1, keepdims=True)
        inside = sizes**2 > _LEAST_INSIDE * len(taper) * (taper @ taper)
        self._shapes = shapes * inside / np.where(inside, sizes, 1)  # (targets, bins), of unit length or none
        self._matched = self._shapes.conj()

    def remove_strongest(self, spectrum: Complexes, judged_by: slice = slice(None)) -> Complexes:
        """Subtract it from a (channels, bins) spectrum with the same taper. Channels `judged_by` pick the target."""
        amplitudes = self._matched.dot(spectrum.T)  # (targets, channels)
        strongest = np.vecdot(amplitudes[:, judged_by], amplitudes[:, judged_by]).real.argmax()
        return np.asarray(spectrum - amplitudes[strongest, :, None].dot(self._shapes[strongest, None]))
