"""The contract that every detector and gate keeps."""

import tracemalloc
from functools import cache

import numpy as np
import pytest
from support import DETECTORS, FREQS, TOUR, commands_of, eeg, events_of

from hbci import Commanded, Controller, HbciError, Reading, Settings, State, StateChanged
from hbci.gates.catalog import GATES
from hbci.sim.person import OCCIPITAL_MONTAGE

each_detector = pytest.mark.parametrize("detector", DETECTORS)
each_part = pytest.mark.parametrize(
    "parts", [{"detector": name} for name in DETECTORS] + [{"gate": name} for name in (*GATES, "strict")], ids=str
)


def found_every_gaze(commands):
    return all(
        any(start < t < start + 8 and freq == want for t, freq in commands)
        for start, want in zip((6, 17, 28), FREQS, strict=True)
    )


@cache
def whole_tour(**parts):
    return events_of(eeg(*TOUR), **parts)


def decisions(events):
    return [(event.t, event.verdict) if isinstance(event, Reading) else event for event in events]


@each_part
@pytest.mark.parametrize("chunk", [1, 37, 128])
def test_chunk_size_changes_nothing(parts, chunk):
    samples = eeg(*TOUR)[:, : 14 * 256]
    assert events_of(samples, chunk=chunk, **parts) == events_of(samples, **parts)


@pytest.mark.slow
@each_part
@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e5), (1e-6, -0.3), (-1, 0)])
def test_scale_and_offset_change_nothing(parts, scale, offset):
    moved = eeg(*TOUR) * scale + offset * np.arange(1, 9)[:, None]
    assert decisions(events_of(moved, **parts)) == decisions(whole_tour(**parts))


@each_part
def test_later_samples_change_nothing(parts):
    whole = whole_tour(**parts)
    assert events_of(eeg(*TOUR)[:, : 20 * 256 + 1], **parts) == [event for event in whole if event.t <= 20]


@each_detector
def test_order_of_targets_changes_nothing(detector):
    assert commands_of(eeg(*TOUR), detector=detector, freqs=FREQS[::-1]) == commands_of(eeg(*TOUR), detector=detector)


@each_detector
@pytest.mark.parametrize("fs", [125.0, 128.0, 250.0, 500.0, 2048.0])
def test_finds_gazes_at_any_rate(detector, fs):
    assert found_every_gaze(commands_of(eeg(*TOUR, fs=fs), fs=fs, detector=detector, gate="A"))


@each_detector
@pytest.mark.parametrize("layout", ["one", "duplicate", "average reference"])
def test_finds_gazes_whatever_the_rank(detector, layout):
    samples = eeg(*TOUR)
    samples = {"one": samples[:1], "duplicate": samples[[0, 0, 1, 2]], "average reference": samples - samples.mean(0)}[
        layout
    ]
    names = [f"E{index}" for index in range(len(samples))]
    assert found_every_gaze(commands_of(samples, channels=names, detector=detector, gate="A"))


@each_part
@pytest.mark.parametrize("junk", [np.nan, np.inf, 0.0])
def test_no_command_rests_on_missing_samples_and_it_recovers(parts, junk):
    samples = eeg(*TOUR).copy()
    samples[:, 6 * 256 : 14 * 256] = junk
    commands = commands_of(samples, **parts)
    assert not [t for t, _ in commands if 6.5 <= t <= 15]
    assert [t for t, _ in commands if t > 17]


@pytest.mark.parametrize("gate", GATES)
@pytest.mark.parametrize("rows", [[0], [0, 1], [0, 0, 0]])
def test_gates_can_pass_with_few_channels(gate, rows):
    events = events_of(eeg(*TOUR)[rows], channels=[f"E{index}" for index in range(len(rows))], gate=gate)
    assert any(event.verdict.passed for event in events if isinstance(event, Reading))


def test_time_is_that_of_the_newest_sample():
    controller = Controller(Settings(freqs=FREQS), fs=256, channels=["Oz"])
    assert controller.feed(eeg(*TOUR)[:1, :512]) == []
    assert controller.feed(eeg(*TOUR)[:1, 512:513])[0].t == 2.0


def test_chunk_of_the_wrong_shape_is_refused():
    with pytest.raises(HbciError, match=r"\(2 channels, samples\), not \(100, 2\)"):
        Controller(Settings(freqs=FREQS), fs=256, channels=["O1", "O2"]).feed(np.zeros((100, 2)))


def test_the_wake_pattern_switches_control_off_and_on():
    pattern = [(1, 4), (2, 4), (1, 4), (None, 4)]
    events = events_of(eeg((None, 6), *pattern, (0, 5), (None, 12), *pattern, (0, 5)), wake="left,21,left")
    switches = [e for e in events if isinstance(e, StateChanged) and (e.state is State.ASLEEP or e.reason == "awake")]
    assert [event.state for event in switches] == [State.ASLEEP, State.IDLE]
    assert [event.command for event in events if isinstance(event, Commanded)] == ["left", "right", "forward"]


@pytest.mark.slow
def test_memory_stays_flat():
    controller, sizes = Controller(Settings(freqs=FREQS), fs=256, channels=OCCIPITAL_MONTAGE), []
    controller.arm()
    samples = eeg(*TOUR * 8)
    tracemalloc.start()
    for part in np.array_split(samples, 4, axis=1):
        controller.feed(part)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[1] < 50_000
