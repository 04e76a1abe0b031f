"""Alpha sub-band envelopes behind a Laplacian, and the Fisher scores that choose among them.

The bands, trial, windows and selection are those of Tonin et al. 2012.
"""

from collections.abc import Sequence

import numpy as np

from hbci.core.arrays import TINY, Bools, Floats
from hbci.core.channels import electrode, positions

# Hz at the bands' centres, their width (Hz), and the order of their Butterworth filters.
BANDS, _WIDTH, _ORDER = np.arange(8.0, 15.0), 3, 4
_PASSED = (3, 25)  # Hz; those filters pass next to nothing outside, so the rest is left out for speed
BEFORE, TRIAL, AFTER = 0.5, 3.0, 0.25  # s of an epoch around the cue; the margins keep filters' edges off the trial
POINTS_PER_WINDOW, WINDOW = 6, 0.15  # envelope samples, ample for such narrow bands; s, over a cycle of the lowest
WINDOWS, _SHARE = round(TRIAL / WINDOW), 0.15  # in a trial; of the sum of Fisher scores that the chosen features hold
# A channel's neighbours, a full ring on a grid of electrodes; the fewest channels for which a Laplacian leaves enough;
# and the least distance, in the unit of `positions`, so that two names for one place do not divide by zero.
_NEIGHBOURS, _FEWEST, _NEAREST = 8, 4, 1e-3


def laplacian(channels: Sequence[str]) -> Floats:
    """(channels, channels): each less its nearest neighbours, weighted by nearness."""
    old = {"T5": "P7", "T6": "P8", "T3": "T7", "T4": "T8"}
    places = positions([old.get(electrode(name), electrode(name)) for name in channels])
    if len(channels) < _FEWEST:
        return np.eye(len(channels))
    distance = np.linalg.norm(places[:, None] - places, axis=2) + np.diag(np.full(len(places), np.inf))
    reach = np.sort(distance, axis=1)[:, min(_NEIGHBOURS, len(places) - 1) - 1, None]
    weights = (distance <= reach) / np.maximum(distance, _NEAREST)
    return np.asarray(np.eye(len(places)) - weights / weights.sum(axis=1, keepdims=True))


def envelopes(epochs: Floats, channels: Sequence[str], fs: float) -> Floats:
    """(trials, channels, bands, points) over the trial, from (trials, channels, samples) epochs."""
    padded = epochs.shape[2] + round(fs)
    bins = np.fft.rfftfreq(padded, 1 / fs)
    kept = (bins > _PASSED[0]) & (bins < _PASSED[1])
    spectra, bins = np.fft.rfft(laplacian(channels) @ epochs, padded)[..., kept], bins[kept]
    # A Butterworth band-pass both ways; keeping only positive frequencies is the Hilbert transform.
    gains = 1 / (1 + ((bins**2 - (BANDS[:, None] ** 2 - (_WIDTH / 2) ** 2)) / (_WIDTH * bins)) ** (2 * _ORDER))
    times = BEFORE + (np.arange(WINDOWS * POINTS_PER_WINDOW) + 0.5) * WINDOW / POINTS_PER_WINDOW
    return np.asarray(np.abs((spectra[:, :, None] * gains) @ np.exp(2j * np.pi * np.outer(bins, times))) / padded)


def by_window(points: Floats) -> Floats:
    """(trials, windows, features), with a feature for each channel and band."""
    return np.asarray(points.reshape(len(points), -1, WINDOWS, POINTS_PER_WINDOW).mean(axis=3).mT)


def fisher_scores(features: Floats, right: Bools) -> Floats:
    """(features,): how far apart the two sides' means are, over their spread, from (trials, features)."""
    first, second = features[right], features[~right]
    spread = np.sqrt(first.var(axis=0) + second.var(axis=0) + TINY)
    return np.asarray(np.abs(first.mean(axis=0) - second.mean(axis=0)) / spread)


def selected(scores: Floats) -> Bools:
    """Along the last axis, the best features that together make up _SHARE of the sum."""
    ordered = np.sort(scores, axis=-1)[..., ::-1]
    needed = (ordered.cumsum(axis=-1) < _SHARE * ordered.sum(axis=-1, keepdims=True)).sum(axis=-1, keepdims=True)
    return np.asarray(scores >= np.take_along_axis(ordered, needed, -1))
