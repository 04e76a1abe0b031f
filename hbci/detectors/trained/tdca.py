"""Task-discriminant component analysis (TDCA), as in TBC-TJU/MetaBCI's `brainda/algorithms/decomposition/tdca.py`."""

import numpy as np

from hbci.core.arrays import TINY, Floats, Ints
from hbci.detectors.trained.model import Code, best_filters, class_means, scatter

# Delayed copies of each channel, one sample apart at about this rate (Hz), so that they span the same time on every
# amplifier; and the filters kept. The counts are the method's free parameters.
_DELAYS, _DELAY_RATE, _COMPONENTS = 5, 250, 4
_LOADING = 1e-4  # of each row's power; more than usual, since delayed copies are nearly alike


class Tdca:
    """One discriminant filter over channels and delays, for the trials joined to their projection on the references.

    A projection's coefficients have the same inner products as the projection itself, so they stand in for it. The
    filters are (components, copies × channels), and the templates (targets, components, samples).
    """

    def __init__(self, code: Code, trials: Floats, labels: Ints) -> None:
        self._code, self._lag = code, max(1, round(code.fs / _DELAY_RATE))
        references, delayed = code.references(trials.shape[2]), self._delayed(trials)
        means = class_means(delayed, labels, len(code.freqs))
        delayed -= means[labels]
        present = np.unique(labels)
        projected = (means @ references.mT @ references)[present]
        between = scatter(means[present] - means[present].mean(axis=0)) + scatter(projected - projected.mean(axis=0))
        within = scatter(delayed) + scatter(delayed @ references[labels].mT)
        self._filters = best_filters(between, within, _COMPONENTS, shrink=_LOADING)
        self._templates = self._filters @ means

    def scores(self, trials: Floats) -> Floats:
        """(trials, targets): the cosine between each filtered trial and template, both joined to their projections."""
        count, _, length = trials.shape
        references, templates = self._code.references(length), self._templates[..., :length]
        filtered = self._filters @ self._delayed(trials)
        own = templates @ references.mT  # (targets, components, references)
        seen = filtered.reshape(-1, length) @ references.reshape(-1, length).T
        seen = seen.reshape(count, own.shape[1], len(own), -1)  # (trials, components, targets, references)
        dots = filtered.reshape(count, -1) @ templates.reshape(len(own), -1).T + np.einsum("nckr,kcr->nk", seen, own)
        trial_sizes = (filtered**2).sum(axis=(1, 2))[:, None] + (seen**2).sum(axis=(1, 3))
        template_sizes = (templates**2).sum(axis=(1, 2)) + (own**2).sum(axis=(1, 2))
        return np.asarray(dots / np.sqrt(trial_sizes * template_sizes + TINY))

    def _delayed(self, trials: Floats) -> Floats:
        count, channels, length = trials.shape
        delayed = np.zeros((count, _DELAYS + 1, channels, length))
        for index in range(_DELAYS + 1):
            delayed[:, index, :, : length - index * self._lag] = trials[..., index * self._lag :]
        return delayed.reshape(count, -1, length)
