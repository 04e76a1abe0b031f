"""The search for a person's frequencies, and the fitting of meanings to them."""

import json
import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import FREQS, STRONG, eeg, running

from hbci import Controller, Settings
from hbci.bench.cases import find_cases
from hbci.bench.menu import scenario
from hbci.calibration.fit import calibrate
from hbci.calibration.search import SPREAD, Search
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError
from hbci.core.fitting import SPEEDS, fit_targets, pack_speeds, speeds_in
from hbci.core.profile import Profile, save_profile
from hbci.core.settings_file import change_settings, read_settings
from hbci.core.spans import Span
from hbci.inputs.files.recording import Labelled, Recording
from hbci.sim.person import OCCIPITAL_MONTAGE, Person
from hbci.sim.volunteer import mind_for

NEVER = math.inf


def profile_with(*seconds):
    freqs = (13.0, 17.0, 21.0, 9.0, 11.0)[: len(seconds)]
    return Profile(freqs, OCCIPITAL_MONTAGE, 256, {SPEEDS: pack_speeds(dict(zip(freqs, seconds, strict=True)), {})})


def fitted(commands, *seconds, **more):
    profile = profile_with(*seconds)
    return fit_targets(Settings(freqs=profile.freqs, commands=commands, **more), profile)[0]


def meanings(settings):
    return {target.command: target.freq for target in settings.targets}


def test_forward_gets_the_quickest_help_the_next_and_each_keeps_its_place():
    settings = fitted("forward,left,right,menu", 9, 2, 3, 4)
    assert meanings(settings) == {"forward": 17, "left": 21, "right": 13, "menu": 9}
    assert settings.commands == ("forward", "left", "right", "menu")


def test_a_useless_target_is_left_out_and_the_menu_shares_one_or_scans():
    three, two, one = (
        fitted("forward,left,right,menu", *s)
        for s in ((NEVER, 2, 3, 3), (NEVER, 3, NEVER, 2), (NEVER, NEVER, 5, NEVER))
    )
    assert (meanings(three), three.menu_target, three.scans) == ({"forward": 17, "left": 21, "right": 9}, 2, False)
    assert (two.freqs, two.scans, one.freqs, one.scans) == ((9, 17), True, (21,), True)
    with pytest.raises(HbciError, match="--search"):
        fitted("forward,left", NEVER, NEVER)


def test_a_shared_menu_is_never_left_on_a_slow_target():
    assert fitted("forward,left,right", 12, 2, 2.5, menu=True).targets[-1].freq == 17
    assert fitted("forward,left,right", 3, 2, 2.5, menu=True).targets[-1].freq == 13


@given(
    st.permutations(["forward", "left", "right", "menu", "stop"]),
    st.lists(st.sampled_from([2, 3, 9, NEVER]), min_size=1, max_size=5),
    st.booleans(),
)
def test_whatever_is_fitted_uses_each_working_target_once_and_keeps_the_menu(commands, seconds, menu):
    before = Settings(freqs=profile_with(*seconds).freqs, commands=commands[: len(seconds)], menu=menu)
    working = {freq for freq, each in zip(before.freqs, seconds, strict=True) if each < NEVER}
    if working:
        after, speeds = fit_targets(before, profile_with(*seconds))
        assert (sorted(after.freqs), len(speeds)) == (sorted(working), len(working))
        assert set(after.commands) <= set(before.commands)
        assert after.menu_target is not None or before.menu_target is None


