"""Looking but not attending: the power around the flicker at O1 and O2, classified per person and per target.

The method is that of Lee et al. 2016. Naive Bayes stands in for their Bayesian network.
"""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier

from hbci.core.arrays import Floats
from hbci.core.channels import electrode
from hbci.core.errors import HbciError
from hbci.core.profile import Part, Profile, pack, unpack_examples
from hbci.core.spans import Span
from hbci.dsp.epochs import Epoch
from hbci.gates.trained.system import POWER_FLOOR, Example, Predictor, System, best_by_blocks, usable

_SECONDS = 3.0  # s in an epoch; a guess that trades delay for a steadier power
_HALF_BAND = 3.0  # Hz; Lee et al. 2016 take 27-33 Hz for a 30 Hz flicker
_REJECT_ABOVE = 8.0  # times the usual amplitude; the 95 µV of Lee et al. 2016, over a typical 12
_NEIGHBOURS = 9  # examples that vote; a guess, and odd so that two states cannot tie


class Oversampled:
    """Fits a classifier that has no class weights, repeating the rarer states. `make` takes the number of rows."""

    def __init__(self, make: Callable[[int], Any]) -> None:
        self._make = make

    def fit(self, features: Floats, states: Sequence[str]) -> Any:
        members = [np.flatnonzero(np.array(states) == state) for state in sorted(set(states))]
        rows = np.concatenate([np.resize(some, max(map(len, members))) for some in members])
        return self._make(len(rows)).fit(features[rows], np.array(states)[rows])


def nearest_neighbours() -> Oversampled:
    return Oversampled(lambda count: KNeighborsClassifier(min(_NEIGHBOURS, count), algorithm="brute"))


CLASSIFIERS = {
    "logistic": lambda: Oversampled(lambda _: LogisticRegression()),
    "bayes": lambda: Oversampled(lambda _: GaussianNB()),
    "knn": nearest_neighbours,
}


def _rows(base: Profile) -> list[int]:
    every = list(range(len(base.channels)))
    return [row for row in every if electrode(base.channels[row]) in ("O1", "O2")] or every


def band_powers(epoch: Epoch, freq: float, base: Profile) -> Floats | None:
    """(channels,): log area under the spectrum at O1 and O2, or everywhere without them. None if rejected."""
    samples = epoch.samples[_rows(base)]
    if np.abs(samples).max() > _REJECT_ABOVE:
        return None
    length = samples.shape[1]
    band = np.abs(np.fft.rfftfreq(length, 1 / base.fs) - freq) <= _HALF_BAND
    return np.asarray(np.log((np.abs(np.fft.rfft(samples)[:, band] / length) ** 2).sum(axis=1) + POWER_FLOOR))


def state_of(span: Span, conditions: Collection[str]) -> str:
    if span.condition == "vacant" or (span.freq is None and not span.condition):
        return "inattentive"
    return "" if span.condition else "attentive"


def fit(examples: Sequence[Example], base: Profile, only: str | None = None) -> Part:
    part = {}
    for freq in base.freqs:
        own = [example for example in examples if example.freq == freq]
        features, kept = usable(own, partial(band_powers, freq=freq, base=base))
        if len({example.state for example in kept}) < 2:
            raise HbciError(f"the monitor needs gazes at {freq:g} Hz, and idle or vacant spans, of 4 s or more")
        name, states = only or best_by_blocks(CLASSIFIERS, features, kept), [example.state for example in kept]
        part[f"{freq:g}"] = {"classifier": name, "features": pack(features), "states": states}
    return part


def load(part: Part, base: Profile) -> Predictor:
    models = {}
    for freq in base.freqs:
        own = part[f"{freq:g}"]
        features = unpack_examples(own["features"], own["states"], len(_rows(base)))
        models[freq] = CLASSIFIERS[own["classifier"]]().fit(features, own["states"])

    def predict(epoch: Epoch, freq: float) -> str:
        powers = band_powers(epoch, freq, base)
        return "" if powers is None else str(models[freq].predict(powers[None])[0])

    return predict


_OBJECTIONS = {"inattentive": "the response is that of looking without attending"}
SYSTEM = System(_SECONDS, True, state_of, fit, load, _OBJECTIONS)
