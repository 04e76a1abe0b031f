"""Theta/beta ratio and relative alpha (J. Neural Eng. 12, 056007, section 3.2)."""

from dataclasses import dataclass

import numpy as np

from hbci.channels import Stream
from hbci.dsp.window import Window
from hbci.settings import Settings

THETA, ALPHA, BETA, TOTAL = (4.0, 8.0), (8.0, 13.0), (14.0, 30.0), (3.0, 45.0)
_LOW_PASS, _LOW_PASS_ORDER = 45.0, 4


@dataclass(frozen=True)
class Rhythms:
    tbr: float
    relative_alpha: float


class RhythmMeter:
    """Band powers from the periodogram, after a common average reference and a 45 Hz Butterworth low-pass."""

    def __init__(self, settings: Settings, stream: Stream, *, exclude_stimulus: bool) -> None:
        bins = np.fft.rfftfreq(round(settings.window * stream.fs), 1 / stream.fs)
        # Weighting by the filter's power response is filtering, without the edge effects.
        weights = 1 / (1 + (bins / _LOW_PASS) ** (2 * _LOW_PASS_ORDER))
        bands = np.array([(bins >= low - 1e-9) & (bins <= high + 1e-9) for low, high in (THETA, ALPHA, BETA, TOTAL)])
        if exclude_stimulus:
            lines = np.outer(settings.freqs, [1, 2, 3]).ravel()
            kept = bands & (np.abs(bins[:, None] - lines).min(axis=1) >= 0.99 * bins[1])
            # A keyboard's targets can cover a whole band; then there is nothing to prefer.
            bands = np.where(kept.sum(axis=1, keepdims=True) >= 2, kept, bands)
        self._bands = bands * weights

    def measure(self, window: Window) -> Rhythms | None:
        spectrum = window.spectrum
        power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0)
        total = self._bands @ power
        # Averaging one or two channels, or copies of one, would subtract the signal itself.
        if len(spectrum) >= 3:
            referenced = total - self._bands @ np.abs(spectrum.sum(axis=0)) ** 2 / len(spectrum)
            if (referenced > 1e-9 * total).all():
                total = referenced
        theta, alpha, beta, everything = total.tolist()
        return Rhythms(theta / beta, alpha / everything) if min(theta, alpha, beta) > 0 else None
