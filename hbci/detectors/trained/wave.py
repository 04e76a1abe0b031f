"""hbci's own decoder: a matched filter for each target's harmonics, in noise that has been made white.

Its constants were chosen on the speller recordings, which are of one person.
"""

import numpy as np

from hbci.core.arrays import TINY, Complexes, Floats, Ints
from hbci.detectors.trained.model import HARMONICS, LATENCY, Code, mains_in, scatter, unit
from hbci.dsp.references import whitener

_PAST = 0.04  # s of the channels' past that predict their noise
_OWN_NOISE = 0.5  # how far a trial's own covariance replaces the usual one, since muscle comes and goes
_RATE = 250.0  # Hz; faster EEG is averaged down to about this
# About this many trials fit the noise predictor, which has few parameters for their thousands of samples. A sample
# with over this many times its trial's median power is a burst, and is turned down to that.
_PREDICTOR_TRIALS, _BURST = 64, 3
# Diagonal loading keeps the regression solvable: shares of each row's power, and of the loudest's for a silent one.
_LOADING, _SILENT_LOADING = 1e-7, 1e-14
# A screen holds each frame, which adds lines at its refresh rate (Hz) plus or minus each harmonic. These are the
# harmonics sought at each common rate; rate 0 is the flicker itself.
_LINES = {0: range(1, HARMONICS + 1), 60: (-1, -2, -3, 1), 75: (-1,), 100: (-1,), 120: (-1,)}
_RISE, _HIGHEST = 0.2, 0.49  # s over which the response builds; the highest line (of fs), just short of Nyquist
# A line's scalp pattern and delay are much the same over this many Hz. These shares of its variance are common to such
# neighbours, and its own.
_ALIKE, _COMMON, _OWN = 1.0, 0.8, 0.2
_BAND = 8.0  # Hz over which the spectrum of what is particular to a target is smoothed
# The largest eigenvalue that noise gives exceeds 1 by about twice the root of channels over observations. These
# factors stand in for that 2, for the lines and for what is particular.
_LINE_CHANCE, _PARTICULAR_CHANCE = 3, 1.5
_LEAST_COUNT, _LEAST_POWER = 1e-6, 1e-9  # trials, and of the noise: an unseen target or component stays solvable


