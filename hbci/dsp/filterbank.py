"""Sub-bands that each start a harmonic higher, weighted as in equation 3 of Zhou et al. 2021 with other numbers."""

from collections.abc import Sequence

import numpy as np

from hbci.core.arrays import Floats

_TOP, _HIGHEST = 90.0, 0.49  # Hz, a guess at where harmonics fade; and the share of the rate that stays under Nyquist
_BELOW, _ABOVE = 2, 5  # Hz of margin under a band's lowest line and over the highest target, for the roll-off; guesses
_LOWEST, _NARROWEST = 1.0, 15  # Hz; guesses that keep a band off zero, and wide enough to be worth its cost
_ORDER, _RIPPLE = 4, 0.5  # of the Chebyshev filter, and dB in its pass band; guesses
_DECAY, _LEAST_WEIGHT = 1.25, 0.25  # band n weighs n^-decay + least, as harmonics weaken; customary, and not fitted


def sub_bands(freqs: Sequence[float], fs: float, count: int) -> list[tuple[float, float]]:
    """Up to `count` pass bands in Hz; fewer where the sampling rate leaves no room."""
    top = min(max(_TOP, max(freqs) + _ABOVE), _HIGHEST * fs)
    starts = [max(_LOWEST, min(freqs) * (index + 1) - _BELOW) for index in range(count)]
    return [(start, top) for index, start in enumerate(starts) if not index or start < top - _NARROWEST]


def band_filter(band: tuple[float, float], fs: float) -> Floats:
    """(sections, 6): a band-pass filter in second-order sections."""
    from scipy.signal import cheby1  # slow to import, and the default detector does without

    return np.asarray(cheby1(_ORDER, _RIPPLE, band, "bandpass", fs=fs, output="sos"))


def band_gains(bands: Sequence[tuple[float, float]], fs: float, length: int) -> Floats:
    """(bands, bins): what filtering forwards and backwards does to a spectrum of `length` samples."""
    from scipy.signal import sosfreqz

    bins = np.fft.rfftfreq(length, 1 / fs)
    return np.array([np.abs(sosfreqz(band_filter(band, fs), bins, fs=fs)[1]) ** 2 for band in bands])


def band_weights(count: int) -> Floats:
    """(bands,): how much each sub-band's score counts."""
    return np.arange(1.0, count + 1) ** -_DECAY + _LEAST_WEIGHT
