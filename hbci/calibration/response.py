"""Fits a person's response from labelled gazes, and keeps it only if it wins on gazes that it has not seen."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hbci.calibration.scoring import Tally, score
from hbci.calibration.verdicts import is_fair_test, judge
from hbci.commands.types.events import Reading
from hbci.control.controller import Controller
from hbci.control.replay import replay
from hbci.core.arrays import Complexes
from hbci.core.profile import Part, Profile
from hbci.core.settings import Settings
from hbci.core.spans import Span
from hbci.detectors.adaptive.detector import AdaptiveDetector
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.response import Lesson, Response
from hbci.detectors.adaptive.stored import LESSONS, pack_memory
from hbci.detectors.adaptive.tuning import LENGTHS, SNR_WINDOW, Tuning
from hbci.inputs.files.recording import Labelled

FOLDS = 3
CONTEST_PASSES = FOLDS + 1  # replays of each run
_SOONER = 0.05  # s; a smaller gain in mean latency is a tie
_MISTAKE = 2  # hits that a wrong or false command outweighs
_BEYOND_LUCK = 2  # hits by which a fit must lead if no target is seen to work
_REACTION = 0.5  # s from a cue until the response is there


class Example(NamedTuple):
    """A lesson from a labelled gaze."""

    span: Span
    lesson: Lesson
    background: Complexes  # (lines, channels, channels) at the time


Taught = list[Example]


def lessons_in(run: Labelled, base: Profile, settings: Settings) -> Taught:
    """Each labelled gaze's windows, as the detector itself sees them when it runs through the recording."""
    recording = run.recording
    settings = replace(settings, detector="adaptive", gate="a", wake=())
    controller = Controller(settings, fs=recording.fs, channels=recording.channels, profile=base)
    detector, taught = AdaptiveDetector(settings, controller.stream), []
    pieces = deque(
        sorted(_pieces(run.spans, base.freqs, recording.seconds - settings.step), key=lambda piece: piece[0])
    )
    for window in (window for chunk in recording.chunks() for window in controller.windows(chunk)):
        detector.update(window)
        while pieces and pieces[0][0] <= window.t:
            _, seconds, span, target = pieces.popleft()
            if (lesson := detector.lesson(target, seconds)) and (background := detector.background()) is not None:
                taught.append(Example(span, lesson, background))
    return taught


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


def contest(runs: Sequence[Labelled], taught: Taught, base: Profile, settings: Settings) -> tuple[Tally, Tally]:
    """(without, with) a fitted response, on each third of the spans in turn while fitted to the other two."""
    settings = replace(settings, detector="adaptive", gate="a", wake=())
    folds = [_folds(run.spans) for run in runs]

    def tally(run: Labelled, profile: Profile, spans: Iterable[Span]) -> Tally:
        decisions = [event for event in replay(run.recording, settings, profile) if not isinstance(event, Reading)]
        return score(run.spans, decisions, set(filter(is_fair_test, spans)))

    fitted = []
    for fold in range(FOLDS):
        unseen = {id(span) for held in folds for span in held[fold]}  # by identity, since runs may have equal spans
        rest = [example for example in taught if id(example.span) not in unseen]
        profile = replace(base, parts={LESSONS: fit_response(rest, base)})
        fitted += [tally(run, profile, held[fold]) for run, held in zip(runs, folds, strict=True)]
    return Tally.total(tally(run, base, run.spans) for run in runs), Tally.total(fitted)


def mean_latency(tally: Tally) -> float:
    """The hits' mean latency in seconds, rounded as it is reported; NaN with no hits."""
    return round(float(np.mean(tally.hit_latencies)), 2) if tally.hit_latencies else np.nan


def advantages(without: Tally, fitted: Tally) -> list[str]:
    """The reported figures on which the fitted response is ahead; none if it is behind on the whole, or only lucky."""
    mistakes = fitted.wrong + fitted.false - without.wrong - without.false
    gain = len(fitted.hit_latencies) - len(without.hit_latencies) - _MISTAKE * mistakes
    responds = any(verdict.works for verdict in judge(fitted, sorted({gaze.freq for gaze in fitted.gazes})))
    leads = {
        "more hits": len(fitted.hit_latencies) > len(without.hit_latencies),
        "fewer wrong": fitted.wrong < without.wrong,
        "fewer false": fitted.false < without.false,
        "sooner": round(mean_latency(without) - mean_latency(fitted), 2) >= _SOONER,
    }
    return [words for words, lead in leads.items() if lead] if gain >= (0 if responds else _BEYOND_LUCK) else []


def contest_report(without: Tally, fitted: Tally) -> list[str]:
    def described(tally: Tally) -> str:
        speed = f" in {mean_latency(tally):.2f} s" if tally.hit_latencies else ""
        return f"{len(tally.hit_latencies)} of {tally.trials} hits{speed}, {tally.wrong} wrong, {tally.false} false"

    won, lost = advantages(without, fitted), "does not win, so the detector will learn as it goes instead"
    outcome = f"wins ({', '.join(won)}), and will be used" if won else lost
    return [
        f"Held out, uncalibrated: {described(without)}",
        f"Held out, calibrated:   {described(fitted)}",
        f"The fitted response {outcome}.",
    ]


def _folds(spans: Sequence[Span]) -> list[set[Span]]:
    """Whole spans, with each label's dealt out in turn."""
    ordered = sorted(spans, key=lambda span: span.freq or 0)
    return [set(ordered[fold::FOLDS]) for fold in range(FOLDS)]
