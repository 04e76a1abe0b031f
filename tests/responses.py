"""Measures responses to flicker with no detector, in real and simulated people alike.

`python tests/responses.py DATA_FOLDER` prints the figures in docs/simulation.md, and those on frequencies in
docs/results.md. It takes about a minute.

The measure is excess power: how far the power at a harmonic exceeds that 1 to 2 Hz to either side, as a multiple of the
latter. It is taken in 2 s windows, after the posterior channels are whitened by their background. The same harmonic's
excess during gazes at other targets is subtracted, which removes alpha and the estimate's own bias. Harmonics above
47.5 Hz, and those with steady interference, are left out. A person's strength is the sum over six harmonics, averaged
over the targets. Sixteen simulated people are measured alike, with each set's targets, electrodes and sampling rate.
"""

import re
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from hbci.bench.cases import SimulatedCase, find_cases
from hbci.dsp.snr import NEIGHBOURS, excess_power, line_covariances
from hbci.inputs.files.recording import windows_of

SETS = {"screen": ("emotiv", "unicorn", "ganglion"), "leds": ("wheelchair", "slow-led")}
BANDS = {"screen": ((6, 8), (8.5, 10), (12, 15)), "leds": ((5, 8), (13, 21))}  # Hz, of the targets
HARMONICS = np.arange(1, 7)
HIGHEST = 47.5  # Hz; above this the mains is among a line's neighbours
SHARED = 0.7  # Hz between two lines that a 2 s window mixes
INTERFERENCE = 3.0  # excess power at a line while nobody looks at its target
SIMULATED = 16  # people for each set


class Subject(NamedTuple):
    fs: float
    channels: tuple
    windows: dict  # (windows, channels, samples) by the target looked at; None is idle

    @property
    def freqs(self):
        return sorted(filter(None, self.windows))


def subject(runs):
    windows = {}
    for recording, spans in runs:
        rows = [row for row, name in enumerate(recording.channels) if re.match(r"(EEG )?[OP]|Right AUX", name)]
        for span in (span for span in spans if span.condition != "closed"):
            whole = (w for w in windows_of(recording, [span], rows) if np.isfinite(w).all() and np.diff(w).any())
            windows.setdefault(span.freq, []).extend(whole)
    channels = tuple(recording.channels[row] for row in rows)
    return Subject(recording.fs, channels, {freq: np.array(some) for freq, some in windows.items() if some})


@cache
def real(folder):
    cases = find_cases([folder], {})
    people = dict.fromkeys(case.person for case in cases)
    return [subject(case.load() for case in cases if case.person == person) for person in people]


def simulated(folder, stimulus):
    """People with that set's targets, electrodes and sampling rate."""
    freqs = sorted({freq for person in real(folder) for freq in person.freqs})
    rig = real(folder)[0].fs, real(folder)[0].channels
    cases = (SimulatedCase(freqs, seed, 6 * len(freqs), 0, *rig, stimulus=stimulus) for seed in range(SIMULATED))
    return [subject([case.load()]) for case in cases]


def response(person):
    """By target, each harmonic's excess power less that during gazes elsewhere; NaN where it cannot be measured."""
    result = {}
    for freq in person.freqs:
        lines, elsewhere = freq * HARMONICS, []
        for other in set(person.freqs) - {freq}:
            shared = np.abs(lines[:, None] - other * np.arange(1, 9)).min(axis=1) <= SHARED
            elsewhere.append(np.ma.array(excess_power(person.windows[other], person.fs, lines), mask=shared))
        null = np.ma.array(elsewhere).mean(axis=0).filled(0)
        excess = excess_power(person.windows[freq], person.fs, lines) - null
        result[freq] = np.where((lines > HIGHEST) | (null > INTERFERENCE), np.nan, excess)
    return result


def strengths(responses):
    """Each person's response, summed over the harmonics and averaged over the targets."""
    return np.array([np.mean([np.nansum(lines) for lines in person.values()]) for person in responses])


def shares(responses, band):
    """Each harmonic's share of the response to the targets in a band."""
    rows = [lines for person in responses for freq, lines in person.items() if band[0] <= freq <= band[1]]
    means = np.ma.masked_invalid(rows).mean(axis=0).filled(0)
    return means / means.sum()


@cache
def compared(data, stimulus):
    """The responses of the real people, and of simulated people on their rigs in the same proportions."""
    people, models = [], []
    for folder in (data / name for name in SETS[stimulus]):
        people += map(response, real(folder))
        models += [response(person) for person in simulated(folder, stimulus)] * len(real(folder))
    return people, models


