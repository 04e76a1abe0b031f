"""Idling that is hard to stay silent through, made from the wheelchair data.

`python tests/idling.py FOLDER` prints the figures in docs/results.md for thumps, steady lines and hours of rest.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.signal import stft

from hbci import Commanded, Controller, Held, Settings
from hbci.bench.cases import find_cases
from hbci.sim.artefacts import Line, Thumps, with_artefacts

FREQS, FS = (13, 17, 21), 256
THUMPS = [Thumps(1.0), Thumps(1.18), Thumps(1.0, 0.005), Thumps(1.3), Thumps(2.125), Thumps(1.0, 0, 36)]


def in_microvolts(eeg):
    """EEG of an unknown unit, as the wheelchair data's is, scaled to 10 µV."""
    return eeg * (10 / np.median(eeg.std(axis=1)))


def pieces_of(eeg, fs, spans):
    """Each span's EEG, less the second in which the last span's response fades."""
    return [eeg[:, round((span.onset + 1) * fs) : round(span.end * fs)] for span in spans]


def joined(pieces):
    """The pieces end to end, with no step between them."""
    return np.cumsum(np.hstack([np.diff(piece) for piece in pieces]), axis=1)


class Rider:
    """One run of the wheelchair data."""

    def __init__(self, case):
        recording, self.spans = case.load()
        self.name, self.channels = case.name, recording.channels
        self.eeg = in_microvolts(recording.read(0, recording.length))

    def pieces(self, freq):
        return pieces_of(self.eeg, FS, [span for span in self.spans if span.freq == freq])

    def rest(self):
        return joined(self.pieces(None))

    def response(self, freq, hz):
        """The complex amplitude at each channel of the line at `hz`, in gazes at `freq`."""
        lines = np.array(
            [2 * (p * np.exp(-2j * np.pi * hz * np.arange(p.shape[1]) / FS)).mean(1) for p in self.pieces(freq)]
        )
        sizes, patterns = np.linalg.eigh(lines.T @ lines.conj() / len(lines))
        return np.sqrt(sizes[-1]) * patterns[:, -1]

    def surrogate(self, minutes, leakage, seed=0):
        """Yields minutes of Gaussian noise with the rest's cross-spectrum, and this share of each target's response."""
        rng, times = np.random.default_rng(seed), np.arange(60 * FS) / FS
        spectra = np.dstack([stft(p, FS, detrend="linear", boundary=None, padded=False)[2] for p in self.pieces(None)])
        roots = np.linalg.cholesky(np.einsum("afn,bfn->fab", spectra, spectra.conj()) + 1e-9 * np.eye(len(self.eeg)))
        roots = roots[np.rint(np.fft.rfftfreq(len(times), 1 / FS)).astype(int)]
        roots *= np.sqrt(len(times) * FS / 3 / spectra.shape[2])  # Hann's window has 1.5 Hz of noise bandwidth
        lines = [(freq * n, self.response(freq, freq * n)) for freq in FREQS for n in (1, 2)]
        leak = leakage * sum((size[:, None] * np.exp(2j * np.pi * hz * times)).real for hz, size in lines)
        for _ in range(minutes):
            white = rng.normal(size=(len(roots), len(self.eeg), 2)).view(complex)
            yield np.fft.irfft((roots @ white)[..., 0].T, len(times)) + leak


def riders(folder):
    return [Rider(case) for case in find_cases([folder], {})]


def false_commands(chunks, channels, **settings):
    """Each command's time, and whether it was proved."""
    controller, commands = Controller(Settings(freqs=FREQS, **settings), fs=FS, channels=channels), []
    controller.arm()
    for event in (event for chunk in chunks for event in controller.feed(chunk)):
        if isinstance(event, Commanded):
            commands.append([event.t, False])
        elif isinstance(event, Held) and event.renewed:
            commands[-1][1] = True
    return commands


def with_added(people, artefact):
    return [
        command
        for seed, rider in enumerate(people)
        for command in false_commands([with_artefacts(rider.rest(), FS, artefact, seed=seed)], rider.channels)
    ]


def by_hour(rider, hours, leakage=0.07, **settings):
    times = [t for t, _ in false_commands(rider.surrogate(60 * hours, leakage), rider.channels, **settings)]
    return np.histogram(times, 3600 * np.arange(hours + 1))[0].tolist()


if __name__ == "__main__":
    everyone = riders(Path(sys.argv[1]))
    print(f"{sum(rider.rest().shape[1] for rider in everyone) / FS / 60:.1f} minutes of rest")
    for added in [Line(13, 0), *THUMPS, Line(13, 1.2)]:
        found = with_added(everyone, added)
        print(added, len(found), "false,", sum(proved for _, proved in found), "proved", flush=True)
    for person in (each for each in everyone if "run-1" in each.name):
        print(person.name, "false in each hour:", by_hour(person, 4), flush=True)
