"""Equations 4 to 7 and 15: what the EEG at each line looks like when nobody is looking.

It is learnt only from frequencies beside the lines. A rhythm has width and shows there; a steady response does not.
"""

import math
from collections import deque

import numpy as np

from hbci.core.arrays import TINY, Bools, Complexes, Floats
from hbci.detectors.adaptive.baseband import RATE, SPECTRUM
from hbci.detectors.adaptive.lines import HIGHEST, Lines
from hbci.detectors.adaptive.tuning import Tuning
from hbci.dsp.lines import near_mains
from hbci.dsp.references import SteadyWaves

# The spectrum and its bins
_TAPERED = 0.5  # share of the samples; a gentle taper keeps the resolution that lines a hertz apart need
_LOWEST_BIN = 3  # Hz, above the high-pass filter
_LEAST_TOP, _PAST_LINES = 41, 8  # Hz: the spectrum covers the aperiodic bands, and the kernel of the top line
_CLEAR_AT, _CLEAR = (0.25, 0.5, 0.75), (0.002, 0.5, 1.0)  # Hz from a line, and a bin's weight; nearer holds response
_STRONG_HARMONICS = 3  # whose bins no line may learn from; a weaker one's are avoided only by itself
_WIDTH, _WIDENING = 1.0, 0.12  # a kernel's Hz, and Hz more for each of its line's; the spectrum is smoother higher up
_BESIDE, _BROAD = 0.7, 8.0  # Hz: the widths over which a rhythm is measured, and a scarce covariance borrows
_INDEPENDENT = 0.8  # share of the bins that count as independent, since the taper makes them overlap

# Equation 4
_SURGE_REACH, _SURGE_ALLOWED = 3, 1.5  # Hz each way, as artefacts are broad; times the usual power that is no burst
_SURGE_EXPONENT = -0.35  # on a burst's amplitude; -0.5 would remove its excess, and a real rise would be slow to learn

# Equation 5
_ALPHA = (7.5, 13)  # Hz
_APERIODIC = ((4, 7), (14, 40))  # Hz on either side of alpha, where the 1/f floor is fitted
_LEAST_TRUST = 0.2  # weight of any bin in that fit, so that many lines cannot crowd out a band
_RECENT_NEW = 0.45  # share at each update, which follows alpha within about a second

# Equation 6
_LOADING, _SILENT_LOADING = 0.003, 1e-12  # shares of a channel's own power and of the loudest's, to keep it invertible
# Share of the memory that a channel must have been good for. Cancelling needs its covariance to be nearly complete.
_LEAST_SEEN, _LEAST_SEEN_EXTRA = 0.3, 0.9

# Equation 7
_BETA_TOP = 28  # Hz, twice alpha's edge, since beta holds alpha's harmonic
_DELAY, _DELAY_FROM = 2, 8  # updates that neighbours wait, in case a gaze is starting; and before they begin to wait
_LEAST_COUNT = 0.1  # updates, so that a line that has learnt nothing does not divide by zero
_SEEN_AT_FIRST = 4  # independent windows credited at the start, after which each second gives one
_CLOSE_WEIGHT, _CLOSE_PRIOR = 0.15, 20  # the noisy close covariance's most weight; windows until it has half of that


def adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().mT


