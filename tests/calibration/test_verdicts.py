"""What `calibrate` says of a target must not be down to chance."""

import re
from collections import Counter
from math import inf

import numpy as np
import pytest

from hbci import Commanded, Settings, open_recording
from hbci.bench.cases import FileCase
from hbci.calibration.advice import advise, recommend
from hbci.calibration.fit import calibrate
from hbci.calibration.outlook import outlook
from hbci.calibration.protocol import trials_for
from hbci.calibration.response import contest_report
from hbci.calibration.scoring import Tally, score
from hbci.calibration.verdicts import is_fair_test, judge
from hbci.core.profile import Profile
from hbci.core.settings import InputSettings
from hbci.core.spans import Span
from hbci.inputs.files.recording import Labelled, Recording

GOOD, DEAD = [2, 2.5, 3, 3], [inf] * 4


def report(recording, spans, freqs):
    return "\n".join(calibrate([Labelled(recording, spans)], Settings(freqs=freqs))[1])


def verdicts(text):
    return re.findall(r" Hz  .*  (good|weak|UNUSABLE|too few)", text)


def tally_of(latencies, *, seconds=5, idle=0, false=()):
    """Score gazes with these latencies at each target, after idle time with false commands at these targets."""
    gazes = [(freq, latency) for freq, own in latencies.items() for latency in own]
    spans = [Span(1000 + 100 * index, seconds, freq) for index, (freq, _) in enumerate(gazes)]
    commands = [Commanded(1 + index, freq, "x") for index, freq in enumerate(false)]
    commands += [Commanded(s.onset + t, s.freq, "x") for s, (_, t) in zip(spans, gazes, strict=True) if t < inf]
    return score([Span(0, idle, None), *spans], commands)


def told(latencies, *, leaks=False, **options):
    tally, base = tally_of(latencies, **options), Profile(list(latencies), ["E0"], 128)
    runs = [Labelled(noise(0, 1, 1), [])]
    return "\n".join([*advise(tally, runs, base), *outlook(tally, runs, base, Settings(freqs=base.freqs), leaks=leaks)])


def cued(freqs, trials, seconds=5):
    return [Span(seconds * i, seconds, freqs[i % len(freqs)]) for i in range(trials * len(freqs))]


def noise(seed, channels, seconds):
    samples = np.random.default_rng(seed).normal(size=(channels, 128 * seconds))
    return Recording.from_array("noise", samples, 128, [f"E{index}" for index in range(channels)])


@pytest.mark.parametrize(
    ("latencies", "seconds", "line"),
    [
        ([2, 2.5, 3, inf], 5, "2.5 s to a command (3 of 4 gazes hit)  good"),
        ([9, 10, 12], 20, "10.0 s to a command (3 of 3 gazes hit)  weak"),
        ([3, 4, inf, inf, inf, inf], 5, "over 5 s to a command (2 of 6 gazes hit)  weak"),
        ([3, *DEAD], 5, "over 5 s to a command (1 of 5 gazes hit)  UNUSABLE"),
        ([3, inf, inf], 5, "over 5 s to a command (1 of 3 gazes hit)  too few trials to tell"),
        ([2, 2], 5, "2.0 s to a command (2 of 2 gazes hit)  too few trials to tell"),
        ([], 5, "no gaze of 3 s or more  too few trials to tell"),
    ],
)
def test_a_verdict_is_in_seconds_to_a_command(latencies, seconds, line):
    assert str(judge(tally_of({13: latencies}, seconds=seconds), [13])[0]) == f"    13 Hz  {line}"


def test_hits_are_no_credit_to_a_target_that_fires_anyway():
    assert verdicts(told({9: GOOD, 13: GOOD}, idle=60, false=[9] * 20)) == ["too few", "good"]


def test_a_gaze_that_was_not_meant_to_command_or_is_too_short_is_not_held_against_its_target():
    spans = [Span(0, 5, 13), Span(0, 1, None, "closed"), Span(0, 5, 13, "covert"), Span(0, 2, 13)]
    assert [*map(is_fair_test, spans)] == [True, True, False, False]


@pytest.mark.parametrize("failed", [[7.5], [12], [6.67, 7.5, 8.57], [6.67, 7.5, 8.57, 10, 12]])
def test_advice_keeps_what_works_and_never_offers_what_failed(failed):
    freqs = [6.67, 7.5, 8.57, 10, 12]
    chosen = recommend(judge(tally_of({f: DEAD if f in failed else GOOD for f in freqs}), freqs), 10, 128)
    assert [freq for freq in chosen if freq in freqs] == [freq for freq in freqs if freq not in failed]
    assert min(abs(freq - bad) for freq in chosen for bad in failed) >= 0.5


def test_a_replacement_takes_its_targets_place_and_15_to_25_hz_draws_the_seizure_warning():
    text = told({13: DEAD, 17: GOOD, 21: GOOD})
    assert "--freqs 12,17,21 (calibrate again to test 12)" in text
    assert "(here 17, 21) is the most likely to provoke a seizure" in text
    assert "seizure" not in told({12: GOOD, 17: DEAD})


