"""Lights in view must not command, and must never prove a hold."""

import json
from dataclasses import replace

import idling
import numpy as np
import pytest

import hbci
from hbci import Commanded, Controller, HbciError, Held, Reading, Rejected, Settings
from hbci.bench.cases import find_cases
from hbci.bench.sweep import shift_gate
from hbci.calibration.scoring import Tally, decide, score
from hbci.commands.machine import LONGEST_HOLD, CommandMachine
from hbci.commands.types.events import PASS, Evidence, Verdict
from hbci.control.replay import replay
from hbci.core.controls import Rest
from hbci.core.plugins import registered
from hbci.core.profile import Profile
from hbci.detectors.adaptive.lines import Lines
from hbci.gates.leakage import LEAKAGE, Levels
from hbci.gates.stored import GATE, STRICT, pack_gate, stored_levels

FS, FREQS, NEAR = 128, (13.0, 17.0, 21.0), (9.9, 12.4, 15, 16.5)
AWAY = Verdict(LEAKAGE, unproven=True, looking_away=True)


def lit(seconds, gazes=(), leak=0.2, seed=0):
    """Two channels of noise, in which 17 Hz waxes and wanes. `gazes` are its (start, end), with a second harmonic."""
    times = np.arange(seconds * FS) / FS
    wave = leak * (1 + np.sin(2 * np.pi * times / 11)) * np.sin(2 * np.pi * 17 * times)
    for start, end in gazes:
        during = (times >= start) & (times < end)
        wave[during] = (0.6 * np.sin(2 * np.pi * 17 * times) + 0.4 * np.sin(2 * np.pi * 34 * times))[during]
    return np.random.default_rng(seed).normal(size=(2, len(times))) + wave


def controller(profile=None, **settings):
    made = Controller(Settings(freqs=FREQS, **settings), fs=FS, channels=("O1", "O2"), profile=profile)
    made.arm()
    return made


def times_of(kind, events):
    return [event.t for event in events if isinstance(event, kind)]


def profile_of(rest, gaze):
    lines = Lines(FREQS, FS)
    levels = Levels(np.array(rest), np.array(gaze)[lines.target] / lines.harmonic)
    return Profile(FREQS, ("O1", "O2"), FS, {GATE: pack_gate(STRICT, levels, lines)})


def test_leakage_is_held_back_and_every_gaze_still_passes():
    samples = lit(300, [(6, 14), (200, 208), (280, 288)], leak=0.15)
    gated, ungated = (controller(gate=gate).feed(samples) for gate in ("auto", "alert"))
    assert [t for t in times_of(Commanded, gated) if t > 150] == pytest.approx([201, 281], abs=1)
    assert sum(t > 150 for t in times_of(Commanded, ungated)) > 5
    assert LEAKAGE in {event.reason for event in gated if isinstance(event, Rejected)}


def test_a_run_uses_the_profiles_gate_unless_told_otherwise():
    profile, samples = profile_of([0, 4, 0], [40, 40, 40]), lit(40, leak=0.15)
    assert not times_of(Commanded, controller(profile).feed(samples))
    assert times_of(Commanded, controller(profile, gate="alert").feed(samples))


def test_a_weak_gaze_that_goes_on_is_heard_in_the_end_and_later_by_the_strict_gate():
    def heard(gate, seed):
        samples = lit(50, leak=0, seed=seed)
        samples[:, 10 * FS :] += 0.25 * np.sin(2 * np.pi * 17 * np.arange(40 * FS) / FS)
        return min(times_of(Commanded, controller(gate=gate).feed(samples)), default=np.inf)

    usual, strict = (np.array([heard(gate, seed) for seed in range(4)]) for gate in ("leakage", "strict"))
    assert usual.max() < 30
    assert (usual < strict).all()
    assert strict.max() < 50


def test_what_shows_in_a_guided_rest_is_taken_for_leakage():
    def false_commands(seed, *, is_guided):
        made, samples = controller(), lit(40, leak=0.15, seed=seed)
        made.obey(Rest(is_guided))
        made.feed(samples[:, : 15 * FS])
        made.obey(Rest(is_on=False))
        return len(times_of(Commanded, made.feed(samples[:, 15 * FS :])))

    guided, unguided = (sum(false_commands(seed, is_guided=flag) for seed in range(8)) for flag in (True, False))
    assert guided < 0.8 * unguided


def test_a_gaze_in_a_guided_rest_is_not_learnt_as_leakage():
    made, samples = controller(), lit(34, [(4, 18), (26, 34)], leak=0)
    made.obey(Rest(is_on=True))
    assert len(times_of(Commanded, made.feed(samples[:, : 18 * FS]))) == 1
    made.obey(Rest(is_on=False))
    assert 26 < times_of(Commanded, made.feed(samples[:, 18 * FS :]))[0] < 28


def test_stored_levels_follow_their_targets_in_any_order_or_subset():
    freqs = (21.0, 13.0)
    levels = stored_levels(profile_of([1, 2, np.nan], [10, 20, 30]), lines := Lines(freqs, FS), freqs)
    np.testing.assert_equal(levels.rest, [np.nan, 1])
    assert levels.gaze[lines.harmonic == 1].tolist() == [30, 10]


