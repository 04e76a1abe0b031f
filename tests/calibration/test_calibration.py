import json
import os
import re
from contextlib import suppress

import pytest
from support import FREQS, TOUR, eeg, running, save_fif

from hbci import Commanded, Controller, Settings, load_profile
from hbci.calibration.protocol import trials_for
from hbci.calibration.response import advantages
from hbci.calibration.scoring import Tally
from hbci.core.profile import unpack
from hbci.core.spans import Span
from hbci.inputs.files.labels import write_spans
from hbci.protocol.model import duration
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.person import OCCIPITAL_MONTAGE, Traits

F = ("--freqs", "13,17,21")


def commands(samples, profile, *, freqs=FREQS, channels=OCCIPITAL_MONTAGE, fs=256):
    controller = Controller(Settings(freqs=freqs), fs=fs, channels=channels, profile=load_profile(profile))
    controller.arm()
    return [(event.t, event.freq) for event in controller.feed(samples) if isinstance(event, Commanded)]


@pytest.fixture(scope="module")
def weak(tmp_path_factory):
    """A weak responder's recording, and their profile."""
    from hbci.cli import main

    base = tmp_path_factory.getbasetemp()
    made = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "weak"  # slow, so the workers share it
    if not made.exists():
        folder = tmp_path_factory.mktemp("making")
        assert main(["simulate", str(folder / "sub-1_eeg.fif"), *F, "--seed", "1", "--snr", "1.3"]) == 0
        assert main(["calibrate", "--from", str(folder / "sub-1_eeg.fif"), *F, "--out", str(folder / "p.json")]) == 0
        with suppress(OSError):  # another worker was first
            folder.rename(made)
    return made / "sub-1_eeg.fif", made / "p.json"


def test_the_protocol_lasts_about_three_minutes_with_rest_among_the_gazes():
    trials, other = (trials_for(Settings(freqs=FREQS), seed=seed) for seed in (0, 1))
    assert 150 < duration(trials) < 210
    for half in (trials[: len(trials) // 2], trials[len(trials) // 2 :]):
        labels = {(step.labels.get("frequency"), step.labels.get("condition")) for t in half for step in t.steps}
        assert labels == {(None, None), (0, None), (0, "closed"), *((freq, None) for freq in FREQS)}
    assert [trial.steps for trial in trials] != [trial.steps for trial in other]


def test_a_profile_holds_whatever_the_unit_and_the_order_of_targets_and_channels(weak):
    assert "lessons" in load_profile(weak[1]).parts
    samples = eeg(*TOUR, traits=Traits(snr=1.3))
    usual = commands(samples, weak[1])
    assert usual
    assert commands(samples[::-1] * 1e-6, weak[1], freqs=FREQS[::-1], channels=OCCIPITAL_MONTAGE[::-1]) == usual


def test_replay_and_bench_accept_it(weak, cli):
    recording, profile = weak
    assert (
        cli("replay", recording, *F, "--json", "--profile", profile).out != cli("replay", recording, *F, "--json").out
    )
    assert "0.1, profile" in cli("bench", "trials", recording, *F, "--detector", "adaptive", "--profile", profile).out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--freqs", "13,17,22"], ["targets at 13, 17, 21 Hz, not 13, 17, 22"]),
        ([*F, "--montage", "O1,O2,P3,P4,-,-,-,-"], ["made with the channels Oz, O1", "not O1, O2, P3, P4"]),
        ([*F, "--montage", "a,b,c,d,e,f,g,h"], ["made with the channels"]),
    ],
)
def test_a_profile_for_another_rig_is_refused_with_the_reason(weak, cli, flags, words):
    cli("replay", weak[0], *flags, "--profile", weak[1]).assert_refused(*words)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 2', '"version": 9', "upgrade"),
        ("{", "\x80", "not an hbci profile"),
        ('"float64": "', '"float64": "AAAA', "damaged"),
        ('"fs"', '"x"', "damaged"),
    ],
)
def test_a_damaged_profile_is_explained(weak, cli, tmp_path, old, new, words):
    (tmp_path / "p.json").write_text(weak[1].read_text().replace(old, new), encoding="utf-8")
    cli("replay", weak[0], *F, "--profile", tmp_path / "p.json").assert_refused(words)


def test_an_existing_profile_is_kept(weak, cli):
    cli("calibrate", "--from", weak[0], *F, "--out", weak[1]).assert_refused("already exists", "--force")


