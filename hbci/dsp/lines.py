"""Which harmonics of the targets are safe to listen at."""

from collections.abc import Sequence

import numpy as np

from hbci.core.arrays import Bools, Floats

MAINS = (50.0, 60.0)  # Hz; the world's two grids
_SAME_LINE = 0.3  # Hz; a guess at how close two lines can be before a window cannot tell them apart
_NEAR_MAINS = 1.5  # Hz; half the width of the notch
_HIGHEST = 0.47  # of the sampling rate; a guess at where an amplifier's anti-alias filter takes over


def harmonic_lines(freqs: Sequence[float], harmonics: int) -> Floats:
    """(targets, harmonics) in Hz."""
    return np.outer(freqs, np.arange(1, harmonics + 1)).astype(float)


def near_mains(lines: Floats, fs: float, mains: float | None) -> Bools:
    """Lines at the mains, its multiples or their aliases. Until the mains is found, both 50 and 60 Hz count."""
    hum = np.outer([mains] if mains else MAINS, [1, 2, 3]).ravel()
    aliased = np.abs((hum + fs / 2) % fs - fs / 2)
    width = np.where(hum < fs / 2, _NEAR_MAINS, _SAME_LINE)  # only the real ones are notched
    return np.asarray((np.abs(lines[..., None] - aliased) < width).any(axis=-1))


def audible_lines(lines: Floats, fs: float, mains: float | None) -> Bools:
    """(targets, harmonics): those clear of the mains and, but for a fundamental, of the amplifier's filter."""
    audible: Bools = ~near_mains(lines, fs, mains) & (lines < _HIGHEST * fs)
    audible[:, 0] = np.abs(lines[:, 0, None] - np.array([mains] if mains else MAINS)).min(axis=1) >= _NEAR_MAINS
    return audible


def usable_lines(lines: Floats, fs: float, mains: float | None) -> Bools:
    """(targets, harmonics): the audible ones. Of two targets' lines at one frequency, the lower harmonic keeps it."""
    targets, harmonics = np.meshgrid(*map(np.arange, lines.shape), indexing="ij")
    together: Bools = np.abs(lines[..., None, None] - lines) < _SAME_LINE
    yields = (harmonics[..., None, None] > harmonics) & (targets[..., None, None] != targets)
    return np.asarray(~(together & yields).any(axis=(2, 3)) & audible_lines(lines, fs, mains))
