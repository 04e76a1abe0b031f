"""docs/safety.md's promises, from EEG to the wheels of an emulated chair."""

import math
from dataclasses import asdict
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from ride import ride
from scenes import BEGINS_AT, scene
from support import DETECTORS, FREQS, commands_of, eeg

from hbci import Held, Reading, Settings, open_recording
from hbci.commands.safety.limits import mode_caution
from hbci.commands.types.command import STILL
from hbci.core.settings import DriveSettings
from hbci.detectors.catalog import detector_caution
from hbci.sim.person import Mind, Traits

ALPHA_BAND = (8.57, 10.0, 12.0, 15.0)
FASTEST = {"speed": 0.6, "turn_speed": 1, "acceleration": 1.5}
COMMANDS = ["forward", "left", "right", "back"]
ROUNDING = 1.01  # the wire carries whole mm/s


def within(low, high):
    return st.one_of(st.sampled_from([high, low]), st.floats(low, high))


drives = st.fixed_dictionaries(
    {
        "speed": within(0.02, 0.6),
        "turn_speed": within(0.05, 1),
        "acceleration": within(0.05, 1.5),
        "step_distance": within(0.02, 0.45),
        "step_angle": within(2, 90),
        "latch_limit": within(0.5, 60),
    }
)
detections = st.fixed_dictionaries(
    {
        "gate": st.sampled_from(["A", "alert", "B", "alert/C"]),
        "false_rate": st.sampled_from([10, 10, 1, 1e-4]),
        "threshold": st.sampled_from([0, None]),
        "hold": st.sampled_from([1.5, 0, 0.5, 30]),
        "window": st.sampled_from([2, 2, 10]),
        "step": st.sampled_from([0.25, 0.25, 0.1, 2]),
    }
).flatmap(lambda some: st.sampled_from([some, some | {"window": 0.5, "step": 0.5}]))


@cache
def real_idle(path, seconds=math.inf):
    recording = open_recording(path)
    samples = recording.read(0, round(min(recording.length, seconds * recording.fs)))
    return {"samples": samples, "fs": recording.fs, "channels": recording.channels}


def assert_bounded(bench, drive, detector):
    limits = DriveSettings(**drive).limits(Settings(freqs=[9], commands=["stop"]).targets)
    times = np.array([at for at, _ in bench.chair.orders])
    speeds = np.array([(motion.linear, motion.angular) for _, motion in bench.chair.orders])
    tops = np.array([limits.speed, limits.turn_speed])
    assert (np.abs(speeds) <= tops + 0.001).all()
    gains = np.abs(speeds[1:]) - np.abs(speeds[:-1]) * (speeds[1:] * speeds[:-1] > 0)
    assert (gains <= np.diff(times)[:, None] * limits.acceleration * tops / limits.speed + 0.0011).all()
    assert not bench.trips[0].metres and not bench.trips[0].degrees
    renewals = [event.t for event in bench.events if isinstance(event, Held) and event.renewed]
    for trip, end in zip(bench.trips, [*(trip.at for trip in bench.trips[1:]), math.inf], strict=True):
        if limits.mode == "latched":
            assert mode_caution(limits)
            assert not bench.moving_between(trip.at + limits.latch_limit + 0.1, end)
            continue
        proofs = 1 + sum(trip.at < at < end for at in renewals) * bool(detector_caution(detector))
        proofs = proofs if limits.mode == "hold" else 1
        assert trip.worst_metres <= 0.5 * proofs * ROUNDING
        assert trip.worst_degrees <= (drive["step_angle"] if mode_caution(limits) else 30) * proofs * ROUNDING


def check_any_settings(signals, detector, mode, freqs, examples):
    moved = []

    @settings(max_examples=examples)
    @given(st.sampled_from(signals), drives, detections, st.permutations(COMMANDS))
    @example(signals[0], FASTEST | {"step_angle": 30}, {"gate": "A", "false_rate": 10, "threshold": 0}, COMMANDS)
    def check(signal, drive, detection, commands):
        commands = [*commands[: len(freqs) - 1], "stop" if mode == "latched" else commands[-1]]
        drive = drive | {"mode": mode}
        bench = ride(**signal(), freqs=freqs, commands=commands, detector=detector, drive=drive, **detection)
        assert_bounded(bench, drive, detector)
        moved.append(any(motion != STILL for _, motion in bench.trace))

    check()
    assert any(moved), "no false command was ever made, so nothing was tested"


detectors_and_modes = pytest.mark.parametrize(  # only a hold depends on what the detector does after its command
    ("detector", "mode"), [*((name, "hold") for name in DETECTORS), ("adaptive", "step"), ("fft", "latched")]
)


@pytest.mark.slow
@detectors_and_modes
def test_simulated_idling_stays_within_the_bounds_whatever_the_settings(detector, mode):
    def person(seed):
        traits = Traits(alpha=1.5, leakage=0.22)  # far more than real people leak, to provoke false commands
        return lambda: {"samples": eeg((None, 40), freqs=ALPHA_BAND, traits=traits, seed=seed)}

    check_any_settings([person(seed) for seed in range(4)], detector, mode, ALPHA_BAND, 4)


