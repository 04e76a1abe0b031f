"""Takes the strongest target's steady wave out of a spectrum."""

import numpy as np

from hbci.core.arrays import Complexes, Floats

_LEAST_INSIDE = 0.9  # share of a wave's energy that the bins must hold for it to be fitted; a guess


class SteadyWaves:
    """A strong response spills well past its own bin, so leaving that bin out is not enough."""

    def __init__(self, freqs: Floats, fs: float, taper: Floats, bins: slice) -> None:
        waves = taper * np.exp(2j * np.pi * np.outer(freqs, np.arange(len(taper))) / fs)
        shapes = np.fft.fft(waves)[:, bins]
        sizes = np.linalg.norm(shapes, axis=1, keepdims=True)
        inside = sizes**2 > _LEAST_INSIDE * len(taper) * (taper @ taper)
        self._shapes = shapes * inside / np.where(inside, sizes, 1)  # (targets, bins), of unit length or none
        self._matched = self._shapes.conj().T.copy()

    def remove_strongest(self, spectrum: Complexes, judged_by: slice = slice(None)) -> Complexes:
        """`spectrum` is (channels, bins), taken with the same taper. Only some channels need say which is strongest."""
        amplitudes = spectrum @ self._matched
        strongest = np.vecdot(amplitudes[judged_by].T, amplitudes[judged_by].T).real.argmax()
        return np.asarray(spectrum - amplitudes[:, strongest, None] * self._shapes[strongest])