@pytest.mark.slow
def test_calibration_tells_a_target_that_evokes_nothing():
    plan = [(None, 8), *[(each, 6) for _ in range(4) for each in (0, 1, 2, None)]]
    samples = eeg(*plan, traits=replace(STRONG, snr=2, no_response_at=(13.0,)))
    spans = [Span(8 + 6 * n, 6, None if each is None else FREQS[each]) for n, (each, _) in enumerate(plan[1:])]
    run = Labelled(Recording.from_array("test", samples, 256, OCCIPITAL_MONTAGE), spans)
    profile, report = calibrate([run], Settings(freqs=FREQS, channels="O1,Oz,PO7"), ranks_electrodes=True)
    speeds, electrodes = speeds_in(profile), dict(profile.parts[SPEEDS]["electrodes"])
    assert (speeds[13], max(speeds[17], speeds[21]) < 4) == (NEVER, True)
    assert electrodes["Oz"] < (electrodes["PO7"] or NEVER)
    assert "13 Hz never" in "\n".join(report)


def test_the_search_finds_the_frequencies_that_work_and_spends_most_gazes_on_them():
    dead = (7.5, 9.5, 12.0, 13.0)
    person = Person(SPREAD, seed=2, traits=replace(STRONG, snr=2, no_response_at=dead))
    controller = Controller(Settings(freqs=SPREAD, gate="a"), fs=person.fs, channels=person.channels)
    search, cues = Search(SPREAD, 3, seed=0), {}
    controller.arm()
    while not search.finished:
        step, since = search.shown or (None, 0)
        cues[since] = step and step.labels.get("frequency")
        events = controller.feed(person.take(64, mind_for(step.labels if step else {}, SPREAD)))
        search.note(person.seconds, events, is_armed=True)
    assert sorted(search.best(256)) == [8.5, 11, 14]
    tried = list(cues.values())
    assert sum(map(tried.count, dead)) / 4 < min(map(tried.count, (8.5, 11, 14)))
    assert all(not 15 <= freq <= 25 for freq in SPREAD)


def test_the_result_goes_into_a_settings_file_that_keeps_its_comments(tmp_path):
    (path := tmp_path / "a.toml").write_text(
        '# mine\nsource = "sim"  # note\n[targets]\nFreqs = [\n 12,\n 14]\n[x]\nspeed = 0.2\n'
    )
    change_settings(path, {"freqs": [9.5, 11.0], "profile": 'C:\\a "b".json', "fit_targets": True})
    changed = {"freqs": (9.5, 11), "profile": 'C:\\a "b".json', "fit_targets": True}
    assert read_settings(path) == {"source": "sim", "speed": 0.2, **changed}
    assert ("# mine" in path.read_text(), "# note" in path.read_text()) == (True, True)


def test_fitting_needs_a_profile_that_has_the_speeds(cli, tmp_path):
    run = ("run", "--source", "sim", "--device", "none", "--freqs", "13,17", "--fit-targets", "--headless")
    cli(*run).assert_refused("needs a --profile")
    save_profile(path := tmp_path / "old.json", replace(profile_with(2, 3), parts={}))
    cli(*run, "--profile", path).assert_refused("calibrate again")
    cli("calibrate", "--source", "sim", "--search", "--stimulus", "leds", "--out", path).assert_refused("LED")


@pytest.mark.realtime
def test_the_labels_are_printed_in_the_order_of_freqs(tmp_path):
    save_profile(path := tmp_path / "p.json", profile_with(9, NEVER, 2, 3))
    flags = ("--freqs", "13,17,21,9", "--commands", "forward,left,right,back", "--profile", path, "--fit-targets")
    with running("run", "--source", "sim", "--device", "none", "--headless", *flags) as process:
        line = next(line for line in process.stdout if "targets: " in line)
    assert json.loads(line.partition("targets: ")[2]) == ["Right", "", "Forward", "Left"]


@pytest.mark.slow
def test_a_weak_responder_calls_for_help_without_their_slow_target(shared):
    first, second = (shared / f"data/wheelchair/sub-05_run-{run}_eeg.fif" for run in (1, 2))
    rides, calibrates = find_cases([first, second], {})
    participant = scenario.fitted(scenario.Participant(rides, RunConfig.of(freqs=FREQS, menu=True), 0), calibrates)
    assert max(scenario.times_to_help(participant).values()) < 20
