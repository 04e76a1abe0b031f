"""Replays a calibration's runs so that each third of the spans is scored by what was fitted to the other two."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from hbci.calibration.scoring import Tally, decide, score
from hbci.calibration.verdicts import is_fair_test
from hbci.commands.types.events import PASS, Evidence, Reading
from hbci.control.controller import controller_for
from hbci.control.replay import check_usable
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.core.spans import Span
from hbci.detectors.adaptive.detector import AdaptiveDetector
from hbci.detectors.adaptive.likelihood import Strengths
from hbci.detectors.adaptive.lines import Lines
from hbci.gates.alert import AlertGate
from hbci.gates.gate import AllOf
from hbci.gates.leakage import LeakageGate, Levels
from hbci.gates.stored import ALERT, STRICT
from hbci.inputs.files.recording import Labelled

FOLDS = 3


class Trace(NamedTuple):
    """What the detector and the `alert` gate made of a run, from which any of the gates can be tried."""

    spans: Sequence[Span]
    readings: Sequence[Reading]
    strengths: Sequence[Strengths | None]


@dataclass
class _Playback:
    """Stands in for the detector before the leakage gate."""

    lines: Lines
    evidence: Evidence
    strengths: Strengths | None = None


def trace(
    run: Labelled, profile: Profile, settings: Settings, watch: Callable[[AdaptiveDetector, float], None] | None = None
) -> Trace:
    """Run the detector through a recording. `watch` is given it, and the time, after each step."""
    recording, settings = run.recording, replace(settings, detector="adaptive", gate="a")
    controller = controller_for(settings, recording.stream, replace(profile, parts={}))
    detector, alert = AdaptiveDetector(settings, controller.stream, profile), AlertGate(settings, controller.stream)
    readings, strengths = [], []
    for window in (window for chunk in recording.chunks() for window in controller.windows(chunk)):
        readings.append(Reading(window.t, detector.update(window), alert.update(window), window.trouble))
        strengths.append(detector.strengths)
        if watch:
            watch(detector, window.t)
    check_usable(recording, settings, [reading.trouble for reading in readings])
    return Trace(run.spans, readings, strengths)


def held_spans(spans: Sequence[Span], fold: int) -> list[Span]:
    """Whole spans, with each label's dealt out in turn."""
    return sorted(spans, key=lambda span: span.freq or 0)[fold::FOLDS]


def tally(
    folds: Iterable[Sequence[Trace]], gate: str, levels: Sequence[Levels], lines: Lines, settings: Settings
) -> Tally:
    """Score each fold's traces on its held spans, behind one of the gates that a calibration may choose."""
    return Tally.total(
        score(
            each.spans,
            decide(_gated(each, gate, levels[fold], lines, settings.step), settings),
            set(filter(is_fair_test, held_spans(each.spans, fold))),
        )
        for fold, traces in enumerate(folds)
        for each in traces
    )


def _gated(run: Trace, gate: str, levels: Levels, lines: Lines, step: float) -> Sequence[Reading]:
    if gate == ALERT:
        return run.readings
    playback, readings = _Playback(lines, Evidence(())), []
    leakage = LeakageGate(playback, step, levels, strict=gate == STRICT)
    for reading, playback.strengths in zip(run.readings, run.strengths, strict=True):
        playback.evidence = reading.evidence
        verdict = leakage.judge(reading.t, is_clean=not reading.trouble)
        readings.append(
            reading if verdict is PASS else replace(reading, verdict=AllOf.join([verdict, reading.verdict]))
        )
    return readings
