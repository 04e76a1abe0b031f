"""Finds a regular thump by its spectrum: a comb of evenly spaced lines that share one scalp pattern."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from hbci.core.arrays import Complexes, Floats

_LOW, _HIGH = 6.0, 24.0  # Hz; where a knock is taken to ring
_SLOWEST, _FASTEST = 0.6, 3.0  # thumps a second; a faster thump is found at a fraction of its rate
_AROUND, _CLEAR = 2.0, 0.2  # Hz: the band that gives a tooth's background, and the distance kept from ignored lines
_FEWEST_TEETH, _TRIED = 4, 10  # and how many of the likeliest spacings are scored in full
_TALLEST = 8.0  # times the background; no tooth counts for more, so that a few strong lines are not a comb
_FOUND = 11.0  # standard errors; the best of all spacings and patterns reaches about 7 in resting EEG


def thump_rate(samples: Floats, fs: float, ignored: Floats) -> float | None:
    """Thumps a second, or None. `samples` are (channels, samples) with a flat spectrum. `ignored` are lines, in Hz."""
    padded = 4 * samples.shape[1]
    hz, step = np.fft.rfftfreq(padded, 1 / fs), fs / padded
    band = (hz >= _LOW) & (hz < _HIGH)
    spectra, hz, around = _whitened(np.fft.rfft(samples, padded)[:, band]), hz[band], round(_AROUND / step)
    level = spectra / np.sqrt(uniform_filter1d((np.abs(spectra) ** 2).mean(axis=0), around))
    usable = np.abs(hz[:, None] - ignored).min(axis=1, initial=np.inf) > _CLEAR
    combs = []
    for rate in np.exp(np.arange(np.log(_SLOWEST), np.log(_FASTEST), 2 * step / _HIGH)):
        teeth = np.round((np.arange(np.ceil(hz[0] / rate), hz[-1] / rate) * rate - hz[0]) / step).astype(int)
        if (count := len(teeth := teeth[usable[teeth]])) >= _FEWEST_TEETH:
            powers, patterns = np.linalg.eigh((level[:, teeth] @ level[:, teeth].conj().T).real / count)
            by_chance = (1 + np.sqrt(len(level) / count / 2)) ** 2  # the largest eigenvalue of noise
            combs.append(((powers[-1] - by_chance) * np.sqrt(count), float(rate), teeth, patterns[:, -1]))
    scores = {}
    for _, rate, teeth, pattern in sorted(combs, key=lambda comb: comb[0])[-_TRIED:]:
        power = np.abs(pattern @ spectra) ** 2
        heights = (power / median_filter(power, around))[teeth] * np.log(2)  # noise's median is ln 2 of its mean
        scores[rate] = (np.minimum(heights, _TALLEST).mean() - 1) * np.sqrt(len(teeth))
    return max((rate for rate in scores if scores[rate] > _FOUND), key=scores.__getitem__, default=None)


def _whitened(spectra: Complexes) -> Complexes:
    """(components, bins): uncorrelated real mixtures of the channels, of equal power."""
    powers, patterns = np.linalg.eigh((spectra @ spectra.conj().T).real)
    kept = powers > 1e-9 * powers.max()
    return np.asarray((patterns[:, kept] / np.sqrt(powers[kept])).T @ spectra)
