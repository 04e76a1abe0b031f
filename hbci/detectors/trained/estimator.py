"""The trained decoders as a scikit-learn classifier. Live runs use `decoder.py`, and need not wait for scikit-learn."""

import re
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.optimize import linear_sum_assignment, minimize_scalar
from scipy.special import log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import NotFittedError

from hbci.core.arrays import Floats, Ints
from hbci.core.errors import HbciError
from hbci.detectors.trained.decoder import TargetDecoder
from hbci.detectors.trained.model import unit

_FOLDS = 4
_CLEARLY = 1.2  # times the evidence for the labels' own order, beyond which the EEG's order is taken


class _UnfittedError(HbciError, NotFittedError):  # type: ignore[misc]
    """Programs may catch either."""


class Decoder(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Tells which target each trial is of. `phases` are in degrees; `method` is wave, tdca, etrca or ecca.

    `labels` gives each target's label, if `y` holds neither the targets' indices nor their frequencies.
    """

    def __init__(
        self,
        *,
        fs: float,
        freqs: Sequence[float],
        phases: Sequence[float] | None = None,
        method: str = "wave",
        labels: Sequence[Any] | None = None,
    ) -> None:
        self.fs, self.freqs, self.phases, self.method, self.labels = fs, freqs, phases, method, labels
        self._unfitted()  # a mistake is named here, as it always has been

    def fit(self, X: Any, y: Any = None) -> Self:  # noqa: N803 (scikit-learn's name)
        """`X` is (trials, channels, samples) from the flicker's onset, raw and in any unit; or MNE Epochs."""
        decoder = self._unfitted()
        trials, given = decoder.checked(self._trials(X)), np.asarray(_event_names(X) if y is None else y)
        if given.shape != (len(trials),):
            raise HbciError(f"y must hold a target's index, or its label, for each of the {len(trials)} trials")
        labels = self._labels(decoder, trials, given)
        if not np.isin(given, labels).all():
            raise HbciError(f"y holds {given[~np.isin(given, labels)][0]!r}, which is not in labels")
        targets = (given[:, None] == labels).argmax(axis=1)
        self._decoder, self._training, self._sharpness = decoder.fit(trials, targets), (trials, targets), 0.0
        self.labels_, self._columns = labels, np.argsort(labels)
        self.classes_ = labels[self._columns]
        return self

    def decision_function(self, X: Any) -> Floats:  # noqa: N803
        """(trials, classes); higher is likelier. Trials may be shorter than in training, and longer ones are cut."""
        if not hasattr(self, "classes_"):
            raise _UnfittedError("call fit before predict")
        return self._decoder.decision_function(self._trials(X))[:, self._columns]

    def predict(self, X: Any) -> Any:  # noqa: N803
        best = self.decision_function(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> Floats:  # noqa: N803
        """A softmax of the scores. The first call sets its sharpness, by cross-validation on the training trials."""
        scores = self.decision_function(X)
        self._sharpness = self._sharpness or self._fit_sharpness()
        return np.asarray(softmax(self._sharpness * scores, axis=1))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _unfitted(self) -> TargetDecoder:
        if self.labels is not None and not len(set(self.labels)) == len(self.labels) == len(self.freqs):
            raise HbciError(f"labels needs a different one for each of the {len(self.freqs)} targets")
        return TargetDecoder(fs=self.fs, freqs=self.freqs, phases=self.phases, method=self.method)

    def _trials(self, values: Any) -> Any:
        if isinstance(values, list) and values and hasattr(values[0], "event_id"):  # as cross-validation cuts Epochs
            return np.concatenate([self._trials(part) for part in values])
        if not hasattr(values, "event_id"):
            return values
        if abs(values.info["sfreq"] / self.fs - 1) > 1e-4:
            raise HbciError(f"the epochs are at {values.info['sfreq']:g} Hz, and the decoder's fs is {self.fs:g}")
        return values.get_data(picks="data", verbose="error")[..., values.times > -0.5 / self.fs]

    def _labels(self, decoder: TargetDecoder, trials: Floats, given: Any) -> Any:
        """One for each target."""
        found, count = np.unique(given), len(self.freqs)
        if self.labels is not None:
            return np.asarray(self.labels)
        if given.dtype.kind in "fiub" and np.isin(found, np.arange(count)).all():
            return np.arange(count)
        if len(found) != count:
            raise HbciError(
                f"y must hold a target's index, 0 to {count - 1}, or one label for each target, and it has "
                f"{len(found)} labels; name each target's with labels="
            )
        hertz = [_hertz(label) for label in found]
        if len(set(self.freqs)) < count:
            return found
        if np.allclose(np.sort(hertz), np.sort(self.freqs), atol=0.02):
            return found[np.argsort(hertz)[np.argsort(np.argsort(self.freqs))]]
        references = decoder.code.references(trials.shape[2] - 1)
        slopes = unit(np.diff(trials)).reshape(*trials.shape[:2], -1)
        power = np.array(
            [((slopes[given == label] @ references.mT[:, None]) ** 2).mean(axis=(1, 2, 3)) for label in found]
        )
        power /= power.mean(axis=0)
        best = linear_sum_assignment(power.T, maximize=True)[1]
        moved = np.flatnonzero(best != np.arange(count))
        return found[best] if power[best[moved], moved].sum() > _CLEARLY * power[moved, moved].sum() else found

    def _fit_sharpness(self) -> float:
        trials, targets = self._training
        folds = _folds(targets)
        scores = np.zeros((len(trials), len(self.freqs)))
        for fold in np.unique(folds) if len(trials) > 1 else ():
            held = folds == fold
            scores[held] = self._unfitted().fit(trials[~held], targets[~held]).decision_function(trials[held])
        spread, doubt = float(scores.std(axis=1).mean()) or 1.0, 1 / (len(trials) + 2)  # no one is right for ever

        def loss(log_sharpness: float) -> float:
            logs = log_softmax(np.exp(log_sharpness) * scores / spread, axis=1)
            return float(-(1 - doubt) * logs[np.arange(len(trials)), targets].mean() - doubt * logs.mean())

        return float(np.exp(minimize_scalar(loss, bounds=(-4, 4), method="bounded").x)) / spread


def _folds(targets: Ints) -> Ints:
    """Each target's trials are dealt out in turn."""
    return np.argsort(np.argsort(targets, kind="stable")) % _FOLDS


def _hertz(label: Any) -> float:
    numbers = re.findall(r"\d+(?:\.\d+)?", str(label))
    return float(numbers[0]) if len(numbers) == 1 else np.nan


def _event_names(epochs: Any) -> list[str]:
    if not hasattr(epochs, "event_id"):
        raise HbciError("give y, with a target's index or label for each trial")
    names = {code: name for name, code in epochs.event_id.items()}
    return [names[code] for code in epochs.drop_bad(verbose="error").events[:, 2]]