@pytest.mark.parametrize("latencies", [{9: [2], 11: [], 13: [], 14: []}, {9: GOOD * 3, 13: [2]}, {9: GOOD}])
def test_there_is_no_forecast_from_too_little(latencies):
    assert "%" not in told(latencies)


@pytest.mark.parametrize(
    ("idle", "false", "words", "cure"),
    [
        (0, 0, "no idle time to measure them", ""),
        (10, 0, "too short to measure them", ""),
        (60, 0, "under 3.7 a minute", ""),
        (900, 1, "about 0.1 a minute (95% interval 0.0 to 0.4)", ""),
        (60, 1, "about 1.0 a minute (95% interval 0.0 to 5.6)", "may be"),
        (60, 5, "about 5.0 a minute (95% interval 1.6 to 11.7)", "are"),
    ],
)
def test_the_forecast_gives_false_commands_and_their_cure(idle, false, words, cure):
    text = told({9: GOOD, 13: GOOD}, idle=idle, false=[9] * false)
    assert words in text
    assert re.findall("There (.*) too many false.*smaller, dimmer or wider-spaced", text) == [cure] * bool(cure)


def test_the_remedies_do_not_contradict_each_other():
    weak = {9: [4.5] * 4, 13: [4.5] * 4}
    assert "larger" in told(weak, idle=60)
    assert not re.search("larger|--false-rate", told(weak, idle=60, false=[9, 13, 9]))
    assert "larger" not in told(weak, idle=60, leaks=True)


@pytest.mark.parametrize("channels", [1, 16])
def test_noise_never_passes_for_a_response(channels):
    assert verdicts(report(noise(0, channels, 45), cued((9, 13, 17), 3), (9, 13, 17))) == ["UNUSABLE"] * 3


def test_one_trial_each_is_called_too_few(shared, cli, tmp_path):
    file = shared / "files/noise_one_trial_each_eeg.edf"
    out = cli("calibrate", "--from", file, "--freqs", "9,13,17", "--out", tmp_path / "p.json").out
    assert verdicts(out) == ["too few"] * 3
    assert "Calibrate for longer" in out
    assert "does not win" in out


@pytest.mark.slow
def test_frequencies_that_were_never_shown_are_not_good(shared):
    freqs, seen = (7, 8, 9, 10, 11, 12), Counter()
    for path in sorted((shared / "data/no-flicker").glob("*rest_eeg.edf"))[:2]:
        seen.update(verdicts(report(open_recording(path), cued(freqs, 3), freqs)))
    assert (seen.total(), seen["good"], seen["weak"]) == (12, 0, 0)


@pytest.mark.slow
def test_a_real_target_that_hits_is_kept_however_faint_it_is(shared):
    run = FileCase(shared / "data/wheelchair/sub-01_run-2_eeg.fif", InputSettings()).load()
    text = report(*run, (13, 17, 21))
    assert "Recommended: --freqs 13,17,21\nWarning: flicker of 15 to 25 Hz" in text


@pytest.mark.parametrize(
    ("fitted", "wrong", "words"),
    [
        ([2, 3, 3.99], 0, "does not win"),
        ([0.5] * 4, 1, "does not win"),
        ([1, 3, 4], 0, "3 of 3 hits in 2.67 s, 0 wrong, 0 false\nThe fitted response wins (sooner)"),
        ([3] * 4, 0, "wins (more hits)"),
    ],
)
def test_a_win_can_be_seen_in_the_rows(fitted, wrong, words):
    fitted = Tally.total([tally_of({9: fitted}), Tally(wrong=wrong)])
    assert words in "\n".join(contest_report(tally_of({9: [2, 3, 4]}), fitted))


def test_a_lucky_hit_does_not_win_when_no_target_responds():
    assert "does not win" in contest_report(tally_of({9: DEAD}), tally_of({9: [2, inf, inf, inf]}))[-1]


@pytest.mark.parametrize("count", [2, 8, 12])
def test_a_default_calibration_has_enough_gazes_for_a_verdict(count):
    trials = trials_for(Settings(freqs=tuple(7 + 0.6 * index for index in range(count))))
    assert min(sum(trial.steps[0].labels.get("target") == index for trial in trials) for index in range(count)) >= 3


def test_a_duration_too_short_for_a_verdict_is_said_beforehand(cli, tmp_path):
    flags = ("--source", "lsl:", "--freqs", "12,14", "--out", tmp_path / "p.json")  # a source that is refused
    assert "too few for a verdict" in cli("calibrate", *flags, "--duration", 40).out
    assert "too few" not in cli("calibrate", *flags).out


def test_cues_name_a_target_by_its_label():
    steps = [
        trial.steps[0] for trial in trials_for(Settings(freqs=[13], commands=["right"], gate="monitor+overt+focus"))
    ]
    assert {step.labels.get("condition") for step in steps} == {None, "closed", "vacant", "covert", "distracted"}
    assert all("the target labelled Right" in step.say for step in steps if "target" in step.labels)
