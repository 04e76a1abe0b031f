"""`hbci.Decoder` among scikit-learn's and MNE's tools."""

import mne
import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from hbci import Decoder, HbciError

FREQS, TARGETS = [17, 9, 13], np.arange(36) % 3


def trials(strength=0.5, seed=0):
    waves = np.sin(2 * np.pi * np.outer(np.array(FREQS)[TARGETS], np.arange(250) / 250))
    return strength * waves[:, None] + np.random.default_rng(seed).normal(size=(36, 3, 250))


@pytest.mark.parametrize(
    "names", [[0, 1, 2], [17.0, 9.0, 13.0], ["17Hz", "9Hz", "13Hz"], ["up", "left", "right"], [1, 3, 2]], ids=str
)
def test_any_labels_find_their_targets(names):
    labels = np.array(names)[TARGETS]
    decoder = clone(Decoder(fs=250, freqs=FREQS)).fit(trials(), labels)
    assert (is_classifier(decoder), list(decoder.labels_), list(decoder.classes_)) == (True, names, sorted(names))
    assert decoder.score(trials(seed=1), labels) == 1
    assert list(decoder.classes_[decoder.predict_proba(trials(seed=1)).argmax(axis=1)]) == list(labels)


def test_it_can_be_searched_in_a_pipeline():
    pipeline = make_pipeline(FunctionTransformer(np.negative), Decoder(fs=250, freqs=FREQS))
    search = GridSearchCV(pipeline, {"decoder__method": ["wave", "etrca"]}, cv=2, error_score="raise")
    assert search.fit(trials(), TARGETS).best_score_ == 1


def test_its_confidence_is_about_its_accuracy():
    shares = cross_val_predict(Decoder(fs=250, freqs=FREQS), trials(0.1), TARGETS, cv=3, method="predict_proba")
    assert shares.sum(axis=1) == pytest.approx(1)
    assert shares.max(axis=1).mean() == pytest.approx(np.mean(shares.argmax(axis=1) == TARGETS), abs=0.2)


def test_epochs_are_cut_at_the_onset_and_bring_their_labels():
    padded = np.concatenate([trials(0, 2)[..., :50], trials()], axis=2)
    events = np.column_stack([np.arange(36) * 400, 0 * TARGETS, TARGETS + 5])
    info, names = mne.create_info(3, 250, "eeg"), {"17": 5, "9": 6, "13": 7}
    epochs = mne.EpochsArray(padded, info, events, tmin=-0.2, event_id=names, verbose="error")
    decoder = Decoder(fs=250, freqs=FREQS)
    assert list(decoder.fit(epochs).predict(trials(seed=1))[:3]) == ["17", "9", "13"]
    assert cross_val_score(decoder, epochs, events[:, 2], cv=2, error_score="raise").min() == 1
    assert cross_val_score(decoder, epochs, cv=2, error_score="raise").min() == 1
    with pytest.raises(HbciError, match=r"start 0\.1 s"):
        decoder.predict(epochs.copy().crop(0.1))
    with pytest.raises(HbciError, match="250 Hz"):
        Decoder(fs=256, freqs=FREQS).fit(epochs)


def test_two_classes_have_a_roc_curve_and_two_indices_keep_their_columns():
    two, labels = trials()[TARGETS < 2], TARGETS[TARGETS < 2]
    named = Decoder(fs=250, freqs=FREQS[:2], labels=[0, 1])
    assert cross_val_score(named, two, labels, cv=2, scoring="roc_auc", error_score="raise").min() == 1
    assert Decoder(fs=250, freqs=FREQS[:2]).fit(two, labels).decision_function(two).shape == (24, 2)
    assert Decoder(fs=250, freqs=FREQS).fit(two, np.array(FREQS)[labels]).score(two, np.array(FREQS)[labels]) == 1


def test_mistakes_are_named_in_both_libraries_terms():
    with pytest.raises(NotFittedError):
        Decoder(fs=250, freqs=FREQS).predict(trials())
    with pytest.raises(HbciError, match="not in labels"):
        Decoder(fs=250, freqs=FREQS, labels=["a", "b", "c"]).fit(trials(), ["d"] * 36)
