"""Streams that fall behind, and timestamps on other clocks."""

import os
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from support import FREQS, wait_until

from hbci.app.parts import source_for
from hbci.checkup.finding import Grade
from hbci.checkup.links import check_arrivals
from hbci.core.config import RunConfig
from hbci.inputs.live.stamps import SenderClock
from hbci.inputs.live.stream_check import StreamCheck
from hbci.inputs.source import Chunk

FS = 250
UPTIME, UNIX = 50_000.0, 1.8e9


def arrivals(streamed, seconds, every=0.1, jitter=0.0):
    """`streamed(t)` is the seconds of EEG delivered by then."""
    times = np.arange(1, round(seconds / every)) * every
    counts = np.diff(np.floor(streamed(times) * FS), prepend=0).astype(int)
    times = times + np.random.default_rng(0).uniform(0, jitter, len(times))
    return [(now, Chunk(np.empty((0, count)))) for now, count in zip(times.tolist(), counts, strict=True) if count]


def problems(arrived):
    """When there was one, and what, after the rate has been measured."""
    monitor = StreamCheck(FS)
    return {now: monitor.problem for now, chunk in arrived if monitor.note(chunk, now) or (monitor.problem and now > 3)}


SLOW = {
    "92%": lambda t: 0.92 * t,
    "95%": lambda t: 0.95 * t,
    "98%": lambda t: 0.98 * t,
    "ramp": lambda t: t - 1e-4 * t**2,
    "after a while": lambda t: t - 0.05 * np.maximum(t - 150, 0),
}


@pytest.mark.parametrize("every", [0.1, 0.5])
@pytest.mark.parametrize("how", SLOW)
def test_a_slow_backlog_is_stale_and_stays_so(how, every):
    arrived = arrivals(SLOW[how], 200, every)
    found = problems(arrived)
    first = min(found, default=arrived[-1][0])
    assert 0.59 < first - SLOW[how](first) < 0.8
    assert "too slowly" in found[first]
    assert list(found) == [now for now, _ in arrived if now >= first]


@pytest.mark.parametrize("silence", [0, 2])
def test_a_slow_backlog_is_owed_until_it_is_made_up(silence):
    owed = ([0, 20, 100, 100 + silence, 300, 340], [0, 1.6, 1.6, 1.6 + silence, 1.6 + silence, 0])
    arrived = arrivals(lambda t: t - np.interp(t, *owed), 400)
    found = problems(arrived)
    assert all(now in found for now, _ in arrived if 10 < now < 320)
    assert max(found) < 340


