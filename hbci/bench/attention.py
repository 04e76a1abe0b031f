"""Scores the four trained attention systems, each figure beside its chance level from shuffled labels."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from hbci.bench.cases import Case
from hbci.bench.estimates import Estimate, Source
from hbci.bench.report import attention as pictures
from hbci.calibration.attention import accuracy, examples_of, held_out, shuffled
from hbci.calibration.lateral import lateral_trials
from hbci.core.channels import choose_channels, is_side_channel
from hbci.core.errors import HbciError
from hbci.core.profile import Profile
from hbci.core.settings import LATERAL, Settings
from hbci.detectors.lateral import approaches
from hbci.detectors.lateral.features import by_window, fisher_scores
from hbci.gates.trained import focus, monitor, overt
from hbci.gates.trained.system import Example, System
from hbci.inputs.files.recording import Labelled

SHUFFLES = 3


@dataclass
class PersonResult:
    person: str
    figures: dict[str, tuple[float, float]] = field(default_factory=dict)  # the value and its chance level
    html: str = ""


def evaluate(
    system: str, cases: Sequence[Case], settings: Settings, distracted: str | None, report: bool
) -> PersonResult:
    runs, result = [case.load() for case in cases], PersonResult(cases[0].person)
    if distracted:
        for index, (recording, spans) in enumerate(runs):
            condition = "distracted" if distracted in cases[index].name else "focused"
            runs[index] = Labelled(recording, [replace(span, condition=condition) for span in spans])
    first = runs[0].recording.with_pairs(settings.channels)
    everything = [name for name in first.channels if not is_side_channel(name)] if system == "focus" else []
    rows = choose_channels(first.channels, settings.channels or everything)
    base = Profile(settings.freqs, [first.channels[row] for row in rows], first.fs)
    sections = {"monitor": _monitor, "overt": _overt, LATERAL: _lateral, "focus": _focus}[system](runs, base, result)
    result.html = sections() if report else ""
    return result


def _score(result: PersonResult, name: str, system: System, examples: Sequence[Example], base: Profile) -> Any:
    if not (guesses := held_out(system, examples, base)):
        system.fit(examples, base)  # says what is missing, if anything is
        raise HbciError(f"{result.person} has too few labelled spans to hold any out")
    chance = [accuracy(held_out(system, shuffled(examples, seed), base)) for seed in range(SHUFFLES)]
    result.figures[name] = (accuracy(guesses), float(np.mean(chance)))
    return guesses


def _monitor(runs: Sequence[Labelled], base: Profile, result: PersonResult) -> Any:
    examples = examples_of(monitor.SYSTEM, runs, base)
    for name in (None, *monitor.CLASSIFIERS):
        _score(result, name or "chosen", replace(monitor.SYSTEM, fit=partial(monitor.fit, only=name)), examples, base)
    # A perfect eye tracker: it calls every gaze attentive.
    sets = (examples, shuffled(examples, 0))
    real, chance = (accuracy([(e, "attentive" if e.span.freq else "inattentive") for e in some]) for some in sets)
    result.figures["gaze only"] = (real, chance)
    return str


def _overt(runs: Sequence[Labelled], base: Profile, result: PersonResult) -> Any:
    examples = examples_of(overt.SYSTEM, runs, base)
    guesses = _score(result, ", ".join(sorted({example.state for example in examples})), overt.SYSTEM, examples, base)
    if any(example.span.eccentricity is not None for example, _ in guesses):
        system, figures = replace(overt.SYSTEM, load=partial(overt.load, distance=True)), []
        for some in (examples, shuffled(examples, 0)):
            placed = [(e, e.span.eccentricity, guess) for e, guess in held_out(system, some, base)]
            classed = [(replace(e, state=overt.distance_class(d)), guess) for e, d, guess in placed if d is not None]
            figures.append(accuracy(classed))
        result.figures["near, moderate, far"] = (figures[0], figures[1])
    return lambda: pictures.overt_section(result.person, examples, base)


def _focus(runs: Sequence[Labelled], base: Profile, result: PersonResult) -> Any:
    examples, guesses = examples_of(focus.SYSTEM, runs, base), []
    for inputs in ("eeg", "gaze", "both") if examples and "GAZEX" in examples[0].epoch.side else ("eeg",):
        guesses = _score(result, inputs, replace(focus.SYSTEM, fit=partial(focus.fit, inputs=inputs)), examples, base)
    return lambda: pictures.focus_section(result.person, guesses, base.fs)


def _lateral(runs: Sequence[Labelled], base: Profile, result: PersonResult) -> Any:
    points, right, _ = lateral_trials(runs, base)
    shuffles, curves = [np.random.default_rng(seed).permutation(right) for seed in range(SHUFFLES)], {}
    for name in approaches.APPROACHES:
        real, *chance = (approaches.evaluate(name, points, labels) for labels in (right, *shuffles))
        result.figures[name], curves[name] = (real.auc, float(np.mean([item.auc for item in chance]))), real.over_time
        if name in ("A2", "A3"):
            peaks = [item.over_time.max() for item in chance]
            result.figures[f"{name} peak"] = (real.over_time.max(), float(np.mean(peaks)))
    scores = fisher_scores(by_window(points), right).reshape(-1, *points.shape[1:3])
    return lambda: pictures.lateral_section(
        result.person, curves, scores, base.channels, *approaches.consistency(points, right)
    )


def estimates_of(results: Sequence[PersonResult], measure: str) -> list[Estimate]:
    estimates = []
    for result in results:
        for name, (value, chance) in result.figures.items():
            estimates += Source(name, result.person).plain(measure, value)
            estimates += Source(f"{name}, labels shuffled", result.person).plain(measure, chance)
    return estimates


def summary_table(results: Sequence[PersonResult]) -> list[list[str]]:
    names = list(dict.fromkeys(name for result in results for name in result.figures))
    values = np.array([[result.figures.get(name, (np.nan, np.nan)) for name in names] for result in results])
    labelled = zip([*(result.person for result in results), "mean"], [*values, np.nanmean(values, axis=0)], strict=True)
    rows = ([person, *(f"{value:.2f} ({chance:.2f})" for value, chance in row)] for person, row in labelled)
    return [["Person", *names], *rows]
