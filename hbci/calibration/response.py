"""Fits a person's response from labelled gazes, and keeps it only if it wins on gazes that it has not seen."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hbci.calibration.held_out import Trace, trace
from hbci.calibration.scoring import Tally
from hbci.calibration.verdicts import judge
from hbci.core.arrays import Complexes
from hbci.core.profile import Part, Profile
from hbci.core.settings import Settings
from hbci.core.spans import Span
from hbci.detectors.adaptive.detector import AdaptiveDetector
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.response import Lesson, Response
from hbci.detectors.adaptive.stored import pack_memory
from hbci.detectors.adaptive.tuning import LENGTHS, SNR_WINDOW, Tuning
from hbci.inputs.files.recording import Labelled

_SOONER = 0.05  # s; a smaller gain in mean latency is a tie
_BEYOND_LUCK = 2  # hits by which a fit must lead if no target is seen to work
_REACTION = 0.5  # s from a cue until the response is there


class Example(NamedTuple):
    """A lesson from a labelled gaze."""

    span: Span
    lesson: Lesson
    background: Complexes  # (lines, channels, channels) at the time


Taught = list[Example]


def study(run: Labelled, base: Profile, settings: Settings) -> tuple[Trace, Taught]:
    """Trace a run with the unfitted detector, and keep each labelled gaze's windows as that detector saw them."""
    last, taught = run.recording.seconds - settings.step, []
    pieces = deque(sorted(_pieces(run.spans, base.freqs, last), key=lambda piece: piece[0]))

    def take_lessons(detector: AdaptiveDetector, t: float) -> None:
        while pieces and pieces[0][0] <= t:
            _, seconds, span, target = pieces.popleft()
            if (lesson := detector.lesson(target, seconds)) and (background := detector.background()) is not None:
                taught.append(Example(span, lesson, background))

    return trace(run, base, settings, take_lessons), taught


def _pieces(spans: Sequence[Span], freqs: Sequence[float], last: float) -> Iterator[tuple[float, float, Span, int]]:
    """(end, seconds, span, target) for the parts of each gaze, cut back from its end to fit the longest window."""
    for span in spans:
        for target in (index for index, freq in enumerate(freqs) if span.is_plain_gaze(freq)):
            start, end = span.onset + _REACTION, min(span.end, last)
            while end - start >= SNR_WINDOW:
                yield end, min(end - start, LENGTHS[-1]), span, target
                end -= LENGTHS[-1]


def fit_response(taught: Taught, base: Profile) -> Part:
    """Each target's template, and each line's scalp pattern. Neither depends on the unit or the sampling rate."""
    lines = Lines(base.freqs, base.fs)
    memory = Response(lines, len(base.channels), Tuning()).study([example.lesson for example in taught])
    background = np.mean([example.background for example in taught], axis=0) if taught else None
    return pack_memory(memory, background, lines, base.freqs, base)


def advantages(without: Tally, fitted: Tally) -> list[str]:
    """The reported figures on which the fitted response is ahead; none if it is behind on the whole, or only lucky."""
    gain = fitted.merit - without.merit
    responds = any(verdict.works for verdict in judge(fitted, sorted({gaze.freq for gaze in fitted.gazes})))
    leads = {
        "more hits": len(fitted.hit_latencies) > len(without.hit_latencies),
        "fewer wrong": fitted.wrong < without.wrong,
        "fewer false": fitted.false < without.false,
        "sooner": round(without.mean_latency - fitted.mean_latency, 2) >= _SOONER,
    }
    return [words for words, lead in leads.items() if lead] if gain >= (0 if responds else _BEYOND_LUCK) else []


def contest_report(without: Tally, fitted: Tally) -> list[str]:
    won, lost = advantages(without, fitted), "does not win, so the detector will learn as it goes instead"
    outcome = f"wins ({', '.join(won)}), and will be used" if won else lost
    return [
        f"Held out, uncalibrated: {without.described()}",
        f"Held out, calibrated:   {fitted.described()}",
        f"The fitted response {outcome}.",
    ]
