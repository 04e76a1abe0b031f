"""What the default detector promises a weak responder, and what it must not take for a gaze."""

import json

import numpy as np
import pytest
from support import FREQS, eeg

from hbci import Commanded, Controller, Held, Rejected, Settings
from hbci.core.profile import Profile
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.response import Memory
from hbci.detectors.adaptive.stored import LESSONS, pack_memory
from hbci.sim.person import OCCIPITAL_MONTAGE, Traits

FS, BACK, FRONT = 128, ("O1", "Oz", "O2"), ("F3", "F4")


def noise(channels, seconds, seed=0):
    return np.random.default_rng(seed).normal(size=(channels, seconds * FS))


def wave(freq, start, end, seconds, sizes=(1.0,)):
    times = np.arange(seconds * FS) / FS
    harmonics = sum(size * np.sin(2 * np.pi * freq * number * times) for number, size in enumerate(sizes, 1))
    return harmonics * ((times >= start) & (times < end))


def events(samples, names=BACK, *, fs=FS, profile=None, **settings):
    settings = Settings(**{"freqs": FREQS, "gate": "A", **settings})
    controller = Controller(settings, fs=fs, channels=names, profile=profile)
    controller.arm()
    return controller.feed(samples)


def commands(*arguments, **options):
    return [(event.t, event.command) for event in events(*arguments, **options) if isinstance(event, Commanded)]


def test_a_response_too_weak_for_any_one_window_is_heard_in_the_end():
    waits = [commands(noise(3, 40, seed) + wave(17, 5, 40, 40, (0.11, 0.08)))[0] for seed in range(4)]
    assert {command for _, command in waits} == {"left"}
    assert max(t for t, _ in waits) > 5 + 6


def test_a_low_target_is_heard_by_its_high_harmonics():
    samples = noise(3, 16) + wave(6, 8, 16, 16, (0, 0, 0, 0.4, 0, 0.4))
    assert [command for _, command in commands(samples, freqs=(6, 7, 8.5))] == ["forward"]


def shared_noise(seconds):
    return noise(5, seconds) + 8 * noise(1, seconds, seed=1) * np.array([[1], [1], [0], [1], [0.8]])


def test_the_other_channels_cancel_noise_unless_the_user_chose_the_channels():
    samples = shared_noise(30)[[0, 3, 4]]
    samples[0] += wave(17, 20, 30, 30, (0.7,))
    assert [command for _, command in commands(samples, ("Oz", *FRONT))] == ["left"]
    assert commands(samples, ("Oz", *FRONT), channels=["Oz"]) == []


@pytest.mark.parametrize("size", [0.5, 2, 20])
def test_a_wave_in_a_frontal_channel_alone_is_no_gaze(size):
    samples = shared_noise(40)
    samples[3] += wave(17, 20, 40, 40, (size,))
    assert commands(samples, (*BACK, *FRONT)) == []


def test_junk_in_a_frontal_channel_costs_no_later_command():
    samples = shared_noise(40)
    samples[:3] += wave(17, 32, 40, 40)
    samples[3, 12 * FS : 12 * FS + 12] += 1e12 * noise(1, 1)[0, :12]
    assert [command for _, command in commands(samples, (*BACK, *FRONT))] == ["left"]


@pytest.mark.parametrize("freqs", [(12, 8, 17), (10, 15, 13), (7.5, 10, 12)])
def test_leaving_stop_does_not_choose_a_target_that_shares_its_harmonic(freqs):
    for seed in range(4):
        samples = noise(3, 26, seed) + wave(freqs[0], 6, 18, 26, (1, 0.7, 0.5))
        heard = commands(samples, freqs=freqs, commands=("stop", "forward", "left"))
        assert [command for _, command in heard] == ["stop"]


def test_stop_is_heard_through_stronger_interference_which_then_stays_unheard():
    samples = noise(3, 50, seed=1) + wave(13, 6, 50, 50, (3, 1.5)) + wave(21, 20, 30, 50, (0.6, 0.3))
    assert [command for _, command in commands(samples, commands=("forward", "left", "stop"))] == ["forward", "stop"]


def test_interference_is_cut_off_and_the_rider_is_told_why():
    found = events(noise(3, 170) + wave(13, 6, 170, 170))
    assert 150 < max(event.t for event in found if isinstance(event, Held)) < 160
    assert "may be interference" in [event for event in found if isinstance(event, Rejected)][-1].reason


def test_a_weak_responders_two_minute_gaze_stays_held():
    found = events(eeg((None, 6), (1, 124), traits=Traits(snr=0.7)), OCCIPITAL_MONTAGE, fs=256, gate="alert")
    assert sum(isinstance(event, Held) for event in found) / 4 > 0.85 * 120


def test_a_profile_of_no_response_cannot_keep_a_hold_going():
    lines = Lines(FREQS, FS)
    memory = Memory.empty(len(lines), 3)
    memory.counts += 150
    profile = Profile(FREQS, BACK, FS, {LESSONS: pack_memory(memory, None, lines, FREQS, Profile(FREQS, BACK, FS))})
    found = events(noise(3, 50) + wave(13, 6, 13, 50, (0.6,)), profile=profile)
    assert 12 < max(event.t for event in found if isinstance(event, Held)) < 13 + 6


def test_many_channels_give_no_command_at_the_start():
    names = [f"E{index}" for index in range(64)]
    assert not any(commands(noise(64, 7, seed), names) for seed in range(4))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "freqs", "least_hits", "latest"),
    [
        ("emotiv", "6.67,7.5,8.57,10,12", 42, 4),
        ("unicorn", "7,8,10,13", 20, 4),
        ("slow-led", "5,6,7,8", 90, 6),
        ("ganglion", "7.5,8.57,10,12,15,30", 85, 6),
    ],
)
def test_real_people_on_cheap_rigs_are_heard(shared, cli, name, freqs, least_hits, latest):
    flags = ("--freqs", freqs, "--detector", "adaptive", "--gate", "auto", "--json", "--jobs", 1)
    folder = shared / "data" / name
    paths = sorted(folder.glob("*run-1_eeg.*")) if name == "emotiv" else [folder]  # the whole of it takes a minute
    row = json.loads(cli("bench", "trials", *paths, *flags).out)["rows"][0]
    assert row["hit_pct"] >= least_hits
    assert row["median_latency_s"] <= latest
    assert row["gaze_blocked_pct"] < 1.5 or name not in ("emotiv", "unicorn")
    assert row.get("false_per_min", 0) <= 0.15
