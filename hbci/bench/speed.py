"""Time per step and per file on one thread, beside MetaBCI where it is installed; and cost over a long stream."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from hbci.bench.estimates import Estimate
from hbci.control.controller import Controller
from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.settings import Settings
from hbci.detectors.catalog import make_detector
from hbci.dsp.filterbank import band_weights, sub_bands
from hbci.dsp.window import Window
from hbci.inputs.files.export import export
from hbci.inputs.files.recording import Recording
from hbci.sim.person import OCCIPITAL_MONTAGE, Person
from hbci.sim.script import Performance, endless_script

FS, WINDOW, STEP = 256, 512, 64
THREE, FORTY = (13.0, 17.0, 21.0), tuple(round(8 + 0.2 * index, 1) for index in range(40))
NO_PEER = "MetaBCI is not installed, so there is no peer; docs/benchmarks.md says how to add it"
_PEER = "MetaBCI FBSCCA"
_STEPS, _ROUNDS = 400, 5
_FILE_SECONDS = 300  # about as long as a recorded run


Lines = Iterator[tuple[str, list[Estimate]]]  # each line to print, with what it measured


def timings(measure: str, rounds: Mapping[str, Iterable[float]]) -> list[Estimate]:
    """The estimates of each contender's rounds."""
    each = ((name, number, value) for name, values in rounds.items() for number, value in enumerate(values, start=1))
    return [Estimate(name, f"round {number}", measure, float(value)) for name, number, value in each]


def has_peer() -> bool:
    return find_spec("metabci") is not None


def compare() -> Lines:
    yield "Milliseconds per step: 8 channels, 2 s windows, 256 Hz, one thread, simulated EEG", []
    for name, freqs, ours in (("fbcca", FORTY, _fbcca), ("whole default controller", THREE, _controller)):
        samples = _performance(freqs).take(WINDOW + STEP * _STEPS * _ROUNDS)
        contenders = [(ours(freqs, samples), _STEPS), *([(_peer(freqs, samples), 4)] if has_peer() else [])]
        # Taking turns gives both the same weather; the median drops a disturbed round.
        rounds = [[_time(step, turn * _STEPS, count) for step, count in contenders] for turn in range(_ROUNDS)]
        mine, *theirs = np.median(rounds, axis=0)
        versus = "".join(f"; MetaBCI FBSCCA {peer:.1f}; {peer / mine:.0f} times faster" for peer in theirs)
        measured = timings(f"A step of {name}, ms", dict(zip(("hbci", _PEER), np.transpose(rounds), strict=False)))
        yield f"{name}, {len(freqs)} targets: {mine:.2f}{versus}", measured
    yield _compare_replay()
    if not has_peer():
        yield NO_PEER, []


def _compare_replay() -> tuple[str, list[Estimate]]:
    """Time `hbci replay` as a user meets it. The peer is charged only for its steps, and a few stand for them all."""
    samples = _performance(THREE).take(_FILE_SECONDS * FS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated_eeg.fif"
        export(Recording.from_array(path.name, samples, FS, OCCIPITAL_MONTAGE), path)
        command = [sys.executable, "-m", "hbci", "replay", str(path), "--json", "--freqs", ",".join(map(str, THREE))]
        started = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        mine = time.perf_counter() - started
    line = f"Seconds to replay a {_FILE_SECONDS} s FIF file, with start-up and reading: {mine:.2f}"
    if not has_peer():
        return line, timings("Replay, s", {"hbci": [mine]})
    step, steps = _peer(THREE, samples), (samples.shape[1] - WINDOW) // STEP
    peer = np.median([_time(step, turn * 4, 4) for turn in range(_ROUNDS)]) * steps / 1000
    line += f"; MetaBCI FBSCCA's steps alone {peer:.1f}; {peer / mine:.0f} times faster"
    return line, timings("Replay, s", {"hbci": [mine], _PEER: [peer]})


def endurance(hours: int) -> Lines:
    performance = _performance(THREE)
    controller = Controller(Settings(freqs=THREE), fs=FS, channels=OCCIPITAL_MONTAGE)
    controller.arm()
    for hour in range(1, hours + 1):
        spent = 0.0
        for _ in range(60):
            minute, started = performance.take(60 * FS), time.process_time()
            controller.feed(minute)
            spent += time.process_time() - started
        measured = Estimate("hbci", f"hour {hour}", "Processor time an hour, s", spent)
        yield f"hour {hour}: {spent:.1f} s of processor time{_peak_memory()}", [measured]


def _peak_memory() -> str:
    if sys.platform == "win32":
        return ""
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"; peak memory {peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB"


def _performance(freqs: Sequence[float]) -> Performance:
    return Performance(Person(freqs), endless_script(len(freqs), 0))


def _time(step: Callable[[int], object], first: int, count: int) -> float:
    started = time.perf_counter()
    for index in range(first, first + count):
        step(index * STEP)
    return 1000 * (time.perf_counter() - started) / count


def _fbcca(freqs: Sequence[float], samples: Floats) -> Callable[[int], object]:
    detector = make_detector(Settings(freqs=freqs, detector="fbcca"), Stream(FS, OCCIPITAL_MONTAGE))
    good = np.ones(len(samples), bool)
    return lambda start: detector.update(Window(start / FS, samples[:, start : start + WINDOW], STEP, good))


def _controller(freqs: Sequence[float], samples: Floats) -> Callable[[int], object]:
    controller = Controller(Settings(freqs=freqs), fs=FS, channels=OCCIPITAL_MONTAGE)
    controller.arm()
    controller.feed(samples[:, :WINDOW])
    return lambda start: controller.feed(samples[:, WINDOW + start : WINDOW + start + STEP])


def peer_filter_bank(freqs: Sequence[float], fs: float, count: int) -> tuple[Any, Floats]:
    """MetaBCI's filters and weights for the same bands as ours. It is GPL, and is only ever a peer."""
    from metabci.brainda.algorithms.decomposition.base import generate_filterbank

    bands = sub_bands(freqs, fs, count)
    stops = [(low - 2, high + 10) for low, high in bands]
    return generate_filterbank(bands, stops, fs, order=4, rp=0.5), band_weights(len(bands))


def _peer(freqs: Sequence[float], samples: Floats) -> Callable[[int], object]:
    from metabci.brainda.algorithms.decomposition import FBSCCA
    from metabci.brainda.algorithms.decomposition.base import generate_cca_references

    filters, weights = peer_filter_bank(freqs, FS, 5)
    model = FBSCCA(filters, filterweights=weights)
    references = generate_cca_references(list(freqs), FS, WINDOW / FS, n_harmonics=5)
    model.fit(samples[None, :, :WINDOW], np.zeros(1), Yf=references)
    return lambda start: model.predict(samples[None, :, start : start + WINDOW])