class Background:
    """The covariance in the spectrum around each line. The `extra` channels come first, and only cancel noise."""

    def __init__(self, lines: Lines, fs: float, channels: int, extra: int, every: float, tuning: Tuning) -> None:
        """`every` is the seconds between updates."""
        self._lines, self._extra, self._every, self._tuning = lines, extra, every, tuning
        taper = _tukey(round(SPECTRUM * fs))
        self._taper = taper * np.sqrt(fs / RATE) / np.linalg.norm(taper)  # so a bin's noise equals a block's
        top = min(max(lines.freqs.max() + _PAST_LINES, _LEAST_TOP), HIGHEST * fs)
        bins = np.fft.rfftfreq(len(taper), 1 / fs)
        self._band = slice(*np.searchsorted(bins, [_LOWEST_BIN, top]))
        self._waves = SteadyWaves(lines.freqs[lines.harmonic == 1], fs, taper, self._band)
        self._choose_bins(bins[self._band], fs)
        size = extra + channels
        self._wide = np.zeros((self._kernel.shape[1], size, size), complex)  # per bin
        self._pending: list[tuple[Complexes, Floats, float]] = []  # spectra that are not yet in it, gains and shares
        self._seen = np.zeros(size)  # each channel's share of the memory
        self._least_seen = np.repeat([_LEAST_SEEN_EXTRA, _LEAST_SEEN], [extra, channels])
        self._power: Floats = np.ones(len(self._wide))
        self._latest: Floats = self._power
        in_alpha = lines.in_alpha[lines.harmonic == 1].tolist()
        self._mimicked = [(target, share) for target, share in enumerate(in_alpha) if share]
        self.updates, self.penalties = 0, np.zeros(len(lines.members))

    def _choose_bins(self, bins: Floats, fs: float) -> None:
        """The fixed weights over the bins that equations 4 to 6 use."""
        lines, distance = self._lines.freqs[:, None], np.abs(bins - self._lines.freqs[:, None])
        # Bins next to a line must count, or targets a hertz apart would hide an alpha peak between them.
        own = np.interp(distance, _CLEAR_AT, _CLEAR)
        clear = np.where(near_mains(bins, fs, None), _CLEAR[0], own[self._lines.harmonic <= _STRONG_HARMONICS].min(0))
        self._kernel, self._broad, self._beside = (
            _normalised(np.exp(-0.5 * (distance / width) ** 2) * np.minimum(own, clear))
            for width in (_WIDTH + _WIDENING * lines, _BROAD, _BESIDE)
        )
        self._freedom = _INDEPENDENT / ((self._kernel**2).sum(axis=1) + TINY)
        self._alpha = _normalised(np.where((bins >= _ALPHA[0]) & (bins <= _ALPHA[1]), clear, 0.0))
        self._aperiodic = np.hstack([np.flatnonzero((bins >= low) & (bins <= high)) for low, high in _APERIODIC])
        design = np.column_stack([np.ones(len(bins)), np.log(bins)])
        trust = np.maximum(clear[self._aperiodic], _LEAST_TRUST)
        self._fit = design @ np.linalg.pinv(design[self._aperiodic] * trust[:, None]) * trust
        self._smooth = _normalised(1.0 * (np.abs(bins - bins[:, None]) <= _SURGE_REACH))

    def update(self, samples: Floats, good: Bools) -> None:
        """Equation 4, from the newest (all channels, samples) of those channels that were `good` throughout."""
        spectrum = np.fft.rfft(samples * self._taper)[:, self._band]
        if not all(good.tolist()):
            spectrum *= good[:, None]
        spectrum = self._waves.remove_strongest(spectrum, judged_by=slice(self._extra, None))
        power = np.vecdot(spectrum[self._extra :].T, spectrum[self._extra :].T).real + TINY
        # A burst counts for less than its size, so that one artefact does not deafen the next minute.
        surge = self._smooth.dot(power / self._power) if self.updates else np.ones(len(power))
        gain = np.maximum(surge / _SURGE_ALLOWED, 1) ** (2 * _SURGE_EXPONENT)  # on the power
        self.updates += 1
        share = max(1 / self.updates, self._every / self._tuning.memory)
        self._pending.append((spectrum, gain, share))
        self._seen += share * (good - self._seen)
        self._power = (1 - share) * self._power + share * power * gain
        self._latest = power if self.updates == 1 else self._latest + _RECENT_NEW * (power - self._latest)
        self._set_penalties()

    def _set_penalties(self) -> None:
        """Equations 5 and 15: set each target's penalty in nats. Strong alpha suggests idling, and mimics a target."""
        tuning, lines = self._tuning, self._lines
        floor = np.exp(self._fit.dot(np.log(self._power[self._aperiodic])))
        relative = self._latest / floor
        broadband = sorted(relative[self._aperiodic].tolist())[len(self._aperiodic) // 2]
        prominence = float(self._alpha.dot(relative)) / max(1.0, broadband)
        totals = [_beyond(prominence, *tuning.alpha_now)] * len(lines.members)
        rhythm = self._beside.dot(self._power / floor).tolist()
        for target, in_alpha in self._mimicked:
            # A target has no second harmonic if that is past Nyquist.
            pairs = zip(
                rhythm[lines.of(target)], (tuning.alpha_at_target, tuning.alpha_harmonic_at_target), strict=False
            )
            totals[target] += in_alpha * sum(_beyond(height, *pair) for height, pair in pairs)
        self.penalties = np.array([min(total, tuning.most_penalty) for total in totals])

    def known(self) -> Bools:
        """(all channels,): those that have been good for long enough to be used."""
        return np.asarray(self._seen > self._least_seen * self._seen[self._extra :].max())

    def whiteners(self, use: Bools) -> tuple[Complexes, Floats]:
        """Equation 6: (lines, all channels, all channels) that give unit white noise, and (lines,) margins on it.

        Each row of a Cholesky whitener takes from its channel whatever the channels before it can predict. So the rows
        after the extra channels' own have that noise cancelled.
        """
        self._add_pending()
        spectra = 1 + min(self.updates * self._every / SPECTRUM, self._tuning.memory)
        scarcity = np.count_nonzero(use) / (self._freedom * spectra)
        own = 1 / (1 + self._tuning.borrowing * scarcity)
        borrowed = self._broad / self._power * ((1 - own) * (self._kernel @ self._power))[:, None]
        parts = self._wide.reshape(len(self._wide), -1).view(float)  # real and imaginary, for a real product
        wide = ((own[:, None] * self._kernel) @ parts).view(complex) + borrowed @ np.ascontiguousarray(parts[:, ::2])
        scale = use / np.sqrt(self._seen + TINY)
        wide = wide.reshape(-1, len(use), len(use)) * np.outer(scale, scale)
        diagonal = np.einsum("lcc->lc", wide)  # a view, so `wide` changes
        diagonal += _LOADING * diagonal + _SILENT_LOADING * diagonal[:, self._extra :].real.max() + TINY
        whiteners = np.linalg.inv(np.linalg.cholesky(wide)) * np.outer(use, use)
        # A covariance from few windows flatters the neighbours that it was fitted to, but not the line.
        return whiteners, 1 + own * scarcity

    def _add_pending(self) -> None:
        """Several spectra at once, which is far quicker than each in turn."""
        kept, spectra, weights = 1.0, [], []
        for spectrum, gain, share in reversed(self._pending):
            spectra.append(spectrum)
            weights.append(gain * (share * kept))
            kept *= 1 - share
        if spectra:
            stacked, self._pending = np.array(spectra).T, []  # (bins, channels, spectra)
            self._wide *= kept
            self._wide += np.multiply(stacked, np.array(weights).T[:, None], order="C") @ np.conj(stacked.mT, order="C")


class NarrowPeaks:
    """Equation 7: narrow rhythms and wandering interference, which only the closest neighbours of a line can see."""

    def __init__(self, lines: Lines, channels: int, every: float, tuning: Tuning) -> None:
        self._in_alpha, self._every, self._memory = lines.in_alpha, every, tuning.peak_memory
        in_beta = (1 - lines.in_alpha) * (lines.freqs < _BETA_TOP)
        self._boost = (tuning.alpha_peak_boost * lines.in_alpha + tuning.beta_peak_boost * in_beta)[:, None]
        self._close: Complexes = np.zeros((len(lines), channels, channels), complex)
        self._counts, self._updates = np.zeros(len(lines)), 0
        self._waiting: deque[Complexes] = deque()

    def update(self, close: Complexes, gazed: Bools) -> None:
        """Learn from `close` (lines, whitened channels, neighbours), except at `gazed` lines, where a gaze spills."""
        self._waiting.append(close)
        self._updates += 1
        if len(self._waiting) > (_DELAY if self._updates > _DELAY_FROM else 0):
            # Alpha is learnt regardless, or a burst that was mistaken for a gaze would go unlearnt for ever.
            close, free = self._waiting.popleft(), np.where(gazed, self._in_alpha, 1.0)
            self._counts += free * (1 - self._counts * self._every / self._memory)
            share = free / np.maximum(self._counts, _LEAST_COUNT)
            self._close += share[:, None, None] * (close @ adjoint(close) / close.shape[2] - self._close)

    def attenuators(self, used: int) -> tuple[Complexes, Complexes]:
        """(lines, channels, channels) that turn down the directions that are louder than chance; and their inverses."""
        ratios, directions = np.linalg.eigh(self._close)
        ratios, seen = np.maximum(ratios, 0), _SEEN_AT_FIRST + self._counts[:, None] * self._every
        peak = np.maximum(ratios - (1 + np.sqrt(used / seen)) ** 2, 0)
        gain = np.sqrt(1 + _CLOSE_WEIGHT * seen / (seen + _CLOSE_PRIOR) * (ratios - 1) + self._boost * peak)[:, None]
        return (directions / gain) @ adjoint(directions), (directions * gain) @ adjoint(directions)


def _tukey(length: int) -> Floats:
    """A flat window, with half a cosine at each end."""
    from_end = np.minimum(np.arange(length), np.arange(length)[::-1]) / (length - 1)
    return np.asarray(np.sin(np.pi * np.minimum(from_end / _TAPERED, 0.5)) ** 2)


def _beyond(ratio: float, allowed: float, nats: float) -> float:
    return nats * math.log(ratio / allowed) if ratio > allowed else 0.0


def _normalised(weights: Floats) -> Floats:
    return np.asarray(weights / (weights.sum(axis=-1, keepdims=True) + TINY))
