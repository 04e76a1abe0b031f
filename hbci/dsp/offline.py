"""Filters and cuts a whole recording, looking both ways in time. Live runs cannot use this."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, sosfiltfilt

from hbci.core.arrays import Floats

_SHORTEST = 64  # samples that the filter needs


def band_pass(samples: Floats, fs: float, low: float, high: float | None = None, order: int = 4) -> Floats:
    """A zero-phase Butterworth filter of (channels, samples). What was lost stays NaN, and spreads no further."""
    lost, filled = ~np.isfinite(samples), np.array(samples, float)
    if samples.shape[1] < _SHORTEST:
        return np.full(samples.shape, np.nan)
    for row in np.flatnonzero(lost.any(axis=1)):
        kept = np.flatnonzero(~lost[row])
        filled[row] = np.interp(np.arange(samples.shape[1]), kept, samples[row, kept]) if kept.size else 0
    band, kind = ([low, high], "bandpass") if high and high < 0.48 * fs else (low, "highpass")
    filtered = sosfiltfilt(butter(order, band, kind, fs=fs, output="sos"), filled - filled[:, :1])
    return np.where(lost, np.nan, filtered)


def cut(samples: Floats, fs: float, onsets: Sequence[float], seconds: float) -> Floats:
    """(onsets, channels, samples), with NaN for whatever lies outside the recording."""
    length = round(seconds * fs)
    epochs = np.full((len(onsets), len(samples), length), np.nan)
    for epoch, start in zip(epochs, (round(onset * fs) for onset in onsets), strict=True):
        part = samples[:, max(0, start) : max(0, start + length)]
        epoch[:, max(0, -start) :][:, : part.shape[1]] = part
    return epochs
