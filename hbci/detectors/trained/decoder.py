"""The table of trained decoders, and their checks. `estimator.py` wraps them as the public `Decoder`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Self

import numpy as np
import numpy.typing as npt

from hbci.core.arrays import Floats, Ints
from hbci.core.errors import HbciError, unknown
from hbci.detectors.trained.ecca import ExtendedCca
from hbci.detectors.trained.model import Code, FilterBank, Model
from hbci.detectors.trained.tdca import Tdca
from hbci.detectors.trained.trca import EnsembleTrca
from hbci.detectors.trained.wave import Wave

SHORTEST = 0.3  # s of a trial; the response takes about half of that to begin
METHODS: dict[str, Callable[[Code, Floats, Ints], Model]] = {
    "wave": Wave,
    "tdca": partial(FilterBank, fit=Tdca),
    "etrca": partial(FilterBank, fit=EnsembleTrca),
    "ecca": partial(FilterBank, fit=ExtendedCca),
}


class TargetDecoder:
    """Tells which target each trial is of. `phases` are in degrees; `method` is wave, tdca, etrca or ecca."""

    def __init__(
        self, *, fs: float, freqs: Sequence[float], phases: Sequence[float] | None = None, method: str = "wave"
    ) -> None:
        degrees = np.zeros(len(freqs)) if phases is None else np.array(phases, float)
        code = Code(float(fs), np.array(freqs, float), degrees)
        if code.freqs.shape != code.phases.shape or code.freqs.ndim != 1 or not np.isfinite(code.phases).all():
            raise HbciError(f"give one phase for each of the {len(freqs)} frequencies")
        if not len(freqs) or not ((code.freqs > 0) & (code.freqs < fs / 2)).all():
            raise HbciError(f"every target must lie between 0 and {fs / 2:g} Hz, which is half of fs")
        if len(set(zip(code.freqs, code.phases % 360, strict=True))) < len(freqs):
            raise HbciError("duplicate targets: two share both their frequency and their phase")
        if method not in METHODS:
            raise unknown("decoder", method, METHODS)
        self.code, self._fit = code, METHODS[method]
        self._model: Model | None = None
        self._shape = (0, 0)

    def fit(self, X: npt.ArrayLike, y: npt.ArrayLike) -> Self:  # noqa: N803 (scikit-learn's name)
        """Train on raw `X` (trials, channels, samples) from the flicker's onset, in any unit; `y` indexes targets."""
        trials, labels, count = self.checked(X), np.asarray(y), len(self.code.freqs)
        if labels.shape != (len(trials),) or not np.isin(labels, np.arange(count)).all():
            raise HbciError(f"y must hold a target's index, 0 to {count - 1}, for each of the {len(trials)} trials")
        self._model, self._shape = self._fit(self.code, trials, labels.astype(int)), (trials.shape[1], trials.shape[2])
        return self

    def decision_function(self, X: npt.ArrayLike) -> Floats:  # noqa: N803
        """Score (trials, targets); higher is likelier. Trials may be shorter than in training; longer ones are cut."""
        if self._model is None:
            raise HbciError("call fit before predict")
        trials = self.checked(X)
        if trials.shape[1] != self._shape[0]:
            raise HbciError(f"the decoder was fitted to {self._shape[0]} channels, not {trials.shape[1]}")
        return self._model.scores(trials[..., : self._shape[1]])

    def predict(self, X: npt.ArrayLike) -> Ints:  # noqa: N803
        return np.asarray(self.decision_function(X).argmax(axis=1))

    def checked(self, values: npt.ArrayLike) -> Floats:
        trials = np.asarray(values, float)
        if trials.ndim != 3 or not trials.size or trials.shape[2] < round(SHORTEST * self.code.fs):
            raise HbciError(f"X must be (trials, channels, samples) with at least {SHORTEST:g} s, not {trials.shape}")
        if not np.isfinite(trials).all():
            raise HbciError("X has NaN or infinite samples; leave those trials out")
        return np.asarray(trials - trials[..., :1])
