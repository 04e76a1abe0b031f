"""A profile serves any subset of its targets and channels, and brings its own targets."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import FREQS, ROOT, TOUR, eeg, save_fif

from hbci import Commanded, Controller, HbciError, Settings, load_profile
from hbci.calibration.response import fit_response, study
from hbci.core.profile import Profile, save_profile, unpack
from hbci.core.settings import keyboard_layout
from hbci.core.spans import Span
from hbci.demo.rehearsal import person_for
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.stored import stored_memory
from hbci.inputs.files.labels import write_spans
from hbci.inputs.files.recording import Labelled, Recording
from hbci.sim.person import Mind

RELEASE, FOUR = ROOT / "tests/stored/0.1.0", ("Oz", "O1", "O2", "POz")
SPANS = [Span(0, 6, None), Span(6, 7, 13), Span(17, 7, 17), Span(28, 7, 21)]


def fitted(channels):
    samples, base = eeg(*TOUR, channels=FOUR)[[FOUR.index(name) for name in channels]], Profile(FREQS, channels, 256)
    run = Labelled(Recording.from_array("tour", samples, 256, channels), SPANS)
    return replace(base, parts={"lessons": fit_response(study(run, base, Settings(freqs=FREQS))[1], base)})


@pytest.fixture(scope="module")
def profile():
    return fitted(FOUR)


def controller(profile, present=FOUR, **settings):
    return Controller(Settings(**{"freqs": profile.freqs} | settings), fs=256, channels=present, profile=profile)


def heard(controller, samples):
    return [event.freq for event in controller.arm() + controller.feed(samples) if isinstance(event, Commanded)]


def test_some_of_its_targets_and_channels_will_do(profile):
    some = controller(profile, freqs=(21, 13), channels=("O2", "O1"))
    assert (some.channels, heard(some, eeg(*TOUR, channels=FOUR))) == (("O1", "O2"), [13, 21])
    assert controller(profile, ("EEG O2-REF", "Fz", "O1")).channels == ("O1", "EEG O2-REF")


def test_another_rig_is_not_taken_for_a_subset(profile):
    with pytest.raises(HbciError, match="made with the channels"):
        controller(profile, ("O1", "PO7", "PO8"))


@pytest.mark.parametrize("channels", [("O1", "O2"), ("POz",), ("Oz", "O1")])
def test_lessons_for_fewer_channels_are_those_that_they_would_have_taught(profile, channels):
    kept, own = (stored_memory(each, Lines(FREQS, 256), FREQS, channels) for each in (profile, fitted(channels)))
    assert np.linalg.norm(kept.scatter - own.scatter) < 0.3 * np.linalg.norm(own.scatter)


def test_lessons_with_no_background_lose_channels_only_from_the_end(profile):
    older = replace(
        profile, parts={"lessons": {k: v for k, v in profile.parts["lessons"].items() if k != "background"}}
    )
    assert controller(older, channels=FOUR[:2]).channels == FOUR[:2]
    with pytest.raises(HbciError, match="only from the end of Oz, O1, O2, POz; calibrate again"):
        controller(older, channels=FOUR[1:])


def test_learning_at_some_targets_keeps_the_others(profile):
    some = controller(profile, freqs=(17,))
    heard(some, eeg((None, 4), (1, 7), (None, 9), channels=FOUR))
    before, after = (
        unpack(parts["lessons"]["counts"], 3, 6) for parts in (profile.parts, some.adaptive.learnt(profile))
    )
    assert (after[1, 0] > before[1, 0], (after[::2] == before[::2]).all()) == (True, True)


def test_a_version_1_response_serves_a_subset():
    some = controller(load_profile(RELEASE / "response.json"), freqs=(17,), channels=("O1", "O2"))
    assert heard(some, eeg(*TOUR, channels=FOUR)) == [17]


@pytest.mark.parametrize("gate", ["monitor", "overt", "focus"])
def test_a_trained_gate_serves_some_targets_but_needs_every_channel(gate):
    profile = load_profile(RELEASE / f"{gate}.json")
    assert controller(profile, freqs=(17,), gate=gate).feed(eeg((1, 4), channels=FOUR))
    with pytest.raises(HbciError, match=f"the {gate} gate needs every channel .* add Oz, or calibrate again"):
        controller(profile, gate=gate, channels=("O1", "O2"))


def test_the_covert_detector_needs_every_channel():
    profile = load_profile(RELEASE / "covert.json")
    with pytest.raises(HbciError, match="needs every channel"):
        controller(profile, ("PO7",), **profile.as_settings())


def test_a_keyboard_serves_some_of_its_keys_and_channels():
    whole, profile = Settings(**keyboard_layout(4)), load_profile(RELEASE / "decoder.json")
    assert Settings(**profile.as_settings()) == whole
    person, keys = person_for(whole, 1), {"freqs": whole.freqs[:1:-1], "phases": whole.phases[:1:-1]}
    some = controller(profile, person.channels, **keyboard_layout(4) | keys, gate="a", channels=("Oz", "O1"))
    for key in (2, 3):
        person.show_flicker(None)
        heard(some, person.take(6 * 256))
        person.show_flicker(person.seconds)
        some.keyboard.begin(person.seconds)
        assert heard(some, person.take(3 * 256, Mind(key))) == [whole.freqs[key]]


def test_with_no_freqs_the_calibrations_order_and_commands_hold(cli, tmp_path):
    file, out = save_fif(tmp_path / "a_eeg.fif", eeg(*TOUR, channels=FOUR), channels=FOUR), tmp_path / "p.json"
    write_spans(tmp_path / "a_events.tsv", SPANS)
    cli("calibrate", "--from", file, "--freqs", "21,13,17", "--commands", "left,right,forward", "--out", out)

    def commands(*flags):
        return [line["command"] for line in cli("replay", file, "--profile", out, "--json", *flags).lines]

    assert commands() == ["right", "forward", "left"]
    assert commands("--commands", "a,b,c") == ["b", "c", "a"]
    bench = cli("bench", "trials", file, "--profile", out, "--detector", "adaptive", "--json")
    assert json.loads(bench.out)["rows"][0]["hit_pct"] == 100


def test_a_run_says_which_target_is_which_and_learns_only_with_every_channel(profile, cli, tmp_path):
    save_profile(tmp_path / "p.json", profile)
    file = save_fif(tmp_path / "a_eeg.fif", eeg((None, 1), channels=FOUR), channels=FOUR)
    rig = ("--source", f"file:{file}", "--device", "none", "--headless", "--profile", tmp_path / "p.json")
    result = cli("run", *rig, "--learn", "--channels", "O1")
    assert "13 Hz is forward, 17 Hz is left, 21 Hz is right" in result.out
    result.assert_refused("--learn needs every channel")


def test_runs_with_fewer_channels_than_the_first_are_not_calibrated_together(cli, tmp_path):
    for name, count in (("a", 4), ("b", 2)):
        save_fif(tmp_path / f"{name}_eeg.fif", eeg(*TOUR, channels=FOUR)[:count], channels=FOUR[:count])
        write_spans(tmp_path / f"{name}_events.tsv", SPANS)
    result = cli("calibrate", "--from", tmp_path, "--freqs", "13,17,21", "--out", tmp_path / "p.json")
    result.assert_refused("b_eeg.fif lacks channels")
