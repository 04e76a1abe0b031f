"""Measures how much the lights show at rest, and chooses the gate that does best on held-out spans."""

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hbci.calibration.held_out import Trace
from hbci.calibration.scoring import Tally
from hbci.core.arrays import Floats
from hbci.core.spans import Span
from hbci.detectors.adaptive.likelihood import Strengths
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.tuning import SNR_WINDOW
from hbci.gates.leakage import Levels
from hbci.gates.stored import ALERT, DEFAULT, STRICT

_FILLED = 2.5  # s into a span until a window holds nothing else
_LEAST_SECONDS = 2.0  # of such steps, from which to measure
_MOST_AT_REST = 15.0  # SNR that one window counts for, since a stray glance is not leakage
_SHOWS, _ERRORS = 1.0, 2.5  # the SNR at which a light is said to show, and its standard errors above none
_BEYOND_LUCK = 2  # hits by which a gate must lead the one that suits the leakage


class Leakage(NamedTuple):
    levels: Levels
    showing: list[int] | None  # the targets that show at rest; None with too little rest to tell


def measure(
    traces: Sequence[Trace], lines: Lines, freqs: Sequence[float], step: float, skip: Container[int] = ()
) -> Leakage:
    """Each line's SNR in labelled rests and gazes. `skip` holds the ids of spans to leave out."""

    def steps(freq: float | None) -> list[Strengths]:
        found = [
            strengths
            for run in traces
            for span in run.spans
            if _is_labelled(span, freq) and id(span) not in skip
            for reading, strengths in zip(run.readings, run.strengths, strict=True)
            if span.onset + _FILLED <= reading.t < span.end and strengths and not reading.trouble
        ]
        return found if len(found) * step >= _LEAST_SECONDS else []

    gaze = np.full(len(lines), math.nan)
    for target, freq in enumerate(freqs):
        if gazing := steps(freq):
            gaze[lines.of(target)] = np.mean([each.snr(lines.of(target)) for each in gazing], axis=0)
    if not (resting := steps(None)):
        return Leakage(Levels(np.full(len(freqs), math.nan), gaze), None)
    fundamentals = np.flatnonzero(lines.harmonic == 1)
    rest: Floats = np.minimum([each.snr(fundamentals) for each in resting], _MOST_AT_REST).mean(axis=0)
    directions = np.mean([each.directions[fundamentals] for each in resting], axis=0)
    chance = _ERRORS * np.sqrt(directions * SNR_WINDOW / (len(resting) * step))
    return Leakage(Levels(rest, gaze), np.flatnonzero(rest >= np.maximum(chance, _SHOWS)).tolist())


def _is_labelled(span: Span, freq: float | None) -> bool:
    return span.is_plain_gaze(freq) if freq else span.freq is None and span.condition != "closed"


def choose_gate(tallies: Mapping[str, Tally], leakage: Leakage) -> str:
    """The gate that suits the leakage, unless another is clearly better. A few minutes seldom show a false rate."""
    suited = STRICT if leakage.showing or tallies[ALERT].false > tallies[STRICT].false else DEFAULT
    best = max((suited, DEFAULT, STRICT, ALERT), key=lambda gate: tallies[gate].merit)
    return best if tallies[best].merit - tallies[suited].merit >= _BEYOND_LUCK else suited


def leakage_report(leakage: Leakage, lines: Lines, freqs: Sequence[float]) -> str:
    if leakage.showing is None:
        return "Leakage: too little idle time to measure it."
    if not leakage.showing:
        return "Leakage: no target shows clearly at rest."
    rest, gaze = leakage.levels.rest, leakage.levels.gaze[lines.harmonic == 1]
    sizes = (
        f"{freqs[target]:g} Hz"
        + (f" ({math.sqrt(rest[target] / gaze[target]):.1f} of a gaze's size)" if gaze[target] > rest[target] else "")
        for target in leakage.showing
    )
    return f"Leakage: at rest, the EEG shows {', '.join(sizes)}."


def gate_choice_report(tallies: Mapping[str, Tally], choice: str) -> Iterator[str]:
    for gate, tally in tallies.items():
        yield f"Held out, {f'gate {gate}:':20} {tally.described()}"
    yield f"A run with this profile will use the gate {choice}, unless --gate names another."
