"""What every trained model provides, and what they share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from hbci.core.arrays import TINY, Floats, Ints
from hbci.dsp.filterbank import band_filter, band_weights, sub_bands
from hbci.dsp.filters import mains_prominence
from hbci.dsp.lines import MAINS, harmonic_lines, usable_lines
from hbci.dsp.references import orthonormal_references

LATENCY = 0.14  # s after the onset before there is a response: the visual pathway's delay
HARMONICS, _BANDS = 5, 5  # lines a target and sub-bands, the usual counts for these methods
_PADDING = 4  # a trial is padded by its length over this before filtering; scipy's default can exceed a short trial
# The mains is sought in this many rows of samples, for speed, and must be this many times its surroundings, as it must
# in the front end.
_HUM_ROWS, _HUM_PROMINENCE = 200, 6
# Diagonal loading keeps a scatter invertible: shares of each channel's power, and of the loudest's for a silent one.
_LOADING, _SILENT_LOADING = 1e-6, 1e-12


@dataclass(frozen=True)
class Code:
    """How the targets flicker."""

    fs: float
    freqs: Floats  # Hz
    phases: Floats  # degrees
    _references: dict[int, Floats] = field(default_factory=dict, init=False, repr=False, compare=False)

    def references(self, length: int) -> Floats:
        """(targets, 2 × harmonics, samples), orthonormal. They are kept for each length."""
        if length not in self._references:
            lines = harmonic_lines(self.freqs.tolist(), HARMONICS)
            usable = np.array([usable_lines(own[None], self.fs, None)[0] for own in lines])
            self._references[length] = orthonormal_references(lines, usable, self.fs, length)
        return self._references[length]


class Model(Protocol):
    def scores(self, trials: Floats) -> Floats:
        """(trials, targets) from (trials, channels, samples), which may be shorter than those trained on."""


class FilterBank:
    """A model for each sub-band, with their scores summed under weights that fall as the bands rise.

    The weights have the form of equation 3 in Zhou et al. 2021 (see docs/papers.md). `trials` is
    (trials, channels, samples) and `labels` is (trials,), here and for every model.
    """

    def __init__(self, code: Code, trials: Floats, labels: Ints, fit: Callable[[Code, Floats, Ints], Model]) -> None:
        self._skip = round(LATENCY * code.fs)
        self._filters = [band_filter(band, code.fs) for band in sub_bands(code.freqs.tolist(), code.fs, _BANDS)]
        self._hum = (mains_in(trials, code.fs) or 0.0) / code.fs
        self._operators: dict[int, list[Floats]] = {}
        self._models = [fit(code, band, labels) for band in self._split(trials)]

    def scores(self, trials: Floats) -> Floats:
        scores = [model.scores(band) for model, band in zip(self._models, self._split(trials), strict=True)]
        return np.tensordot(band_weights(len(scores)), scores, 1)

    def _split(self, trials: Floats) -> list[Floats]:
        """Split trials into sub-bands. Detrending, filtering, cutting and centring are linear: one matrix a band."""
        from scipy.signal import sosfiltfilt  # slow to import, and the default detector does without

        length = trials.shape[2]
        if length not in self._operators:
            impulses, padding = _without_trend_or_hum(length, self._hum), length // _PADDING
            cut = [sosfiltfilt(sections, impulses, padlen=padding)[:, self._skip :] for sections in self._filters]
            self._operators[length] = [part - part.mean(axis=1, keepdims=True) for part in cut]
        flat = trials.reshape(-1, length)
        return [(flat @ operator).reshape(*trials.shape[:2], -1) for operator in self._operators[length]]


def _without_trend_or_hum(length: int, cycles_per_sample: float) -> Floats:
    """A (samples, samples) projection that removes drift and hum, since a notch rings for much of a short trial.

    It removes an offset, the hum and its second harmonic, each of which may drift in size and phase.
    """
    from scipy.linalg import orth

    waves = np.exp(2j * np.pi * cycles_per_sample * np.outer([0, 1, 2], np.arange(length)))
    waves = np.vstack([waves, waves * np.linspace(-1, 1, length)])
    basis = orth(np.vstack([waves.real, waves.imag]).T)
    return np.asarray(np.eye(length) - basis @ basis.T)


def mains_in(trials: Floats, fs: float) -> float | None:
    """The mains frequency in Hz, if (trials, channels, samples) show one."""
    hum = mains_prominence(trials.reshape(-1, trials.shape[2])[:_HUM_ROWS], fs)
    return MAINS[int(hum.argmax())] if hum.max() > _HUM_PROMINENCE else None


def class_means(trials: Floats, labels: Ints, targets: int) -> Floats:
    """(targets, channels, samples); zero for a target with no trials."""
    members = labels == np.arange(targets)[:, None]
    return np.tensordot(members / np.maximum(members.sum(axis=1, keepdims=True), 1), trials, 1)


def scatter(trials: Floats) -> Floats:
    """The (channels, channels) scatter matrix, summed over trials and samples."""
    return np.asarray((trials @ trials.mT).sum(axis=0))


def best_filters(wanted: Floats, unwanted: Floats, count: int, shrink: float = _LOADING) -> Floats:
    """Find the (count, channels) filters that most raise one scatter over another. Shrinking allows lost rank."""
    from scipy.linalg import eigh

    diagonal = np.diag(unwanted)
    loaded = unwanted + np.diag(shrink * diagonal + _SILENT_LOADING * diagonal.max() + TINY)
    return np.asarray(eigh(wanted, loaded)[1][:, ::-1][:, :count].T)


def unit(vectors: Floats) -> Floats:
    """Each item flattened, at unit length."""
    flat = vectors.reshape(len(vectors), -1)
    return np.asarray(flat / (np.linalg.norm(flat, axis=1, keepdims=True) + TINY))
