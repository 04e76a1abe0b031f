"""Approaches A0 to A3 of Tonin et al. 2012 (sections 3.2 and 3.3), and their consistency index (section 3.1)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from sklearn.metrics import roc_auc_score
from sklearn.naive_bayes import GaussianNB

from hbci.core.arrays import TINY, Bools, Floats
from hbci.detectors.lateral.features import WINDOWS, by_window, fisher_scores, selected

APPROACHES = ("A0", "A1", "A2", "A3")
FOLDS = 5  # of cross-validation, as in Tonin et al.
# As in Tonin et al., a cluster's times share over this much of their features, and it must outweigh this quantile of
# this many random ones.
_SHARED, _QUANTILE, _REPEATS = 0.5, 0.99, 500
_NEIGHBOURING = 4  # points in time, 0.1 s, within which smooth envelopes always match


class DiagonalQda:
    """QDA with diagonal covariances, which is Gaussian naive Bayes, on the features that the Fisher score selects.

    `features` is (trials, features), and `right` (trials,) marks those attended to the right. The sides are equally
    likely.
    """

    def __init__(self, features: Floats, right: Bools) -> None:
        self.chosen = selected(fisher_scores(features, right))
        self._model = GaussianNB(priors=[0.5, 0.5]).fit(features[:, self.chosen], right)

    def log_odds(self, features: Floats) -> Floats:
        """(trials,): nats for right against left."""
        return np.asarray(np.diff(self._model.predict_joint_log_proba(features[:, self.chosen]))[:, 0])

    def against_rest(self, features: Floats, right: bool) -> float:
        """Log odds of that side against rest, which is taken to be the lower class, since attention raises alpha."""
        values, means, variances = features[self.chosen], self._model.theta_, self._model.var_
        likelihoods = -0.5 * ((values - means) ** 2 / variances + np.log(variances))
        return float((likelihoods[int(right)] - np.take_along_axis(likelihoods, means.argmin(axis=0)[None], 0)).sum())


@dataclass(frozen=True)
class Scores:
    auc: float  # for A2 and A3, in the window that each fold's training trials favour
    over_time: Floats  # (windows,); its maximum is what Tonin et al. report, and is optimistic
    log_odds: Floats  # (trials, windows), held out


def evaluate(approach: str, points: Floats, right: Bools) -> Scores:
    """Cross-validate an approach on (trials, channels, bands, time), in consecutive blocks of the trials."""
    windows = by_window(points.mean(axis=2, keepdims=True) if approach == "A0" else points)
    whole, folds = windows.mean(axis=1), np.arange(len(right)) * FOLDS // len(right)
    odds, best = np.zeros((len(right), WINDOWS)), np.zeros(len(right))
    for held in (folds == fold for fold in range(FOLDS)):
        overall, merits = DiagonalQda(whole[~held], right[~held]), np.zeros(WINDOWS)
        for index in range(WINDOWS) if approach in ("A2", "A3") else ():
            model = DiagonalQda(windows[~held, index], right[~held]) if approach == "A3" else overall
            odds[held, index] = model.log_odds(windows[held, index])
            merits[index] = np.mean((model.log_odds(windows[~held, index]) > 0) == right[~held])
        if approach in ("A0", "A1"):
            odds[held] = overall.log_odds(whole[held])[:, None]
        best[held] = odds[held, merits.argmax()]
    over_time = np.array([roc_auc_score(right, column) for column in odds.T])
    return Scores(float(roc_auc_score(right, best)), over_time, odds)


def consistency(points: Floats, right: Bools, repeats: int = _REPEATS) -> tuple[Floats, Bools]:
    """The share of the features chosen at one time that are also chosen at another; and the clusters with p < 0.01.

    `points` is (trials, channels, bands, time), and both results are (time, time). Tonin et al. draw their null from
    uniform noise, which is not smooth in time as envelopes are. Shuffled labels are.
    """
    values = points.reshape(len(points), -1, points.shape[3]).mT
    flat = np.hstack([values.reshape(len(values), -1), values.reshape(len(values), -1) ** 2])

    def clusters(labels: Bools) -> tuple[Floats, Floats, Floats]:
        sides = np.array([labels / labels.sum(), ~labels / (~labels).sum()])
        (mean, square), (other, other_square) = (sides @ flat).reshape(2, 2, -1)
        scores = np.abs(mean - other) / np.sqrt(np.abs(square - mean**2 + other_square - other**2) + TINY)
        chosen = selected(scores.reshape(values.shape[1:])) * 1.0
        index = chosen @ chosen.T / chosen.sum(axis=1, keepdims=True)
        # Every time matches itself and its neighbours, which would join all the clusters into one.
        apart = np.abs(np.subtract.outer(np.arange(len(index)), np.arange(len(index)))) > _NEIGHBOURING
        numbers, count = ndimage.label((index > _SHARED) & apart)
        return index, numbers, ndimage.sum_labels(index, numbers, np.arange(1, count + 1))

    rng, (index, numbers, weights) = np.random.default_rng(0), clusters(right)
    chance = np.quantile([clusters(rng.permutation(right))[2].max(initial=0) for _ in range(repeats)], _QUANTILE)
    return index, np.isin(numbers, 1 + np.flatnonzero(weights > chance))
