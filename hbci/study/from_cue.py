"""Classifies each trial afresh from its cue, by methods A to D of Diez et al. 2015, sections 3.1 to 3.3."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hbci.core.arrays import Floats
from hbci.core.channels import Stream, choose_channels, electrode
from hbci.core.settings import Settings
from hbci.dsp.window import Window
from hbci.gates.rhythms import RhythmMeter
from hbci.gates.slopes import keeps_falling, second_half_is_lower

WINDOW, STEP, LOWEST = 2.0, 0.25, 3.0  # s, s, and the Hz at which their amplifier cut off
HOLDS, METHODS = (1.0, 1.5, 2.0), ("A", "B", "C", "D")
_FALL = 4  # values over which C's and D's three-point derivative must be negative for 0.5 s


class Steps(NamedTuple):
    """What each window of a stretch of EEG holds. A window with a gap has no leader, which is -1."""

    leaders: list[int]
    tbr: list[float]
    alpha: list[float]


class Decision(NamedTuple):
    target: int | None
    seconds: float  # from the end of the first window, less a step
    validations: int  # times that a detection was put to the attention test


def occipital(channels: Sequence[str]) -> list[int]:
    """O1, Oz and O2, or else the usual channels."""
    usual = choose_channels(channels)
    return [row for row in usual if electrode(channels[row]) in ("O1", "OZ", "O2")] or usual


def steps_of(ssvep: Floats, attention: Floats, fs: float, freqs: Sequence[float]) -> Steps:
    """Slide a window over two (channels, samples) arrays: one for the SSVEP, and one for the rhythms."""
    length = round(WINDOW * fs)
    starts = np.rint(np.arange(0, ssvep.shape[1] - length + 0.5, STEP * fs)).astype(int)
    if not starts.size:
        return Steps([], [], [])
    waves = np.exp(-2j * np.pi * np.outer(np.arange(length) / fs, freqs))
    powers = (np.abs(sliding_window_view(ssvep, length, axis=1)[:, starts] @ waves) ** 2).mean(axis=0)
    meter = RhythmMeter(Settings(freqs=freqs), Stream(fs, ()), exclude_stimulus=False)
    good = np.ones(len(attention), bool)
    rhythms = [meter.measure(Window(0.0, attention[:, start : start + length], 0, good)) for start in starts]
    return Steps(
        np.where(powers.max(axis=1) > 0, powers.argmax(axis=1), -1).tolist(),
        [each.tbr if each else math.nan for each in rhythms],
        [each.relative_alpha if each else math.nan for each in rhythms],
    )


def detections(steps: Steps, method: str, hold: float) -> Iterator[tuple[int, int, bool]]:
    """(step, target, whether it is validated), at each step by which one target has led for `hold` seconds."""
    needed, lead = round(hold / STEP), 0
    for index, leader in enumerate(steps.leaders):
        lead = lead + 1 if index and leader == steps.leaders[index - 1] else 1
        if leader >= 0 and lead >= needed:
            values = (steps.alpha if method == "D" else steps.tbr)[: index + 1]
            passes = second_half_is_lower(values[-needed:]) if method == "B" else keeps_falling(values[-_FALL:])
            yield index, leader, method == "A" or passes


def decide(steps: Steps, method: str, hold: float) -> Decision:
    """The first validated detection."""
    tries = 0
    for tries, (index, target, is_valid) in enumerate(detections(steps, method, hold), start=1):
        if is_valid:
            return Decision(target, (index + 1) * STEP, tries)
    return Decision(None, math.nan, tries)


def count_commands(steps: Steps, method: str, hold: float) -> int:
    """In a stretch with no cue, where the lead starts again after each command."""
    count = 0
    while (decision := decide(steps, method, hold)).target is not None:
        used = round(decision.seconds / STEP)
        count, steps = count + 1, Steps(steps.leaders[used:], steps.tbr[used:], steps.alpha[used:])
    return count