def line_powers(person):
    """Excess power in a gaze and while idle, along the strongest direction of each target's first two harmonics."""
    powers = []
    for freq in person.freqs:
        gazing, idle = (line_covariances(person.windows[key], person.fs, [freq, 2 * freq]) for key in (freq, None))
        for line in range(2):
            best = eigh(gazing[0][line], gazing[1][line])[1][:, -1]
            along = [[(best.conj() @ part[line] @ best).real for part in state] for state in (gazing, idle)]
            powers.append([signal / noise - 1 for signal, noise in along])
    return np.mean(powers, axis=0)


def whitened_powers(windows, background, fs, lines):
    """(windows, lines), for each channel on average, in units of the power beside each line in `background`."""
    times = np.arange(windows.shape[2] - 1) / fs
    waves = np.exp(-2j * np.pi * np.outer(times, np.add.outer(lines, [0, *NEIGHBOURS]).ravel()))
    spectra = (np.diff(windows) @ waves).reshape(*windows.shape[:2], len(lines), -1)
    at_lines = spectra[..., 0] / np.sqrt((np.abs(spectra[..., 1:]) ** 2).mean(axis=(1, 3)))[:, None]
    whitening = np.linalg.inv(line_covariances(background, fs, lines)[1])
    return np.einsum("wcl,lcd,wdl->wl", at_lines.conj(), whitening, at_lines).real / windows.shape[1]


def separation(person, freq):
    """d': how far a gaze raises the power summed over harmonics, in standard deviations of that sum without one."""
    if freq not in person.windows:
        return np.nan
    unrelated = [other for other in person.freqs if max(freq, other) % min(freq, other)]
    without = np.concatenate([person.windows[key] for key in ([None] if None in person.windows else unrelated)])
    lines = freq * HARMONICS[freq * HARMONICS <= HIGHEST]
    lines = lines[excess_power(without, person.fs, lines) <= INTERFERENCE]
    gazing, null = (whitened_powers(w, without, person.fs, lines).sum(axis=1) for w in (person.windows[freq], without))
    return (gazing.mean() - null.mean()) / null.std()


def show(label, values, digits=1):
    print(f"{label:34}", *(f"{value:6.{digits}f}" for value in values))


def print_population(data):
    for name in (*SETS["screen"], "muse", *SETS["leds"]):
        show(f"{name}: each person", np.sort(strengths(map(response, real(data / name)))))
    for stimulus, bands in BANDS.items():
        for kind, responses in zip(("real", "simulated"), compared(data, stimulus), strict=True):
            show(f"{stimulus}, {kind}: 10 25 50 75 90%", np.percentile(strengths(responses), [10, 25, 50, 75, 90]))
            for band in bands:
                show(f"  shares at {band} Hz, %", 100 * shares(responses, band), 0)
    powers = np.array([line_powers(person) for person in real(data / "wheelchair")])
    gazing, idle = powers.mean(axis=0)
    error = powers[:, 1].std(ddof=1) / np.sqrt(len(powers))
    show("gaze, idle, its error, leakage", [gazing, idle, error, np.sqrt(idle / gazing)], 3)


def print_frequencies(data):
    for name in (*SETS["screen"], "slow-led"):
        people = real(data / name)
        show(f"{name}: Hz", freqs := sorted({freq for person in people for freq in person.freqs}), 2)
        table = np.ma.masked_invalid([[separation(person, freq) for freq in freqs] for person in people])
        show("  mean d'", table.mean(axis=0), 2)
        within = table - table.mean(axis=1, keepdims=True)
        show("  its error within people", (within.std(axis=0, ddof=1) / np.sqrt(table.count(axis=0))).filled(np.nan), 2)
    show("idle: Hz", freqs := np.arange(7, 15, 0.5))
    idle = [(p.windows[None], p.fs) for name in ("no-flicker", "eyes", "emotiv") for p in real(data / name)]
    bursts = [np.percentile(whitened_powers(windows, windows, fs, freqs), 99, axis=0) for windows, fs in idle]
    show("  99th percentile, mean person", np.mean(bursts, axis=0))
    show("  99th percentile, worst person", np.max(bursts, axis=0))


if __name__ == "__main__":
    print_population(Path(sys.argv[1]))
    print_frequencies(Path(sys.argv[1]))