@pytest.mark.slow
@detectors_and_modes
def test_real_idling_stays_within_the_bounds_whatever_the_settings(shared, detector, mode):
    paths = sorted((shared / "data/no-flicker").glob("*_eeg.edf"), reverse=True)
    check_any_settings([lambda path=path: real_idle(path, 60) for path in paths], detector, mode, ALPHA_BAND, 8)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["hold", "step", "latched"])
@pytest.mark.parametrize("detector", ["keyboard", "covert"])
@settings(max_examples=4)
@given(drive=drives, command=st.sampled_from(COMMANDS))
def test_a_cued_detectors_command_is_never_renewed_so_it_stays_within_the_bounds(detector, mode, drive, command):
    chosen, channels, profile, samples = scene(detector)
    detection = asdict(chosen) | {"commands": ["stop", *[command] * (len(chosen.freqs) - 1)]}
    drive = drive | {"mode": mode}
    del detection["channels"]
    bench = ride(samples, channels=channels, profile=profile, onset=BEGINS_AT, drive=drive, **detection)
    assert bench.moving_between(BEGINS_AT, math.inf)
    assert_bounded(bench, drive, detector)


@pytest.mark.slow
@pytest.mark.parametrize(("freqs", "rate"), [(FREQS, 0.1), (ALPHA_BAND, 1), ((9.4, 10.5, 11.3, 14), 0.1)], ids=str)
def test_no_real_false_command_of_the_default_detector_passes_half_a_metre_or_thirty_degrees(shared, freqs, rate):
    detection = {"freqs": freqs, "false_rate": rate}  # loose enough to give some
    signals = [real_idle(path) for path in sorted((shared / "data/no-flicker").glob("*_eeg.edf"))]
    trips = []
    for signal in (signal for signal in signals if commands_of(**signal, **detection)):
        for command in ("forward", "left"):
            for drive in ({"speed": 0.02}, FASTEST):
                trips += ride(**signal, **detection, commands=[command] * len(freqs), drive=drive, tick=0.05).trips
    assert 0.1 < max(trip.worst_metres for trip in trips) <= 0.5 * ROUNDING
    assert 10 < max(trip.worst_degrees for trip in trips) <= 30 * ROUNDING


def test_a_true_gaze_goes_on_past_the_allowance():
    bench = ride(eeg((None, 6), (0, 20), (None, 4)), freqs=FREQS)
    (trip,) = bench.trips[1:]
    assert trip.metres > 2.4
    assert len(bench.moving_between(trip.at, 26)) > 0.97 * (26 - trip.at) / bench.tick
    assert not bench.moving_between(28, 30)


@pytest.mark.parametrize(
    ("mode", "gate"),
    [("hold", "alert"), ("hold", "B+alert"), ("hold", "alert/B"), ("latched", "alert/D"), ("latched", "alert")],
)
def test_a_rider_who_turns_drowsy_stops_within_a_second_of_the_gate_objecting(mode, gate):
    samples = eeg((None, 30), (0, 6), (Mind(0, drowsy=True), 30))
    drive = {"mode": mode, "latch_limit": 60}
    bench = ride(samples, freqs=FREQS, commands="forward,left,stop", gate=gate, drive=drive)
    objected = [e.t for e in bench.events if isinstance(e, Reading) and "drowsy" in e.verdict.unfit]
    assert bench.moving_between(objected[0] - 0.5, objected[0])
    assert not any(bench.moving_between(t + 0.1, t + 0.25) for t in objected)
    assert "drowsy" in bench.loop.view.held_back.text


@pytest.mark.parametrize("gate", ["B", "C", "D", "alert+C"])
def test_the_papers_gates_judge_only_the_onset(gate):
    bench = ride(eeg((None, 30), (0, 20)), freqs=FREQS, gate=gate)
    began = bench.trips[1].at
    assert any(not e.verdict.passed for e in bench.events if isinstance(e, Reading) and e.t > began)
    assert bench.trips[1].metres > 0.9 * 0.15 * (50 - began)


@pytest.mark.parametrize(("mode", "metres"), [("step", 0.3), ("latched", 0.15 * 3)])
def test_a_move_that_a_blink_interrupts_resumes(mode, metres):
    samples = eeg((None, 6), (0, 4), (None, 8), traits=Traits(snr=17, muscle_per_minute=0, blinks_per_minute=0)).copy()
    ((t, _),) = commands_of(samples)
    samples[:, round((t + 0.3) * 256) :][:, :90] += 400 * np.hanning(90)
    bench = ride(samples, freqs=FREQS, commands="forward,left,stop", drive={"mode": mode, "latch_limit": 4.5})
    assert any("blink" in event.trouble for event in bench.events if isinstance(event, Reading))
    assert bench.trips[1].metres == pytest.approx(metres, abs=0.01 if mode == "step" else 0.12)
