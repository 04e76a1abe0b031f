"""The trained decoders as a scikit-learn classifier. Live runs use `decoder.py`, and need not wait for scikit-learn."""

import re
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.optimize import linear_sum_assignment, minimize_scalar
from scipy.special import log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import NotFittedError

from hbci.core.arrays import Floats
from hbci.core.errors import HbciError
from hbci.detectors.trained.decoder import TargetDecoder
from hbci.detectors.trained.model import unit

_FOLDS = 4
_CLEARLY = 1.2  # times the evidence for the labels' own order, beyond which the EEG's order is taken


class _UnfittedError(HbciError, NotFittedError):  # type: ignore[misc]
    """Raised by a prediction before `fit`. Programs may catch it as either base class."""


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
        self._unfitted()  # checks the parameters

    def fit(self, X: Any, y: Any = None) -> Self:  # noqa: N803 (scikit-learn's name)
        """Train on raw `X` (trials, channels, samples) from the flicker's onset, in any unit; or on MNE Epochs."""
        decoder = self._unfitted()
        trials, given = decoder.checked(self._trials(X)), np.asarray(_event_names(X) if y is None else y)
        if given.shape != (len(trials),):
            raise HbciError(f"y must hold a target's index, or its label, for each of the {len(trials)} trials")
        known = self._targets(decoder, trials, given)
        for label in (label for label in given.tolist() if label not in known):
            raise HbciError(f"y holds {label!r}, which is not in labels")
        targets = np.array([known[label] for label in given.tolist()])
        self._decoder, self._training, self._sharpness = decoder.fit(trials, targets), (trials, targets), 0.0
        self.labels_, self.classes_ = np.array(sorted(known, key=known.__getitem__)), np.array(sorted(known))
        self._columns, self._start = [known[label] for label in sorted(known)], _start_of(X)
        self._is_indexed = self.labels is None and known == dict(enumerate(range(len(self.freqs))))
        return self

    def decision_function(self, X: Any) -> Floats:  # noqa: N803
        """Score (trials, classes); higher is likelier. Trials may be shorter than in training; longer ones are cut.

        For two labels it is the second's lead, as scikit-learn expects. Two indices keep their released columns.
        """
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 and not self._is_indexed else scores

    def predict(self, X: Any) -> Any:  # noqa: N803
        best = self._scores(X).argmax(axis=1)
        return self.classes_[best]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:  # noqa: N803
        return float(super().score(X, _event_names(X) if y is None else y, sample_weight))

    def predict_proba(self, X: Any) -> Floats:  # noqa: N803
        """A softmax of the scores. The first call sets its sharpness, by cross-validation on the training trials."""
        scores = self._scores(X)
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

    def _scores(self, values: Any) -> Floats:
        if not hasattr(self, "classes_"):
            raise _UnfittedError("call fit before predict")
        if abs((start := _start_of(values)) - self._start) > 0.5 / self.fs:
            raise HbciError(f"these trials start {start:g} s into the flicker, and those of fit at {self._start:g} s")
        return self._decoder.decision_function(self._trials(values))[:, self._columns]

    def _targets(self, decoder: TargetDecoder, trials: Floats, given: Any) -> dict[Any, int]:
        """The index of each label's target."""
        found, count = np.unique(given).tolist(), len(self.freqs)
        are_indices = given.dtype.kind in "fiub" and set(found) <= set(range(count))
        if self.labels is not None:
            labels = np.asarray(self.labels).tolist()
            is_encoded = are_indices and not set(found) <= set(labels)  # as scikit-learn does it, in sorted order
            return {at if is_encoded else label: labels.index(label) for at, label in enumerate(sorted(labels))}
        if are_indices:
            return dict(enumerate(range(count)))
        near = [np.flatnonzero(np.abs(np.array(self.freqs) - _hertz(label)) < 0.02).tolist() for label in found]
        if all(len(targets) == 1 for targets in near) and len({targets[0] for targets in near}) == len(found):
            return {label: targets[0] for label, targets in zip(found, near, strict=True)}
        if len(found) != count:
            raise HbciError(
                f"y must hold a target's index, 0 to {count - 1}, or one label for each target, and it has "
                f"{len(found)} labels; name each target's with labels="
            )
        order = range(count) if len(set(self.freqs)) < count else self._heard_order(decoder, trials, given, found)
        return {found[at]: target for target, at in enumerate(order)}

    def _heard_order(self, decoder: TargetDecoder, trials: Floats, given: Any, found: list[Any]) -> Sequence[int]:
        """For each target, which of the labels has the most power at its harmonics."""
        count = len(found)
        references = decoder.code.references(trials.shape[2] - 1)
        slopes = unit(np.diff(trials)).reshape(*trials.shape[:2], -1)
        projections = (slopes[given == label] @ references.mT[:, None] for label in found)
        power = np.array([(projection**2).mean(axis=(1, 2, 3)) for projection in projections])
        power /= power.mean(axis=0)
        best = linear_sum_assignment(power.T, maximize=True)[1]
        moved = np.flatnonzero(best != np.arange(count))
        is_clear = power[best[moved], moved].sum() > _CLEARLY * power[moved, moved].sum()
        return best.tolist() if is_clear else range(count)

    def _fit_sharpness(self) -> float:
        trials, targets = self._training
        folds = np.argsort(np.argsort(targets, kind="stable")) % _FOLDS  # each target's trials are dealt out in turn
        scores = np.zeros((len(trials), len(self.freqs)))
        for fold in np.unique(folds) if len(trials) > 1 else ():
            held = folds == fold
            scores[held] = self._unfitted().fit(trials[~held], targets[~held]).decision_function(trials[held])
        spread, doubt = float(scores.std(axis=1).mean()) or 1.0, 1 / (len(trials) + 2)  # no one is right for ever

        def loss(log_sharpness: float) -> float:
            logs = log_softmax(np.exp(log_sharpness) * scores / spread, axis=1)
            return float(-(1 - doubt) * logs[np.arange(len(trials)), targets].mean() - doubt * logs.mean())

        return float(np.exp(minimize_scalar(loss, bounds=(-4, 4), method="bounded").x)) / spread


def _hertz(label: Any) -> float:
    numbers = re.findall(r"\d+(?:\.\d+)?", str(label))
    return float(numbers[0]) if len(numbers) == 1 else np.nan


def _start_of(values: Any) -> float:
    """Seconds from the flicker's onset to the first sample that is used."""
    first = values[0] if isinstance(values, list) and values else values
    return max(0.0, float(first.tmin)) if hasattr(first, "event_id") else 0.0


def _event_names(epochs: Any) -> list[str]:
    if isinstance(epochs, list) and epochs and hasattr(epochs[0], "event_id"):
        return [name for part in epochs for name in _event_names(part)]
    if not hasattr(epochs, "event_id"):
        raise HbciError("give y, with a target's index or label for each trial")
    names = {code: name for name, code in epochs.event_id.items()}
    return [names[code] for code in epochs.drop_bad(verbose="error").events[:, 2]]