def test_a_dead_target_is_called_unusable_and_replaced(cli, tmp_path):
    plan = [(None, 12), *[cue for _ in range(3) for cue in ((0, 6), (1, 6), (None, 6))]]
    write_spans(tmp_path / "a_events.tsv", [Span(0, 12, None), *(Span(12 + 6 * i, 6, FREQS[i % 3]) for i in range(9))])
    report = cli(
        "calibrate", "--from", save_fif(tmp_path / "a_eeg.fif", eeg(*plan)), *F, "--out", tmp_path / "p.json"
    ).out
    assert [line.split()[-1] for line in report.splitlines() if "to a command" in line] == ["good", "good", "UNUSABLE"]
    kept, _, new = report.split("--freqs ")[1].split()[0].rpartition(",")
    assert (kept, 7 <= float(new) < 15) == ("13,17", True)


def test_a_response_that_is_not_there_is_not_stored(cli, tmp_path):
    cli("simulate", tmp_path / "a_eeg.fif", *F, "--snr", 0, "--trials", 12)
    report = cli("calibrate", "--from", tmp_path / "a_eeg.fif", *F, "--out", tmp_path / "p.json").out
    assert "No target is usable" in report
    assert "does not win" in report
    assert "lessons" not in load_profile(tmp_path / "p.json").parts


def test_more_hits_do_not_excuse_more_false_commands():
    assert advantages(Tally(hit_latencies=[2]), Tally(hit_latencies=[2, 2, 2])) == ["more hits"]
    assert not advantages(Tally(hit_latencies=[2]), Tally(hit_latencies=[2, 2, 2], false=2))


@pytest.mark.slow
def test_a_real_profile_raises_hits_on_the_persons_other_runs(shared, cli):
    runs = sorted((shared / "data/wheelchair").glob("sub-05*.fif"))
    bare, fitted = json.loads(cli("bench", "profiles", *runs, *F, "--json", "--jobs", 1).out)["rows"]
    assert fitted["hit_pct"] > bare["hit_pct"]
    assert fitted["false"] <= bare["false"] + 1


@pytest.mark.realtime
def test_a_live_calibration_trains_a_keyboard(tmp_path):
    with running(
        "calibrate",
        "--source",
        "sim:1",
        "--keys",
        4,
        "--duration",
        40,
        "--headless",
        "--arm",
        "--out",
        tmp_path / "k.json",
    ) as process:
        out, err = process.communicate()
    assert "chosen" in out, out + err
    assert load_profile(tmp_path / "k.json").parts["decoder"]["phases"] == [0, 90, 180, 270]


def test_the_report_says_what_to_expect_and_what_to_try(cli, tmp_path):
    cli("simulate", tmp_path / "a_eeg.fif", *F, "--snr", 0.1, "--trials", 9, "--idle", 10)
    report = cli("calibrate", "--from", tmp_path / "a_eeg.fif", *F, "--out", tmp_path / "p.json").out
    assert re.search(r"What to expect: about \d+% of gazes that last \d+ s give their command", report)
    assert "- Keep looking until the command comes" in report


@pytest.mark.realtime
def test_a_profile_goes_on_learning_only_if_asked(weak, tmp_path):
    profile, source = tmp_path / "p.json", save_fif(tmp_path / "a_eeg.fif", eeg((0, 8), (None, 12)))
    profile.write_bytes(weak[1].read_bytes())

    def learnt(*flags):
        with Listener(LineDevice("wheelchair")) as chair:
            rig = ("--source", f"file:{source}", "--device", f"wheelchair:{chair.url}", "--headless", "--arm")
            with running("run", *rig, *F, "--profile", profile, *flags) as process:
                process.communicate()
        return unpack(load_profile(profile).parts["lessons"]["counts"], 3, 6)[0, 0]

    before = learnt("--duration", 3)
    assert profile.read_bytes() == weak[1].read_bytes()
    assert learnt("--duration", 18, "--learn") > before + 1


@pytest.mark.parametrize(("has_profile", "words"), [(False, "--learn needs"), (True, "a simulated person")])
def test_learning_needs_a_profile_and_a_real_person(weak, cli, has_profile, words):
    rig = ("--source", "sim", "--device", "wheelchair:socket://127.0.0.1:9", "--headless", "--learn")
    cli("run", *rig, *F, *("--profile", weak[1]) * has_profile).assert_refused(words)
