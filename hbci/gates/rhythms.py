"""The theta/beta ratio (TBR) and relative alpha of Diez et al. 2015, section 3.2, and the bands that `alert` adds."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.settings import Settings
from hbci.dsp.lines import harmonic_lines
from hbci.dsp.references import SteadyWaves
from hbci.dsp.window import Window

# Hz. The three rhythms are as in Diez et al. 2015, and the total is what their amplifier and low-pass leave.
THETA, ALPHA, BETA, TOTAL = (4.0, 8.0), (8.0, 13.0), (14.0, 30.0), (3.0, 45.0)
_DELTA = (2.0, 3.5)  # Hz; from hbci's high-pass to just under theta
# Hz. Alpha slows a little when the eyes close, so it is taken from 7 Hz; its harmonic lies in low beta.
_WIDE_ALPHA, _LOW_BETA, _MUSCLE = (7.0, 13.0), (13.5, 20.0), (30.0, 45.0)
_LOW_PASS, _LOW_PASS_ORDER = 45.0, 4  # Hz, as in Diez et al. 2015; they give no order, so that is a guess
# Bins nearer than the clearance (in bins; just under one, so that a line on a bin costs only that bin) to a target's
# first harmonics are left out, unless a band would keep too few. Both counts are guesses.
_CLEARANCE, _HARMONICS, _FEWEST_BINS = 0.99, 3, 2
_FEWEST_TO_AVERAGE = 3  # channels; an average reference of one or two would subtract the signal itself
ROUNDING = 1e-9  # a difference or a share this small is only floating-point error


class Rhythms(NamedTuple):
    tbr: float
    relative_alpha: float
    delta: float  # power per channel, in the source's unit squared and an arbitrary scale
    theta: float
    wide_alpha: float
    low_beta: float
    muscle: float
    movement: float  # delta before the average reference, which would cancel a blink


@cache
def _averager(channels: int) -> Floats:
    """Weights that average so many channels. A product is several times quicker than `mean` at this size."""
    return np.ones(channels) / channels


class RhythmMeter:
    """Band powers from the periodogram, after a common average reference and a 45 Hz Butterworth low-pass."""

    def __init__(self, settings: Settings, stream: Stream, *, exclude_stimulus: bool) -> None:
        length = round(settings.window * stream.fs)
        bins = np.fft.rfftfreq(length, 1 / stream.fs)
        bins = bins[bins <= TOTAL[1] + ROUNDING]
        # Weighting by the filter's power response is filtering, without the edge effects.
        weights = 1 / (1 + (bins / _LOW_PASS) ** (2 * _LOW_PASS_ORDER))
        edges = (THETA, ALPHA, BETA, TOTAL, _WIDE_ALPHA, _LOW_BETA, _MUSCLE, _DELTA)
        bands = np.array([(bins >= low - ROUNDING) & (bins <= high + ROUNDING) for low, high in edges])
        if exclude_stimulus:
            lines = harmonic_lines(settings.freqs, _HARMONICS).ravel()
            kept = bands & (np.abs(bins[:, None] - lines).min(axis=1) >= _CLEARANCE * bins[1])
            # A keyboard's targets can cover a whole band; then there is nothing to prefer.
            enough = kept.sum(axis=1) >= _FEWEST_BINS
            enough[edges.index(_WIDE_ALPHA)] &= enough[edges.index(ALPHA)]  # its edge alone holds no alpha
            bands = np.where(enough[:, None], kept, bands)
        self._bins = len(bins)
        self._bands = np.repeat(bands * weights, 2, axis=1)  # (bands, each bin's real and imaginary part)
        waves = SteadyWaves(np.array(settings.freqs), stream.fs, np.ones(length), slice(len(bins)))
        self._stimulus = waves if exclude_stimulus else None

    def measure(self, window: Window) -> Rhythms | None:
        """Measure the rhythms in the window's good channels. None if a band has no power."""
        spectrum = np.ascontiguousarray(window.spectrum[:, : self._bins])
        if self._stimulus:
            spectrum = self._stimulus.remove_strongest(spectrum)
        parts, mean = spectrum.view(float), _averager(len(spectrum))
        powers = recorded = self._bands.dot(mean.dot(parts * parts)).tolist()
        if len(spectrum) >= _FEWEST_TO_AVERAGE:
            common = self._bands.dot(mean.dot(parts) ** 2).tolist()
            referenced = [whole - shared for whole, shared in zip(recorded, common, strict=True)]
            # Copies of one channel would leave nothing.
            if all(left > ROUNDING * whole for left, whole in zip(referenced, recorded, strict=True)):
                powers = referenced
        if not min(powers) > 0:
            return None
        theta, alpha, beta, everything, wide_alpha, low_beta, muscle, delta = powers
        return Rhythms(theta / beta, alpha / everything, delta, theta, wide_alpha, low_beta, muscle, recorded[-1])
