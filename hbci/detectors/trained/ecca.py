"""Extended canonical correlation analysis.

It follows equations 1 and 2 of Zhou et al. 2021 (see docs/papers.md), except that the second correlation puts the
trial and the template through the same filter.
"""

import numpy as np

from hbci.core.arrays import TINY, Floats, Ints
from hbci.detectors.trained.model import Code, class_means
from hbci.dsp.references import top_vector, whitener


def extended_correlations(trials: Floats, templates: Floats, references: Floats) -> Floats:
    """(4, trials, targets): with the references, then with the template through three spatial filters.

    `trials` and `templates` are centred (n, channels, samples); `references` are orthonormal (targets, r, samples).
    """
    count, channels, length = trials.shape

    def crossed(others: Floats) -> Floats:
        product = trials.reshape(-1, length) @ others.reshape(-1, length).T
        return np.ascontiguousarray(product.reshape(count, channels, len(others), -1).transpose(0, 2, 1, 3))

    own, theirs, shared = (trials @ trials.mT)[:, None], templates @ templates.mT, crossed(templates)
    white, their_white = whitener(own), whitener(theirs)

    def canonical(whiten: Floats, cross: Floats) -> Floats:
        whitened = whiten @ cross
        return np.asarray(top_vector(whitened @ whitened.mT)[..., None, :] @ whiten)

    def through(weights: Floats) -> Floats:
        dot, first, second = ((weights @ matrix @ weights.mT)[..., 0, 0] for matrix in (shared, own, theirs))
        return np.asarray(dot / np.sqrt(np.abs(first * second) + TINY))

    with_references = crossed(references)
    by_references = canonical(white, with_references)
    by_template = canonical(white, shared @ their_white.mT)
    filters = by_template, by_references, canonical(their_white, templates @ references.mT)
    return np.array([np.linalg.norm(by_references @ with_references, axis=(2, 3)), *map(through, filters)])


class ExtendedCca:
    """Correlates a trial with each target's references and its template, the mean of its training trials."""

    def __init__(self, code: Code, trials: Floats, labels: Ints) -> None:
        self._code, self._templates = code, class_means(trials, labels, len(code.freqs))

    def scores(self, trials: Floats) -> Floats:
        """(trials, targets): the sum of the four correlations, squared but with their signs kept."""
        templates, references = self._templates[..., : trials.shape[2]], self._code.references(trials.shape[2])
        correlations = extended_correlations(trials, templates - templates.mean(axis=2, keepdims=True), references)
        return np.asarray((correlations * np.abs(correlations)).sum(axis=0))
