"""Measures the EEG of someone who looks at no target: lines at the targets' frequencies, and any regular thump.

The rules are hbci's own. docs/first-drive.md gives what they find in real recordings.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from hbci.checkup.comb import thump_rate
from hbci.core.arrays import TINY, Bools, Complexes, Floats
from hbci.dsp.lines import harmonic_lines, usable_lines
from hbci.dsp.snr import SECONDS
from hbci.dsp.window import Window

_GAZE = 12.0  # excess power in 2 s from which a line is as strong as a weak gaze
_CHANCE = 1e-4  # that noise alone passes for a line at one frequency
_OFFSETS = np.linspace(-0.1, 0.1, 9)  # Hz from a target at which a line still passes for it
# Hz from a line to its background. Neighbours beyond _NEAR count less, so that alpha is its own background.
_NEAREST, _NEAR, _FARTHEST = 0.2, 0.7, 3.0
_PARTS, _STEADY = 4, 0.6  # a line is steady if each part of the time has this share of its mean amplitude
_ALPHA = (7.0, 13.0)  # Hz; here only a steady line counts, since alpha comes in bursts that are as narrow
_SOUND = 0.8  # share of the clean time for which a channel must be good


@dataclass(frozen=True)
class Line:
    """A narrow peak at a target's frequency, or at twice that."""

    target: float  # Hz
    hz: float
    power: float  # beyond the background's, in units of it, in 2 s; as `excess_power` gives
    is_steady: bool

    @property
    def is_like_a_gaze(self) -> bool:
        return self.is_steady and self.power >= _GAZE


@dataclass(frozen=True)
class RestMeasures:
    lines: tuple[Line, ...]
    thump: float | None  # how many a second


class RestMeter:
    """Gathers analysis windows until they hold `seconds` of clean EEG. What is not clean is left as a gap."""

    def __init__(self, fs: float, freqs: Sequence[float], seconds: float) -> None:
        self._fs, self._freqs, self._seconds = fs, freqs, seconds
        self._blocks: deque[tuple[Floats, Bools]] = deque()  # new samples, and the channels in which they are clean
        self._mains: float | None = None
        self._t: float | None = None

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._seconds - sum(block.shape[1] for block, good in self._blocks if good.any()) / self._fs)

    def add(self, window: Window) -> None:
        """Take the newest window. Some may be missed, or given twice."""
        new = window.new if self._t is None else round((window.t - self._t) * self._fs)
        self._t, self._mains = window.t, window.mains
        if (missed := new - window.samples.shape[1]) > 0:
            self._blocks.append((np.zeros((len(window.good), missed)), np.zeros_like(window.good)))
        if new:
            self._blocks.append((window.samples[:, -new:], window.good & (not window.trouble)))
        # Over much longer, a line's phase may drift.
        while sum(block.shape[1] for block, _ in self._blocks) > 3 * self._seconds * self._fs:
            self._blocks.popleft()

    def measure(self) -> RestMeasures:
        good = np.hstack([np.broadcast_to(good[:, None], block.shape) for block, good in self._blocks])
        share = good.sum(axis=1)
        rows = share >= _SOUND * share.max()
        samples = np.where(good, np.hstack([block for block, _ in self._blocks]), np.nan)[rows]
        return measure_rest(samples, self._fs, self._freqs, self._mains)


def measure_rest(samples: Floats, fs: float, freqs: Sequence[float], mains: float | None = None) -> RestMeasures:
    """Measure some 6 to 60 s of (channels, samples), in any unit, with NaN for what is not to be used."""
    slopes = np.diff(samples)  # which flattens the spectrum, so that it needs no taper
    present = np.isfinite(slopes)
    slopes = np.where(present, slopes, 0.0)
    slopes /= np.maximum(slopes.std(axis=1, keepdims=True), TINY)
    harmonics = harmonic_lines(freqs, 2)
    found = [
        _line_near(slopes, present, fs, freqs[target], float(harmonics[target, harmonic]))
        for target, harmonic in np.argwhere(usable_lines(harmonics, fs, mains) & (harmonics < fs / 2))
    ]
    return RestMeasures(tuple(line for line in found if line), thump_rate(slopes, fs, harmonics.ravel()))


def _line_near(slopes: Floats, present: Bools, fs: float, target: float, hz: float) -> Line | None:
    """Hotelling's test of the Fourier coefficients at `hz` over the whole time, against those beside it."""
    count, times = len(slopes), np.arange(slopes.shape[1]) / fs
    away = np.abs(np.fft.rfftfreq(len(times), 1 / fs) - hz)
    beside = (away > max(_NEAREST, 2 / times[-1])) & (away < _FARTHEST)
    weights = 1 / (1 + (away[beside] / _NEAR) ** 2)
    weights /= weights.sum()

    def whitener(signals: Floats) -> Complexes:
        spectra = np.fft.rfft(signals)[:, beside]
        return np.linalg.pinv((spectra * weights) @ spectra.conj().T, rcond=1e-9, hermitian=True)

    waves = np.exp(-2j * np.pi * np.outer(times, hz + _OFFSETS))
    peaks = slopes @ waves
    best = int(np.einsum("co,cd,do->o", peaks.conj(), whitener(slopes), peaks).real.argmax())
    peak, wave = peaks[:, best], waves[:, best]
    # Gaps spread a line into its neighbours, so it is taken out before they are measured.
    fitted = 2 * np.outer(peak / np.maximum(present.sum(axis=1), 1), wave.conj()).real * present
    weighting = (whitener(slopes - fitted) @ peak).conj()
    clean = np.flatnonzero(present.any(axis=0))
    looks = max(len(clean) / len(times) / (weights**2).sum(), count + 1)
    ratio = float((weighting @ peak).real) * (looks - count + 1) / (looks * count)
    if fdtrc(2 * count, 2 * (looks - count + 1), ratio) > _CHANCE:
        return None
    sizes = np.abs([part.sum() for part in np.array_split((weighting @ slopes * wave)[clean], _PARTS)])
    is_steady = bool(sizes.min() >= _STEADY * sizes.mean())
    if _ALPHA[0] < hz < _ALPHA[1] and not is_steady:
        return None
    return Line(target, hz, count * (ratio - 1) * SECONDS * fs / len(clean), is_steady)