class Wave:
    """Matches trials to templates. Targets at one frequency share a response but for phase; nearby ones nearly do.

    So each template draws on many more trials than its own, which is what matters when there are few.
    """

    def __init__(self, code: Code, trials: Floats, labels: Ints) -> None:
        self._factor = max(1, round(code.fs / _RATE))
        self._fs = fs = code.fs / self._factor
        self._hum = [multiple * mains for multiple in (1, 2) if (mains := mains_in(trials, code.fs))]
        self._unwanted: dict[int, Floats] = {}
        slopes = self._slopes(trials)
        self._order = round(_PAST * fs)
        past, present = self._lagged(slopes)
        some = slice(None, None, max(1, len(trials) // _PREDICTOR_TRIALS))
        self._predictor = _regress(past[some], present[some])
        innovations = present - self._predictor @ past
        self._whiten = whitener(scatter(unit(innovations).reshape(innovations.shape)))
        white = self._levelled(self._whiten @ innovations)
        self._common = white.mean(axis=0) * _reliability(white)
        times = (np.arange(white.shape[2]) + self._order + 1) / fs
        self._templates = fit_templates(code, fs, times, white - self._common, labels)

    def scores(self, trials: Floats) -> Floats:
        """(trials, targets): each template's Gaussian log likelihood, from (trials, channels, samples)."""
        past, present = self._lagged(self._slopes(trials))
        white = self._levelled(self._whiten @ (present - self._predictor @ past))
        white -= self._common[:, : white.shape[2]]
        templates, (count, channels, length) = self._templates[..., : white.shape[2]], white.shape
        precision = np.linalg.inv(_OWN_NOISE * white @ white.mT / length + (1 - _OWN_NOISE) * np.eye(channels))
        dots = (precision @ white).reshape(count, -1) @ templates.reshape(len(templates), -1).T
        sizes = precision.reshape(count, -1) @ (templates @ templates.mT).reshape(len(templates), -1).T
        return np.asarray(dots - sizes / 2)

    def _slopes(self, trials: Floats) -> Floats:
        """(trials, channels, samples): first differences at about _RATE, with no offset or hum."""
        whole = trials.shape[2] // self._factor * self._factor
        if self._factor > 1:
            trials = trials[..., :whole].reshape(*trials.shape[:2], -1, self._factor).mean(axis=3)
        slopes = np.diff(trials)
        length = slopes.shape[2]
        if length not in self._unwanted:
            phases = 2 * np.pi * np.outer(self._hum, np.arange(length)) / self._fs
            self._unwanted[length] = np.linalg.qr(np.vstack([np.ones(length), np.cos(phases), np.sin(phases)]).T)[0]
        return np.asarray(slopes - slopes @ self._unwanted[length] @ self._unwanted[length].T)

    def _lagged(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Each sample's past (trials, lags × channels, samples), and itself (trials, channels, samples)."""
        length = slopes.shape[2] - self._order
        past = np.concatenate([slopes[..., lag : lag + length] for lag in range(self._order)], axis=1)
        return past, slopes[..., self._order :]

    @staticmethod
    def _levelled(white: Floats) -> Floats:
        """Each trial at unit noise, with its bursts turned down."""
        power = (white**2).mean(axis=1, keepdims=True)
        usual = np.median(power, axis=2, keepdims=True) + TINY
        white = white / np.sqrt(np.maximum(power, _BURST * usual) / _BURST)
        return np.asarray(white / (np.sqrt((white**2).mean(axis=(1, 2), keepdims=True)) + TINY))


def _regress(past: Floats, present: Floats) -> Floats:
    """(channels, lags × channels): the least-squares predictor, with every trial given the same weight."""
    weights = 1 / (np.linalg.norm(present, axis=(1, 2), keepdims=True) + TINY)
    past, present = past * weights, present * weights
    gram = scatter(past)
    gram += np.diag(_LOADING * np.diag(gram) + _SILENT_LOADING * gram.max() + TINY)
    return np.asarray(np.linalg.solve(gram, (past @ present.mT).sum(axis=0)).T)


def _reliability(white: Floats) -> float:
    """The share of the mean's power that is not just averaged noise."""
    return float(max(0.0, 1 - 1 / (len(white) * (white.mean(axis=0) ** 2).mean() + TINY)))


def fit_templates(code: Code, fs: float, times: Floats, white: Floats, labels: Ints) -> Floats:
    """Estimate each target's response (targets, channels, samples) from few trials in white noise of unit variance.

    `white` is (trials, channels, samples) at `times` after the onset. Each part is shrunk by its measured size.
    """
    members = 1.0 * (labels == np.arange(len(code.freqs))[:, None])
    counts = np.maximum(members.sum(axis=1), _LEAST_COUNT)
    freqs, group = np.unique(code.freqs, return_inverse=True)
    pool = (group == np.arange(len(freqs))[:, None]) * counts
    envelope = np.clip((times - LATENCY) / _RISE + 0.5, 0, 1)
    turn = np.exp(2j * np.pi * (code.freqs[:, None] * (times - LATENCY) + code.phases[:, None] / 360))
    means = np.tensordot(members, white, 1) / counts[:, None, None]
    rest = means.copy()
    for refresh, harmonic in ((rate, harmonic) for rate, harmonics in _LINES.items() for harmonic in harmonics):
        lines = refresh + harmonic * freqs
        if not (audible := (lines > 0) & (lines < _HIGHEST * fs)).any():
            continue
        carrier = np.exp(2j * np.pi * refresh * (times - LATENCY)) * envelope / np.linalg.norm(envelope)
        waves = turn**harmonic * carrier * audible[group, None]
        own = (rest @ waves.conj()[..., None])[..., 0]
        alike = _COMMON * np.exp(-0.5 * ((lines[:, None] - lines) / _ALIKE) ** 2) + _OWN * np.eye(len(lines))
        gains = _denoised(pool @ own / pool.sum(axis=1, keepdims=True), pool.sum(axis=1), alike)[group]
        if abs(harmonic) == 1:  # a key's place on the screen changes its strongest lines a little
            gains = gains + _denoised(own - gains, counts, np.eye(len(counts)))
        rest -= 2 * (gains[:, :, None] * waves[:, None]).real
    return np.asarray(means - rest + _particular(rest, counts, fs))


def _denoised(gains: Complexes, counts: Floats, alike: Floats) -> Complexes:
    """Shrink (n, channels) gains with noise 1 / count. Each spatial component is a Gaussian process, kernel `alike`."""
    power, directions = np.linalg.eigh((gains.T * counts) @ gains.conj() / counts.sum())
    chance = (1 + _LINE_CHANCE * np.sqrt(gains.shape[1] / len(counts))) * len(counts) / counts.sum()
    prior = np.maximum(power - chance, _LEAST_POWER)[:, None, None] * alike
    components = (gains @ directions.conj()).T[..., None]
    return np.asarray((prior @ np.linalg.solve(prior + np.diag(1 / counts), components))[..., 0].T @ directions.T)


def _particular(rest: Floats, counts: Floats, fs: float) -> Floats:
    """(targets, channels, samples): what is particular to each, such as its neighbours' flicker, Wiener-filtered."""
    seen, root = counts >= 1, np.sqrt(counts)[:, None]
    spectra = np.fft.rfft(rest, norm="ortho").transpose(2, 0, 1) * root  # (bins, targets, channels), with unit noise
    bins = np.fft.rfftfreq(rest.shape[2], 1 / fs)
    near = np.exp(-0.5 * ((bins[:, None] - bins) / _BAND) ** 2)
    near /= near.sum(axis=1, keepdims=True)
    power, directions = np.linalg.eigh(np.tensordot(near, spectra.mT @ spectra.conj(), 1) / seen.sum())
    chance = 1 + _PARTICULAR_CHANCE * np.sqrt(rest.shape[1] * (near**2).sum(axis=1, keepdims=True) / seen.sum())
    signal = (np.maximum(power - chance, 0) / counts[seen].mean())[:, None, :] * counts[:, None]
    kept = (spectra @ directions.conj() * signal / (1 + signal)) @ directions.mT / root
    return np.fft.irfft(kept.transpose(1, 2, 0), rest.shape[2], norm="ortho")