@pytest.mark.parametrize("damage", [{"choice": "A"}, {"choice": []}, {"rest": None}, {"gaze": {"shape": [1]}}])
def test_a_damaged_gate_in_a_profile_is_refused(damage):
    profile = profile_of([1, 1, 1], [9, 9, 9])
    with pytest.raises(HbciError, match="damaged"):
        controller(replace(profile, parts={GATE: profile.parts[GATE] | damage}))


def test_other_detectors_get_the_alert_gate_and_cannot_have_this_one():
    assert controller(detector="cca").feed(lit(8)) == controller(detector="cca", gate="alert").feed(lit(8))
    with pytest.raises(HbciError, match="only where the adaptive detector"):
        controller(detector="cca", gate="leakage")


def test_a_users_gate_keeps_a_name_that_hbci_took_later(monkeypatch):
    monkeypatch.setitem(registered, ("gate", "leakage"), None)
    hbci.register_gate("leakage", lambda *_: lambda samples: False)
    samples = lit(14, [(6, 14)], leak=0)
    assert not times_of(Commanded, controller(gate="leakage").feed(samples))
    assert times_of(Commanded, controller().feed(samples))


def decided(*spells):
    """The machine's decisions on one unbroken candidate, under each (verdict, seconds) in turn."""
    machine, evidence = CommandMachine(Settings(freqs=FREQS).targets), Evidence((1, 0, 0), 0, fresh=True, span=1)
    machine.arm(0)
    verdicts = [verdict for verdict, seconds in spells for _ in range(round(4 * seconds))]
    return [each for i, verdict in enumerate(verdicts) for each in machine.step(Reading(i / 4, evidence, verdict))]


def test_a_hold_that_the_gate_doubts_goes_on_but_is_not_renewed():
    holds = [each for each in decided((Verdict(unproven=True), 5), (PASS, 1)) if isinstance(each, Held)]
    assert len(holds) == 23
    assert [each.t for each in holds if each.renewed] == [5]


def test_a_second_look_gives_a_second_command_though_the_light_showed_all_along():
    assert times_of(Commanded, decided((PASS, 3), (AWAY, 3), (PASS, 3))) == [0, 6]


def test_leakage_does_not_use_up_the_longest_hold():
    assert max(times_of(Held, decided((AWAY, LONGEST_HOLD), (PASS, 5)))) > LONGEST_HOLD + 4


def judged(cases, profiles=None, **settings):
    """The readings and spans of each run."""
    for case in cases:
        recording, spans = case.load()
        events = replay(recording, Settings(freqs=NEAR, **settings), profiles and profiles[case.person])
        yield [event for event in events if isinstance(event, Reading)], spans


def total(runs):
    settings = Settings(freqs=NEAR)
    return Tally.total(score(spans, decide(readings, settings)) for readings, spans in runs).measures(settings)


@pytest.mark.slow
def test_real_lights_in_view_seldom_command_and_the_gate_beats_its_shifted_self_and_a_higher_threshold(shared):
    cases = find_cases([shared / "data/near-lights"], {})
    runs = list(judged(cases))
    gated, shifted = total(runs), total((shift_gate(readings, 0.5), spans) for readings, spans in runs)
    assert gated["hit_pct"] >= 95
    assert gated["false_per_min"] <= 1
    for other in (shifted, total(judged(cases, gate="alert", false_rate=0.001))):
        assert other["hit_pct"] < gated["hit_pct"]
        assert other["false"] > gated["false"]


@pytest.mark.slow
def test_a_calibration_finds_real_leakage_and_its_gate_then_silences_it(shared, cli, tmp_path):
    cases, profiles = find_cases([shared / "data/near-lights"], {}), {}
    for case in (case for case in cases if "run-3" in case.name):
        path = tmp_path / f"{case.person}.json"
        flags = ("--from", shared / "data/near-lights" / case.name, "--freqs", ",".join(map(str, NEAR)), "--out", path)
        report = cli("calibrate", *flags).out
        assert "Leakage: at rest, the EEG shows" in report
        assert "smaller, dimmer or wider-spaced" in report
        assert json.loads(path.read_text())["parts"]["gate"]["choice"] == "strict+alert"
        profiles[case.person] = hbci.load_profile(path)
    measures = total(judged([case for case in cases if "run-3" not in case.name], profiles))
    assert measures["hit_pct"] >= 95
    assert measures["false_per_min"] <= 0.2
    assert measures["median_latency_s"] <= 3.3


@pytest.mark.slow
def test_regular_thumps_in_real_rest_prove_no_hold(shared):
    people = idling.riders(shared / "data/wheelchair")
    commands = [command for thumps in idling.THUMPS[1:4] for command in idling.with_added(people, thumps)]
    assert len(commands) > 10  # or the thumps were too faint to test anything
    assert not any(proved for _, proved in commands)


@pytest.mark.slow
def test_false_commands_do_not_climb_through_an_idle_hour(shared):
    rider = next(each for each in idling.riders(shared / "data/wheelchair") if each.name.startswith("sub-03_run-1"))
    times = [t for t, _ in idling.false_commands(rider.surrogate(60, 0.07), rider.channels)]
    assert sum(t > 20 * 60 for t in times) <= 15  # 35 if the detector keeps all that it learns
