"""The default detector and gate, and the standard baselines."""

import json

import numpy as np
import pytest
from scipy.linalg import subspace_angles
from support import FREQS, TOUR, commands_of, eeg, events_of

from hbci import Released, Settings
from hbci.core.channels import Stream
from hbci.detectors.adaptive.detector import AdaptiveDetector
from hbci.detectors.adaptive.tuning import Tuning
from hbci.detectors.classic.cca import CanonicalScores
from hbci.dsp.filterbank import band_gains, sub_bands
from hbci.dsp.frontend import FrontEnd
from hbci.dsp.window import Window
from hbci.sim.person import OCCIPITAL_MONTAGE, Mind, Traits

SHUT, DROWSY = Mind(eyes_closed=True), Mind(drowsy=True)
LOW = (9.0, 10.0, 12.0, 15.0)


def pooled(cli, kind, folder, freqs):
    flags = ("--freqs", freqs, "--detector", "adaptive", "--gate", "auto", "--json", "--jobs", 1)
    return json.loads(cli("bench", kind, folder, *flags).out)["rows"][0]


@pytest.mark.slow
def test_real_gazes_are_found_and_real_idling_is_not(shared, cli):
    row = pooled(cli, "trials", shared / "data/wheelchair", "13,17,21")
    assert row["hit_pct"] >= 87
    assert row["wrong_pct"] <= 2
    assert row["false_per_min"] <= 0.15
    assert row["median_latency_s"] <= 2.6


@pytest.mark.slow
@pytest.mark.parametrize("freqs", ["13,17,21", "8.57,10,12,15"])
def test_real_alpha_is_not_taken_for_a_target(shared, cli, freqs):
    assert pooled(cli, "idle", shared / "data/no-flicker", freqs)["false_per_min"] <= 0.1


@pytest.mark.slow
def test_targets_whose_harmonics_meet_at_the_mains(shared, cli):
    row = pooled(cli, "trials", shared / "data/muse", "20,30")
    assert row["hit_pct"] >= 92
    assert row["wrong_pct"] <= 2


@pytest.mark.parametrize("freqs", ["13,17,21", "8.57,10,12,15", "11.5,14"])
def test_real_blinks_clenches_and_alpha_give_no_command(shared, cli, freqs):
    result = cli("replay", shared / "data/formats/openbci-v6.txt", "--freqs", freqs, "--json")
    assert (result.status, result.out) == (0, "")


def test_live_within_five_seconds():
    (t, freq), *_ = commands_of(eeg((1, 8)))
    assert t < 5
    assert freq == 17


def test_a_long_gaze_is_one_command_and_a_second_look_is_another():
    assert [freq for _, freq in commands_of(eeg((None, 5), (1, 40), (None, 3), (1, 5)))] == [17, 17]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_targets_inside_the_alpha_band_are_found(seed):
    plan = [cue for target in (0, 1, 2, 3) * 2 for cue in ((None, 4), (target, 7))]
    samples = eeg(*plan, freqs=LOW, traits=Traits(snr=3), seed=seed)
    assert [freq for _, freq in commands_of(samples, freqs=LOW)] == [*LOW, *LOW]


@pytest.mark.slow
def test_strong_alpha_on_a_target_is_never_learnt_as_one():
    samples = eeg(*[(SHUT, 240), (None, 60)] * 4, freqs=LOW, traits=Traits(alpha=2.5), seed=5)
    assert commands_of(samples, freqs=LOW, gate="A") == []


def test_learning_the_response_finds_more_of_a_weak_one():
    plan = [(None, 6), *[cue for target in (0, 1, 2) * 10 for cue in ((target, 7), (None, 3))]]
    steps_held = {}
    for tuning in (Tuning(), Tuning(learn_above=1e9)):
        stream, samples = Stream(256, OCCIPITAL_MONTAGE), eeg(*plan, traits=Traits(snr=0.7))
        detector = AdaptiveDetector(Settings(freqs=FREQS), stream, tuning=tuning)
        windows = FrontEnd(stream, window=2, step=0.25).feed(samples)
        steps_held[tuning.learn_above] = sum(detector.update(window).fresh for window in windows)
    assert steps_held[Tuning().learn_above] > 1.1 * steps_held[1e9]


def test_tolerating_more_false_commands_gives_more():
    samples = eeg((None, 300), traits=Traits(), seed=2)
    assert len(commands_of(samples, false_rate=10)) > len(commands_of(samples)) == 0


def test_looking_away_is_noticed_in_about_a_second():
    released = [event.t for event in events_of(eeg((None, 6), (0, 8), (None, 4))) if isinstance(event, Released)]
    assert 0 < released[0] - 14.45 <= 1.1


def test_fast_canonical_correlation_is_the_textbook_one():
    samples, freqs = eeg(*TOUR)[:, 2304:2816], (13.0, 8.3)
    scores = CanonicalScores(freqs, 256, 512, bands=5, harmonics=3).correlations(
        Window(2, samples, 512, np.ones(8, bool))
    )
    for band, gains in enumerate(band_gains(sub_bands(freqs, 256, 5), 256, 512)):
        filtered = np.fft.irfft(np.fft.rfft(samples) * gains)
        for target, freq in enumerate(freqs):
            phases = 2 * np.pi * freq * np.outer(np.arange(512) / 256, [1, 2, 3])
            angle = subspace_angles(filtered.T, np.hstack([np.sin(phases), np.cos(phases)])).min()
            assert scores[band, target] == pytest.approx(np.cos(angle) ** 2, rel=0.02, abs=1e-4)


@pytest.mark.parametrize("freq", [8.57, 10.0, 15.0])
@pytest.mark.parametrize("amplitude", [1, 3, 10, 30])
def test_a_stronger_response_is_never_harder_to_find(freq, amplitude):
    times = np.arange(30 * 250) / 250
    wave = amplitude * np.sin(2 * np.pi * freq * times) * ((times > 10) & (times < 22))
    samples = wave + np.random.default_rng(0).normal(size=(3, len(times)))
    ((t, found),) = commands_of(samples, fs=250, channels=["O1", "Oz", "O2"], freqs=(8.57, 10, 12, 15))
    assert (found, 10 < t < 13.5) == (freq, True)


@pytest.mark.parametrize("channels", [1, 8, 32])
def test_noise_gives_no_command_while_the_background_is_barely_known(channels):
    names = [f"E{index}" for index in range(channels)]
    runs = (np.random.default_rng(seed).normal(size=(channels, 12 * 256)) for seed in range(15))
    assert not any(commands_of(samples, channels=names) for samples in runs)
