"""Streams as they really arrive: late, in bursts, with holes, or not at all."""

import itertools
import os
import threading
import uuid
from contextlib import closing, contextmanager

import numpy as np
import pytest
from support import FREQS, posix_only, save_fif, wait_until

from hbci import HbciError, Settings
from hbci.app.parts import source_for
from hbci.control.controller import Controller
from hbci.core.config import RunConfig
from hbci.core.settings import InputSettings
from hbci.inputs.counters import RULES, LossCounter
from hbci.inputs.live import lsl
from hbci.inputs.live.stream_check import StreamCheck
from hbci.inputs.source import Chunk
from hbci.sim.cyton import CytonBoard
from hbci.sim.listener import Listener
from hbci.sim.sabertooth import SabertoothDriver


def collect(source, count):
    chunks = []
    wait_until(lambda: chunks.append(source.read()) or sum(chunk.samples.shape[1] for chunk in chunks) >= count)
    return np.hstack([chunk.samples for chunk in chunks]), chunks


def monitored(arrivals, fs=250):
    monitor, problems = StreamCheck(fs), []
    for now, count in arrivals:
        monitor.note(Chunk(np.zeros((1, count))), now)
        problems.append(monitor.problem)
    return problems


@pytest.mark.parametrize(
    ("board", "counters", "lost"),
    [
        ("cyton", [254, 255, 0, 1], 0),
        ("cyton", [254, 1, 2, 4], 3),
        ("cyton-daisy", [252, 254, 0, 2], 0),
        ("cyton-daisy", [252, 0, 2, 8], 3),
        ("ganglion", [99, 99, 100, 100, 0, 1, 1], 0),
        ("ganglion", [199, 199, 100, 100, 102, 102], 2),
        ("muse-2", [65535] * 12 + [0] * 12, 0),
        ("muse-2", [7] * 12 + [9] * 12, 12),
        ("unicorn", [255, 256, 258], 1),
    ],
)
def test_each_boards_counter_has_its_own_rule(board, counters, lost):
    counter, values = LossCounter(RULES[board], 250), np.array(counters, float)
    chunks = [counter.fill(part[None], part) for part in (values[:1], values[1:1], values[1:])]
    samples = np.hstack([chunk.samples for chunk in chunks])[0]
    assert sum(chunk.lost for chunk in chunks) == np.isnan(samples).sum() == lost
    assert samples[~np.isnan(samples)].tolist() == counters


def test_half_second_bursts_are_neither_stale_nor_the_wrong_rate():
    assert set(monitored((0.5 * index + 0.03 * (index % 2), 125) for index in range(40))[4:]) == {""}


def test_a_wrong_rate_is_named():
    assert "125 Hz, not the declared 250" in monitored((index / 25, 5) for index in range(100))[-1]


def test_a_backlog_is_stale_and_the_stream_can_be_trusted_again_later():
    steady = [(index / 25, 10) for index in range(300)]
    problems = monitored([*steady[:100], (7.0, 760), *steady[176:]])
    assert (problems[99], "stale" in problems[100], problems[-1]) == ("", True, "")


@pytest.mark.realtime
@posix_only
def test_brainflows_cyton_driver_gives_true_values_and_counts_loss():
    sent = iter(range(10**6))
    board = CytonBoard(lambda count: np.tile([float(next(sent)) for _ in range(count)], (8, 1)))
    board.lose = {*range(100, 103), 255, 256}
    stated = InputSettings(montage="Oz,O1,-,-,-,-,-,O2")
    with Listener(board, "pty") as listener:
        with closing(
            source_for(RunConfig.of(source=f"brainflow:cyton:{listener.url}", freqs=FREQS, montage=stated.montage))
        ) as source:
            assert source.open().channels == ("Oz", "O1", "O2")
            samples, chunks = collect(source, 300)
    expected = np.where(np.isin(np.arange(300), list(board.lose)), np.nan, np.arange(300))
    assert samples[2, :300] == pytest.approx(expected, abs=0.02, nan_ok=True)
    assert sum(chunk.lost for chunk in chunks) == 5


def test_a_board_that_will_not_open_is_explained(cli):
    with Listener(SabertoothDriver()) as link:
        result = cli(
            "run",
            "--source",
            "brainflow:cyton:/no/such/port",
            "--device",
            f"sabertooth:{link.url}",
            "--freqs",
            13,
            "--headless",
        )
    result.assert_refused("cyton", "/no/such/port", "check the port")


