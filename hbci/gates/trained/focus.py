"""Focused or distracted, by Rodrigue et al. 2015: common spatial patterns (CSP) and eye movements, in an RBF SVM."""

from collections.abc import Collection, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pywt
from scipy.signal import butter, resample, sosfiltfilt
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from hbci.core.arrays import Floats
from hbci.core.errors import HbciError
from hbci.core.profile import Part, Profile, pack, unpack, unpack_examples
from hbci.core.spans import Span
from hbci.dsp.epochs import Epoch
from hbci.dsp.fixations import eye_features
from hbci.gates.trained.system import POWER_FLOOR, Example, Predictor, System, best_by_blocks, usable

SECONDS, RATE = 1.5, 128  # s in an epoch and Hz, as in Rodrigue et al. 2015, whose wavelet levels assume this rate
_BANDS, _BAND_ORDER = ((4, 7), (8, 13), (14, 30)), 3  # Hz, and the Butterworth order, as in Rodrigue et al. 2015
_FILTERS, _SHRINKAGE = 6, 1e-4  # CSP filters a band, as in Rodrigue et al. 2015; a guessed share that restores rank
_LEVELS, _BLINK_LEVELS = 6, 4  # wavelet levels, and how many of the slowest hold blinks: 3 to 6 in Rodrigue et al. 2015
_WAVELET, _OUTLIER = "sym3", 3  # both guesses; a coefficient over this many times its level's median is a blink's
_EYE_FEATURES = 6  # values that `eye_features` gives
_BLINK_ABOVE, _REJECT_ABOVE = 4.5, 10.0  # times the usual amplitude, to clean an epoch and to drop it; both guesses
_GAMMAS = (1.0, 0.25, 4.0)  # over the number of features: scikit-learn's default, which wins ties, and one each side


def remove_blinks(samples: Floats) -> Floats:
    """(channels, samples) in and out. Zeroes the slow stationary wavelet coefficients that stand far out."""
    approximation, *details = pywt.swt(samples, _WAVELET, _LEVELS, trim_approx=True)
    for coefficients in (approximation, *details[:_BLINK_LEVELS]):
        coefficients[np.abs(coefficients) > _OUTLIER * np.median(np.abs(coefficients), axis=-1, keepdims=True)] = 0
    return np.asarray(pywt.iswt([approximation, *details], _WAVELET))


@cache
def _band_operators(length: int) -> Floats:
    """(bands, samples, samples): each band's zero-phase filter as a matrix."""
    filters = [butter(_BAND_ORDER, band, "bandpass", fs=RATE, output="sos") for band in _BANDS]
    return np.array([sosfiltfilt(sections, np.eye(length)) for sections in filters])


def band_signals(epoch: Epoch) -> Floats | None:
    """Filter an epoch to (bands, channels, samples), without its blinks. None if it has another kind of artefact."""
    if "bands" not in epoch.memo:
        samples = resample(epoch.samples, round(SECONDS * RATE), axis=1)
        eyes_lost = np.isnan(epoch.side.get("GAZEX", np.zeros(1))[-epoch.samples.shape[1] :]).any()
        if eyes_lost or np.abs(samples).max() > _BLINK_ABOVE:
            samples = remove_blinks(samples)
        rejected = np.abs(samples).max() > _REJECT_ABOVE
        epoch.memo["bands"] = None if rejected else samples @ _band_operators(samples.shape[1])
    return epoch.memo["bands"]  # type: ignore[no-any-return]


def _features(epoch: Epoch, filters: Floats | None, uses_eyes: bool, fs: float) -> Floats | None:
    """(features,): the log variance behind each spatial filter, then the eye's features. None if either is missing."""
    parts = []
    if filters is not None:
        bands = band_signals(epoch)
        parts.append(None if bands is None else np.log((filters @ bands).var(axis=2) + POWER_FLOOR).ravel())
    if uses_eyes:
        parts.append(eye_features(epoch.side, fs))
    present = [part for part in parts if part is not None]
    return np.concatenate(present) if len(present) == len(parts) else None


def _csp(examples: Sequence[Example]) -> Floats:
    data, kept = usable(examples, band_signals)
    return spatial_filters(data, [example.state for example in kept])


def spatial_filters(data: Floats, states: Sequence[str]) -> Floats:
    """(bands, filters, channels) whose variance best tells the two states apart, from each epoch's `band_signals`."""
    import mne
    from mne.decoding import CSP

    if data.shape[2] == 1:
        return np.ones((len(_BANDS), 1, 1))
    with mne.use_log_level("error"):
        csp = partial(CSP, reg=_SHRINKAGE, component_order="alternate", rank="full")
        return np.array([csp().fit(data[:, band], states).filters_[:_FILTERS] for band in range(len(_BANDS))])


def svm(gamma: float) -> Any:
    return make_pipeline(StandardScaler(), SVC(gamma=gamma, class_weight="balanced"))


def state_of(span: Span, conditions: Collection[str]) -> str:
    """A span's state, for training. With nothing labelled distracted, idle stands in for it."""
    if span.condition:
        return span.condition if span.condition in ("focused", "distracted") else ""
    return "focused" if span.freq or "distracted" in conditions else "distracted"


def fit(examples: Sequence[Example], base: Profile, inputs: str | None = None) -> Part:
    """Train on `inputs`: "eeg", "gaze" (the eye tracker) or "both", which is the default with an eye tracker."""
    inputs = inputs or ("both" if examples and "GAZEX" in examples[0].epoch.side else "eeg")
    if len({example.state for example in examples}) < 2:
        raise HbciError("the focus gate needs both focused and distracted spans, of 3 s or more")
    filters = None if inputs == "gaze" else _csp(examples)
    features, kept = usable(examples, lambda epoch: _features(epoch, filters, inputs != "eeg", base.fs))
    if len({example.state for example in kept}) < 2:
        raise HbciError("too few epochs have clean EEG and eye tracking; check the electrodes and the eye tracker")
    candidates = {gamma: partial(svm, gamma) for gamma in np.divide(_GAMMAS, features.shape[1]).tolist()}
    gamma = best_by_blocks(candidates, features, kept)
    part = {"inputs": inputs, "gamma": gamma, "features": pack(features), "states": [example.state for example in kept]}
    return part | ({} if filters is None else {"filters": pack(filters)})


def load(part: Part, base: Profile) -> Predictor:
    uses_eeg, uses_eyes = {"eeg": (True, False), "gaze": (False, True), "both": (True, True)}[part["inputs"]]
    filters = unpack(part["filters"], len(_BANDS), -1, len(base.channels)) if uses_eeg else None
    width = (0 if filters is None else len(_BANDS) * filters.shape[1]) + _EYE_FEATURES * uses_eyes
    model = svm(part["gamma"]).fit(unpack_examples(part["features"], part["states"], width), part["states"])

    def predict(epoch: Epoch, freq: float) -> str:
        if uses_eyes and "GAZEX" not in epoch.side:
            raise HbciError("this focus gate was calibrated with an eye tracker; give --gaze, or calibrate without")
        row = _features(epoch, filters, uses_eyes, base.fs)
        return "" if row is None else str(model.predict(row[None])[0])

    return predict


SYSTEM = System(SECONDS, False, state_of, fit, load, {"distracted": "attention seems divided"})
