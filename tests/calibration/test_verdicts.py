"""What `calibrate` says of a target must not be down to chance."""

import re
from collections import Counter

import numpy as np
import pytest

from hbci import Settings, open_recording
from hbci.bench.cases import FileCase
from hbci.calibration import fit
from hbci.calibration.protocol import gaze_protocol, protocol_for
from hbci.calibration.scoring import Tally
from hbci.commands.types.command import Target
from hbci.core.settings import InputSettings
from hbci.core.spans import Span
from hbci.inputs.files.recording import Labelled, Recording


@pytest.fixture
def report(monkeypatch):
    """For speed the contest's result is given, and the labels go unchecked."""

    def run(recording, spans, freqs, contest=None):
        monkeypatch.setattr(fit, "contest", lambda *_: contest or (Tally(), Tally()))
        monkeypatch.setattr(fit, "check_labels", lambda *_: [])
        return "\n".join(fit.calibrate([Labelled(recording, spans)], Settings(freqs=freqs))[1])

    return run


def verdicts(text):
    return re.findall(r"dB  (good|weak|UNUSABLE|too few)", text)


def cued(freqs, trials, seconds=5):
    return [Span(seconds * i, seconds, freqs[i % len(freqs)]) for i in range(trials * len(freqs))]


def noise(seed, channels, seconds, tone=0.0):
    samples = np.random.default_rng(seed).normal(size=(channels, 128 * seconds))
    times = np.arange(128 * seconds) / 128
    samples += tone * np.sin(2 * np.pi * 9 * times) * (times % 15 < 5)
    return Recording.from_array("noise", samples, 128, [f"E{index}" for index in range(channels)])


@pytest.mark.parametrize("channels", [1, 4, 8, 16, 32])
def test_noise_never_passes_for_a_response(report, channels):
    seen = Counter()
    for trials in (1, 2, 3, 6):
        for seed in range(4):
            seen.update(verdicts(report(noise(seed, channels, 15 * trials), cued((9, 13, 17), trials), (9, 13, 17))))
    assert (seen.total(), seen["good"], seen["weak"]) == (48, 0, 0)


def test_one_trial_each_is_called_too_few(shared, cli, tmp_path):
    file = shared / "files/noise_one_trial_each_eeg.edf"
    out = cli("calibrate", "--from", file, "--freqs", "9,13,17", "--out", tmp_path / "p.json").out
    assert verdicts(out) == ["too few"] * 3
    assert "Calibrate for longer" in out
    assert "does not win" in out


@pytest.mark.parametrize(("trials", "seconds"), [(1, 12), (3, 5)])
def test_frequencies_that_were_never_shown_are_not_good(shared, report, trials, seconds):
    freqs, seen = (7, 8, 9, 10, 11, 12), Counter()
    for path in sorted((shared / "data/no-flicker").glob("*rest_eeg.edf")):
        file = open_recording(path)
        recording = Recording.from_array(file.name, file.read(0, file.length), file.fs, file.channels)
        seen.update(verdicts(report(recording, cued(freqs, trials, seconds), freqs)))
    assert (seen.total(), seen["good"], seen["weak"]) == (36, 0, 0)


@pytest.mark.parametrize("name", ["sub-03_run-1", "sub-03_run-2", "sub-08_run-1", "sub-10_run-1"])
def test_real_good_responders_are_good(shared, report, name):
    run = FileCase(shared / f"data/wheelchair/{name}_eeg.fif", InputSettings()).load()
    assert verdicts(report(*run, (13, 17, 21))) == ["good"] * 3


@pytest.mark.parametrize(
    ("fitted", "words"),
    [
        (Tally(hit_latencies=[2, 3, 3.99]), "does not win"),
        (Tally(hit_latencies=[0.5] * 4, wrong=1), "does not win"),
        (Tally(hit_latencies=[1, 3, 4]), "3 of 0 hits in 2.67 s, 0 wrong, 0 false\nThe fitted response wins (sooner)"),
        (Tally(hit_latencies=[3] * 4), "wins (more hits)"),
    ],
)
def test_a_win_can_be_seen_in_the_rows(report, fitted, words):
    contest = (Tally(hit_latencies=[2, 3, 4]), fitted)
    assert words in report(noise(0, 4, 60, tone=2), cued((9, 13, 17), 4), (9, 13, 17), contest)


def test_a_lucky_hit_does_not_win_when_no_target_responds(report):
    assert "does not win" in report(
        noise(0, 4, 60), cued((9, 13, 17), 4), (9, 13, 17), (Tally(), Tally(hit_latencies=[2]))
    )


@pytest.mark.parametrize("count", [2, 8, 12])
def test_a_default_calibration_has_enough_gazes_for_a_verdict(count):
    prompts = protocol_for(Settings(freqs=tuple(7 + 0.6 * index for index in range(count))), None)
    assert min(sum(prompt.target == index for prompt in prompts) for index in range(count)) >= 3


def test_a_duration_too_short_for_a_verdict_is_said_beforehand(cli, tmp_path):
    flags = ("--source", "lsl:", "--freqs", "12,14", "--out", tmp_path / "p.json")  # a source that is refused
    assert "too few for a verdict" in cli("calibrate", *flags, "--duration", 40).out
    assert "too few" not in cli("calibrate", *flags).out


def test_cues_name_a_target_by_its_label():
    prompts = gaze_protocol([Target(13, "right")], systems=["monitor", "overt", "focus"])
    assert "Look at the target labelled Right" in {prompt.words for prompt in prompts}
    assert all("the target labelled Right" in prompt.words for prompt in prompts if prompt.target is not None)