@contextmanager
def outlet(name, *, age=0.0, hole=0.0):
    import pylsl

    info = pylsl.StreamInfo(name, "EEG", 3, 250, "double64", name)
    info.set_channel_labels(["O1", "O2", "Trigger"])
    info.set_channel_units(["volts"] * 3)
    stream, done = pylsl.StreamOutlet(info), threading.Event()

    def push():
        count = 0
        while not done.wait(0.02):
            if stream.have_consumers():
                stamp = pylsl.local_clock() - age - hole * (count < 50)
                stream.push_chunk([[count + index] * 3 for index in range(5)], stamp)
                count += 5

    thread = threading.Thread(target=push)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def lsl_source(name):
    return closing(source_for(RunConfig.of(source=f"lsl:{name}", freqs=FREQS)))


@pytest.mark.realtime
def test_lsl_gives_each_sample_once_with_its_names_and_then_silence():
    name = f"eeg-{os.getpid()}"
    with lsl_source(name) as source:
        with outlet(name):
            stream = source.open()
            samples, _ = collect(source, 100)
        wait_until(lambda: not source.read().samples.size)
    assert (stream.fs, stream.channels, stream.volts) == (250, ("O1", "O2"), 1)
    assert set(np.diff(samples[0])) == {1}


@pytest.mark.realtime
def test_old_lsl_samples_are_stale_and_holes_are_counted():
    name, monitor = f"old-{os.getpid()}", StreamCheck(250)
    with lsl_source(name) as source, outlet(name, age=30, hole=1):
        source.open()
        samples, chunks = collect(source, 400)
    monitor.note(chunks[-1], 0)
    assert "stale" in monitor.problem
    assert 200 < np.isnan(samples[0]).sum() <= 500


@pytest.mark.realtime
def test_a_missing_lsl_stream_times_out_and_says_what_it_saw(monkeypatch):
    monkeypatch.setattr(lsl, "FIND_TIMEOUT", 1.5)
    name = f"other-{os.getpid()}"
    with outlet(name), lsl_source("nobody") as source, pytest.raises(HbciError, match=f"'nobody'.*in view:.*{name}"):
        source.open()


@pytest.mark.parametrize("name", ["sim", "file", "brainflow:synthetic"])
def test_every_source_gives_each_sample_once(name, tmp_path):
    if name == "file":
        name = f"file:{save_fif(tmp_path / 'a.fif', np.random.default_rng(0).normal(size=(8, 9999)))}"
    source, chunks = source_for(RunConfig.of(source=name, freqs=FREQS)), []
    source.close()
    stream = source.open()
    wait_until(lambda: chunks.append(source.read().samples) or sum(chunk.shape[1] for chunk in chunks) > 100)
    source.close()
    source.close()
    samples = np.hstack(chunks)
    assert np.unique(samples, axis=1).shape == (len(stream.channels), samples.shape[1])
    assert Controller(Settings(freqs=FREQS), fs=stream.fs, channels=stream.channels).feed(samples[:, :50]) == []


@pytest.mark.realtime
def test_lsl_picks_the_eeg_among_streams_of_one_name_and_tells_unnamed_channels_apart():
    import pylsl

    name, done = uuid.uuid4().hex, threading.Event()
    kinds = {"PPG": 3, "EEG": 4}
    outlets = [pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, n, 250, "double64", kind)) for kind, n in kinds.items()]

    def push():
        for count in itertools.count(0, 5):
            noise = np.random.default_rng(count).normal(size=(5, 3))
            outlets[0].push_chunk(noise)
            outlets[1].push_chunk(np.column_stack([count + np.arange(5), noise]))
            if done.wait(0.02):
                return

    (thread := threading.Thread(target=push)).start()
    try:
        for stream, channels in ((None, ("EEG2", "EEG3", "EEG4")), ("ppg", ("EEG1", "EEG2", "EEG3"))):
            with closing(source_for(RunConfig.of(source=f"lsl:{name}", freqs=FREQS, stream=stream))) as source:
                assert source.open().channels == channels
    finally:
        done.set()
        thread.join()