HONEST = {
    "a slow crystal": (lambda t: 0.995 * t, 0.2, 0.1),
    "a fast crystal": (lambda t: 1.02 * t, 0.2, 0.1),
    "half-second bursts": (lambda t: 0.997 * t, 0.5, 0.05),
    "uncounted loss": (lambda t: 0.997 * t - 0.048 * (t // 15), 0.2, 0.05),
}


@pytest.mark.slow
@pytest.mark.parametrize("how", HONEST)
def test_an_honest_amplifier_runs_for_hours(how):
    streamed, every, jitter = HONEST[how]
    assert not problems(arrivals(streamed, 2 * 3600, every, jitter))


def test_bursts_that_are_read_in_two_parts_are_not_a_backlog():
    whole = arrivals(lambda t: 0.995 * t, 300, 0.5)
    parts = [(slice(5), 0), (slice(5, None), 0.01)]
    split = [(now + wait, Chunk(chunk.samples[:, part])) for now, chunk in whole for part, wait in parts]
    assert not [problem for problem in problems(split).values() if "stale" in problem]


def test_samples_lost_in_a_silence_are_a_fault_that_passes():
    found = problems(arrivals(lambda t: t - np.clip(t - 20, 0, 3), 120))
    assert 23 < min(found) < max(found) < 29


@pytest.mark.parametrize("every", [0.02, 0.5])
@pytest.mark.parametrize("share", [0.5, 0.92, 0.98, 0.987, 0.993, 0.997, 1, 1.05, 1.2])
def test_check_fails_the_rates_that_a_run_would_fault_on(share, every):
    arrived = arrivals(lambda t: share * t, 100, every, jitter=0.01)
    heard = [arrival for arrival in arrived if arrival[0] < 8]
    grade = next(check_arrivals([*heard, (8, Chunk(np.empty((0, 0))))], FS)).grade
    assert (grade is Grade.FAIL) == bool(problems(arrived))


def packets(is_lost, seconds=600, pace=1.0, size=12):
    """Each with the time that it was sent."""
    times = (np.arange(1, seconds * FS / size) * size / FS / pace).tolist()
    return [(now, Chunk(np.empty((0, size)))) for now in times if not is_lost(now)]


def stamped(sent):
    return [(now + 0.01, replace(chunk, age=0.01, stamp=now)) for now, chunk in sent]


def by_chance(share):
    rng = np.random.default_rng(0)
    return lambda now: now > 3 and rng.random() < share


def two_dropouts(now):
    return 6 < now < 6.35 or 13 < now < 13.35


@pytest.mark.parametrize("pace", [1, 0.997])
def test_packet_loss_without_stamps_is_never_owed(pace):
    for is_lost in (two_dropouts, lambda now: now % 3.9 < 0.048):
        assert not [text for text in problems(packets(is_lost, pace=pace)).values() if "stale" in text]


def test_random_packet_loss_without_stamps_strands_nobody():
    sent = packets(by_chance(0.012), 1200, 0.997)
    assert len(problems(sent)) < 0.01 * len(sent)


def test_half_a_second_lost_on_a_slow_crystal_is_a_fault_that_passes():
    assert max(problems(packets(lambda now: 100 < now < 100.5, pace=0.997))) < 106


def test_a_ragged_dropout_without_stamps_is_a_fault_that_passes():
    found = problems(packets(lambda now: 100 < now < 102 or 102.1 < now < 102.45 or 102.6 < now < 102.95))
    assert 102 <= min(found) < max(found) < 109


@pytest.mark.parametrize("size", [1, 12])
def test_loss_that_the_stamps_prove_is_no_fault(size):
    for is_lost in (two_dropouts, by_chance(0.05)):
        assert not problems(stamped(packets(is_lost, 100, size=size)))


@pytest.mark.parametrize("stamps", [list, stamped], ids=["no stamps", "stamped when pushed"])
@pytest.mark.parametrize("pace", [0.92, 0.95])
def test_a_senders_own_queue_is_owed_even_after_it_stops_growing(pace, stamps):
    growing = packets(lambda _: False, 30, pace)
    steady = [(growing[-1][0] + now, chunk) for now, chunk in packets(lambda _: False, 100)]
    found = problems(arrived := stamps(growing + steady))
    assert 0.59 < min(found) * (1 - pace) < 0.8
    assert list(found) == [now for now, _ in arrived if now >= min(found)]


@pytest.mark.parametrize(("pace", "rate_grade"), [(1, Grade.OK), (0.95, Grade.FAIL)])
def test_check_reports_holes_as_loss_and_not_as_a_wrong_rate(pace, rate_grade):
    heard = packets(lambda now: 3.8 < now < 3.9, 8, pace)
    rate, loss, *_ = check_arrivals([*heard, (heard[-1][0], Chunk(np.empty((0, 0))))], FS)
    assert (rate.grade, loss.grade) == (rate_grade, Grade.WARN)
    assert loss.saw.startswith("24 of")


@pytest.mark.parametrize("follows", [False, True], ids=["sender keeps its timeline", "sender follows"])
@pytest.mark.parametrize("late", [0.05, 0.5, 3])
@pytest.mark.parametrize("step", [2, -2, 7200])
def test_a_step_of_the_wall_clock_changes_no_age(step, late, follows):
    clock = SenderClock()
    for t in np.arange(0, 100, 0.05):
        age = late + np.clip(t - 60, 0, 1)
        stamp = UNIX + t - age + step * (follows and t - age > 30)
        found = clock.age(stamp, now=UPTIME + t, unix_now=UNIX + t + step * (t > 30))
        assert found == pytest.approx(age, abs=0.02), t


def ages(stamp_at, seconds, clock=None, start=0):
    clock, times = clock or SenderClock(), np.arange(start, start + seconds, 0.5)
    return np.array([clock.age(stamp_at(t), now=UPTIME + t, unix_now=UNIX + t) for t in times])


@pytest.mark.parametrize("zero", [UPTIME, UNIX, 0, UPTIME + 5, UNIX + 5, 1e12])
def test_lateness_shows_on_any_clock_and_is_not_forgiven(zero):
    found = ages(lambda t: zero + t - np.clip(t - 10, 0, 3), 1000)
    assert found[:20] == pytest.approx(0, abs=0.01)
    assert found[30:] == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize("old", [3, 30, 1800])
@pytest.mark.parametrize("zero", [UPTIME, UNIX])
def test_samples_that_are_old_from_the_start_are_stale_on_a_known_clock(zero, old):
    assert ages(lambda t: zero + t - old, 100) == pytest.approx(old)


@pytest.mark.parametrize("pace", [0.995, 1.005])
def test_a_foreign_clock_may_drift(pace):
    assert ages(lambda t: pace * t, 7200).max() < 0.01


@pytest.mark.parametrize("zero", [-105, UPTIME, UNIX])
def test_a_sender_may_restart_on_another_clock(zero):
    ages(lambda t: t, 100, clock := SenderClock())
    assert ages(lambda t: zero + t, 10, clock, start=105).max() < 0.01


def outlet(name, kinds):
    import pylsl

    info = pylsl.StreamInfo(name, "any", 2, FS, "double64", name)
    info.set_channel_types(kinds)
    return pylsl.StreamOutlet(info)


CLOCKS = {"Unix": time.time, "ahead": lambda: time.monotonic() + 1e6, "behind": lambda: time.monotonic() - 1e6}


@pytest.mark.realtime
@pytest.mark.parametrize("clock", CLOCKS)
def test_an_lsl_stream_on_a_foreign_clock_is_fresh_until_it_is_late(clock):
    sender = outlet(name := f"{clock}-{os.getpid()}", ["EEG", "EEG"])
    with closing(source_for(RunConfig.of(source=f"lsl:{name}", freqs=FREQS))) as source:
        source.open()

        def age_of(stamp):
            sender.push_sample([1, 2], stamp)
            return wait_until(lambda: (chunk := source.read()).samples.size and chunk).age

        wait_until(lambda: 0 <= age_of(CLOCKS[clock]()) < 0.2)
        age_of(last := CLOCKS[clock]())
        time.sleep(1)
        assert age_of(last + 1 / FS) > 0.6


@pytest.mark.realtime
@pytest.mark.parametrize("clock", CLOCKS)
def test_gaze_on_a_foreign_clock_is_seen(clock):
    sender = outlet(name := f"eyes-{clock}-{os.getpid()}", ["ScreenX", "ScreenY"])
    with closing(source_for(RunConfig.of(source="sim", freqs=FREQS, gaze=f"lsl:{name}"))) as source:
        source.open()
        wait_until(
            lambda: sender.push_sample([1, 2], CLOCKS[clock]()) or [1, 2] in source.read().samples[-3:-1].T.tolist()
        )
