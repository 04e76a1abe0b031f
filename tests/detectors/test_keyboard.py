"""Trained decoders, onsets, and dynamic stopping."""

from dataclasses import replace

import numpy as np
import pytest

from hbci import Commanded, Controller, Decoder, HbciError, Settings
from hbci.bench.cases import find_cases
from hbci.calibration.decoder import cut_epochs
from hbci.core.controls import PhaseCoding, Prior
from hbci.core.settings import keyboard_layout
from hbci.demo.rehearsal import cued_trials, person_for, simulated_profile
from hbci.detectors.trained.decoder import METHODS
from hbci.sim.person import IDLE, Mind

TWELVE = Settings(**keyboard_layout(12))
BY_PHASE = Settings(freqs=[12, 12, 12, 14, 14, 14], phases=[0, 120, 240] * 2, detector="keyboard")


@pytest.fixture(scope="module")
def profile():
    return simulated_profile(TWELVE, 1)


def trials_of(keys, settings=TWELVE):
    """EEG with a photodiode as its last channel, and the onsets."""
    person, parts = person_for(settings, 1), []
    for key in keys:
        for lit, seconds in ((False, 2), (True, 2)):
            person.show_flicker(person.seconds if lit else None)
            eeg = person.take(256 * seconds, Mind(key) if lit and key is not None else IDLE)
            parts.append(np.vstack([eeg, 900 * lit + np.random.default_rng(0).normal(0, 5, eeg.shape[1])]))
    return np.hstack(parts), (*person.channels, "Photodiode")


def typed(samples, channels, profile, chunk=10**6, controls=()):
    controller = Controller(TWELVE, fs=256, channels=channels, profile=profile)
    controller.arm()
    for control in controls:
        controller.obey(control)
    events = [e for at in range(0, samples.shape[1], chunk) for e in controller.feed(samples[:, at : at + chunk])]
    return [(event.t, event.target) for event in events if isinstance(event, Commanded)]


@pytest.mark.parametrize("method", METHODS)
def test_each_decoder_tells_phases_apart_whatever_the_unit_offset_and_rank(method):
    epochs = cut_epochs([cued_trials(BY_PHASE, 1)], [], filtered=False)
    moved = replace(epochs, trials=epochs.trials[:, [*range(8), 0]] * 1e-6 + 0.05)
    for data in (epochs, moved):
        assert np.mean(data.held_out_scores(method, [512])[0].argmax(axis=1) == data.labels) >= 0.6


@pytest.mark.slow
@pytest.mark.parametrize(("method", "least"), [("wave", 0.75), ("etrca", 0.62), ("ecca", 0.55)])
def test_decoders_on_real_trials_with_strong_mains(shared, method, least):
    cases = find_cases([shared / "data/speller"], {})
    epochs, right = cut_epochs([case.load() for case in cases], [], filtered=False), []
    for run in range(5):
        held, (freqs, phases) = epochs.folds == run, zip(*epochs.keys, strict=True)
        decoder = Decoder(fs=250, freqs=freqs, phases=phases, method=method)
        decoder.fit(epochs.trials[~held], epochs.labels[~held])
        right += [*(decoder.predict(epochs.trials[held]) == epochs.labels[held])]
    assert (len(right), epochs.trials.shape[2]) == (320, 300)
    assert np.mean(right) >= least


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda decoder, x: decoder.predict(x), "call fit"),
        (lambda decoder, x: decoder.fit(x, [0, 1, 2, 0]), "index, 0 to 1"),
        (lambda decoder, x: decoder.fit(x[0], [0, 1]), "trials, channels, samples"),
        (lambda decoder, x: decoder.fit(x * np.nan, [0, 1, 0, 1]), "NaN"),
        (lambda decoder, x: decoder.fit(x, [0, 1, 0, 1]).predict(x[:, :1]), "2 channels, not 1"),
        (lambda decoder, x: Decoder(fs=250, freqs=[8, 8], phases=[0, 360]), "duplicate"),
    ],
)
def test_misuse_is_explained(misuse, words):
    with pytest.raises(HbciError, match=words):
        misuse(Decoder(fs=250, freqs=[8, 9]), np.random.default_rng(0).normal(size=(4, 2, 250)))


def test_a_photodiode_gives_the_onsets_and_keys_come_early_and_only_when_looked_at(profile):
    samples, channels = trials_of([3, None, 7, None, 7, 11])
    keys = typed(samples, channels, profile)
    assert [key for _, key in keys] == [3, 7, 7, 11]
    assert np.mean([t % 4 - 2 for t, _ in keys]) < 1.7
    assert typed(samples * 1e-6, channels, profile, chunk=37) == keys


def test_the_prior_cannot_overrule_the_eeg(profile):
    certain = Prior((1.0,) + (0.0,) * 11)
    assert {key for _, key in typed(*trials_of([None, 5, 5, None, 6, 6]), profile, controls=[certain])} == {5, 6}


def test_without_onsets_it_falls_back_to_frequency(profile):
    person = person_for(TWELVE, 1)
    samples = np.hstack([person.take(6 * 256), person.take(8 * 256, Mind(10))])
    assert typed(samples, person.channels, profile) == []
    assert [key for _, key in typed(samples, person.channels, profile, controls=[PhaseCoding(False)])] == [10]
