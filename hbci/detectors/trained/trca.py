"""Ensemble task-related component analysis (TRCA), as in the README of EEGKit/TRCA-SSVEP on GitHub."""

import numpy as np

from hbci.core.arrays import Floats, Ints
from hbci.detectors.trained.model import Code, best_filters, class_means, scatter, unit


class EnsembleTrca:
    """Each target's filter makes its trials most alike; all the filters are then used for every target."""

    def __init__(self, code: Code, trials: Floats, labels: Ints) -> None:
        means = class_means(trials, labels, len(code.freqs))
        own = [(means[label], trials[labels == label]) for label in np.unique(labels)]
        filters = [best_filters(mean @ mean.T, scatter(members) / len(members), 1) for mean, members in own]
        # Only the filters' Gram matrix matters, and its root has one row per channel instead of one per target.
        self._filters = np.linalg.qr(np.vstack(filters))[1]
        self._templates = self._filters @ means

    def scores(self, trials: Floats) -> Floats:
        """(trials, targets): the cosine between each filtered trial and template (filters, samples)."""
        return unit(self._filters @ trials) @ unit(self._templates[..., : trials.shape[2]]).T
