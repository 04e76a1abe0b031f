"""Rodrigue et al. 2015, Table 1: divided attention while reading, from EEG, from the eyes, and from both."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from hbci.bench.estimates import Estimate, Source, values_of
from hbci.bench.report.page import COLOURS
from hbci.core.arrays import TINY, Floats
from hbci.core.channels import is_side_channel
from hbci.core.errors import HbciError
from hbci.dsp.epochs import Epoch
from hbci.dsp.fixations import eye_features
from hbci.dsp.offline import cut
from hbci.gates.trained import focus
from hbci.study.reports.participant import Participant, Run, is_whole
from hbci.study.reports.parts import NOT_GIVEN, Analysis, Part, mean_cell, people_table, pooled

ACCURACY, STATES, INPUTS = "Balanced accuracy, %", ("focused", "distracted"), ("EEG", "Eyes", "Both")
_EYE_SECONDS, _LEAST_RATING, _FOLDS, _FEWEST = 4.0, 4, 4, 8  # the last is epochs of each state
_TASKS = {
    (1, "speed"): "I, speed reading",
    (1, "pages"): "I, pages",
    (2, "speed"): "II, speed reading",
    (2, "pages"): "II, pages",
}
# The means of their three people: for each of INPUTS, in all, when focused and when distracted.
_PAPER = {
    "I, speed reading": ((93.9, 94.3, 93.4), (65.6, 64.0, 67.0), (94.8, 95.4, 93.9)),
    "I, pages": ((96.8, 97.5, 96.2), (69.8, 64.4, 74.9), (96.1, 97.5, 94.2)),
    "II, speed reading": ((76.1, 75.0, 77.5), (70.8, 71.8, 69.8), (81.8, 79.2, 84.4)),
    "II, pages": ((79.6, 80.9, 78.3), (73.1, 67.1, 79.0), (85.2, 85.3, 85.1)),
}
_RATING, _MISCOUNT = "Distraction, from 1 to 9", "Error in counting the colour"
_PAPER_RATINGS = {"II, speed reading": "5.8", "II, pages": "5.2"}


class _Example(NamedTuple):
    bands: Floats  # (bands, channels, samples)
    eyes: Floats | None
    place: tuple[float, float]  # where the eyes pointed
    state: str
    session: tuple[int, float]
    share: float  # of the way through its span


@dataclass
class Rodrigue(Analysis):
    details: list[Estimate] = field(default_factory=list)
    # By task: each held-out epoch's EEG features in one fold, or its place; and its state, true or decoded.
    components: dict[str, tuple[Floats, Any]] = field(default_factory=dict)
    places: dict[str, tuple[Floats, Any]] = field(default_factory=dict)


def analyse(person: Participant) -> Rodrigue:
    result, tasks = Rodrigue(person.name), dict[str, list[_Example]]()
    runs = person.runs()
    channels = list(person.channels) or [name for name in runs[0].recording.channels if not is_side_channel(name)]
    for number, run in enumerate(runs):
        for task, example in _examples(run, number, channels):
            tasks.setdefault(task, []).append(example)
    for task, examples in sorted(tasks.items()):
        if min(sum(example.state == state for example in examples) for state in STATES) >= _FEWEST:
            _classify(person, result, task, examples)
        else:
            person.notes.append(f"experiment {task} has too little of one state, and is left out")
    if not result.estimates:
        raise HbciError("their labels lack 10 s each of the conditions focused and distracted")
    answers: dict[tuple[str, str], list[float]] = {}
    for run, event in ((own, event) for own in runs for event in own.events):
        given, right = event.number("response"), event.number("answer")
        if given is not None and (event.name == "response/rating" or right is not None):
            key = _task_of(run, event.labels["trial"]), _RATING if right is None else _MISCOUNT
            answers.setdefault(key, []).append(abs(given - (right or 0)))
    result.details += [
        e for (task, name), v in answers.items() for e in Source(task, person.name).plain(name, fmean(v))
    ]
    return result


def _task_of(run: Run, trial: object) -> str:
    read = (event for event in run.events if event.labels["trial"] == trial and "reading" in event.labels)
    return next((_TASKS.get((int(e.number("experiment") or 0), str(e.labels["reading"])), "all") for e in read), "all")


def _examples(run: Run, number: int, channels: Sequence[str]) -> Iterator[tuple[str, _Example]]:
    """Half-overlapping epochs. Noises that were rated as hardly distracting are left out, as in the paper."""
    spans = [span for span in run.spans if span.condition in STATES and span.duration >= focus.SECONDS]
    if not spans:
        return
    fs, samples, tracks = run.recording.fs, run.filtered(channels, 0.16, 50, order=3), run.tracks()
    ratings = {
        event.labels["trial"]: event.number("response") for event in run.events if event.name == "response/rating"
    }
    onsets = [np.arange(span.onset, span.end - focus.SECONDS + 1e-6, focus.SECONDS / 2).tolist() for span in spans]
    cuts = [cut(samples, fs, times, focus.SECONDS) for times in onsets]
    cuts = [epochs - epochs.mean(axis=2, keepdims=True) for epochs in cuts]
    usual = np.median([size for epochs in cuts for size in epochs[is_whole(epochs)].std(axis=(1, 2))] or [1.0])
    for span, times, epochs in zip(spans, onsets, cuts, strict=True):
        trial = run.event_of(span).labels.get("trial", span.onset)
        if span.condition == "distracted" and (ratings.get(trial) or _LEAST_RATING) < _LEAST_RATING:
            continue
        task = _task_of(run, trial)
        for index in np.flatnonzero(is_whole(epochs)):
            end = round((times[index] + focus.SECONDS) * fs)
            side = {name: track[max(0, end - round(_EYE_SECONDS * fs)) : end] for name, track in tracks.items()}
            if (bands := focus.band_signals(Epoch(0.0, epochs[index] / usual, side))) is not None:
                place = (side["GAZEX"][-1], side["GAZEY"][-1]) if side else (np.nan, np.nan)
                eyes, session = eye_features(side, fs) if side else None, (number, float(trial))
                yield task, _Example(bands, eyes, place, span.condition, session, index / len(times))


def _folds(person: Participant, task: str, examples: Sequence[_Example]) -> Any:
    """Whole sessions are held out, since neighbouring epochs share samples and drift."""
    sessions = {state: sorted({e.session for e in examples if e.state == state}) for state in STATES}
    if (count := min(_FOLDS, *map(len, sessions.values()))) > 1:
        fold = {session: index % count for state in STATES for index, session in enumerate(sessions[state])}
        return np.array([fold[example.session] for example in examples])
    person.notes.append(f"experiment {task} has one session of a state, so it may be the sessions that are told apart")
    return np.array([int(2 * example.share) for example in examples])


def _classify(person: Participant, result: Rodrigue, task: str, examples: Sequence[_Example]) -> None:
    has_eyes = np.array([example.eyes is not None for example in examples])
    folds, states = _folds(person, task, examples), np.array([e.state for e in examples])[person.order(len(examples))]
    bands = np.array([example.bands for example in examples])
    eyes = np.array([np.zeros(6) if example.eyes is None else example.eyes for example in examples])
    guesses = {name: np.full(len(examples), "", states.dtype) for name in INPUTS}
    for held in (folds == fold for fold in np.unique(folds)):
        if len(set(states[~held])) < 2:
            continue
        eeg = np.log((focus.spatial_filters(bands[~held], states[~held]) @ bands).var(axis=3) + TINY).reshape(
            len(bands), -1
        )
        for name, features, usable in zip(
            INPUTS, (eeg, eyes, np.hstack([eeg, eyes])), (True, has_eyes, has_eyes), strict=True
        ):
            trains, tests = ~held & usable, held & usable
            if len(set(states[trains])) == 2 and tests.any():
                model = focus.svm(1 / features.shape[1]).fit(features[trains], states[trains])
                guesses[name][tests] = model.predict(features[tests])
        if held.sum() > 2:
            result.components[task] = PCA(2).fit_transform(scale(eeg[held])), states[held]
    for name, guessed in guesses.items():
        source, judged = (
            Source(f"{task}: {name}", person.name),
            [(states == state) & (guessed != "") for state in STATES],
        )
        if all(members.any() for members in judged):
            rates = [100 * np.mean(guessed[members] == states[members]) for members in judged]
            by_fold = [
                np.mean(guessed[own] == states[own])
                for f in np.unique(folds)
                if (own := (folds == f) & (guessed != "")).any()
            ]
            result.estimates += source.around(ACCURACY, float(np.mean(rates)), [100 * share for share in by_fold])
            result.details += [
                e for state, rate in zip(STATES, rates, strict=True) for e in source.plain(f"{state}, %", rate)
            ]
    if has_eyes.any():
        result.places[task] = np.array([example.place for example in examples]), guesses["Both"]


def parts(analyses: Sequence[Rodrigue]) -> Iterator[Part]:
    estimates = [*pooled(analyses), *(estimate for analysis in analyses for estimate in analysis.details)]
    tasks = [task for task in (*_PAPER, "all") if values_of(estimates, f"{task}: EEG", ACCURACY)]
    table = [["Experiment", "From", ACCURACY, "Paper", "Focused, %", "Paper", "Distracted, %", "Paper"]]
    for task, (index, name) in ((task, pair) for task in tasks for pair in enumerate(INPUTS)):
        ours = [
            mean_cell(estimates, f"{task}: {name}", measure) for measure in (ACCURACY, "focused, %", "distracted, %")
        ]
        theirs = [f"{share:g}" for share in _PAPER[task][index]] if task in _PAPER else [NOT_GIVEN] * 3
        table.append([task, name, *(cell for pair in zip(ours, theirs, strict=True) for cell in pair)])
    note = "Guessing gives 50%. Whole sessions are held out; the paper's folds mix epochs, which scores higher."
    yield Part("Table 1: telling divided attention", note, table)
    table = [["Experiment", _RATING, "Paper", _MISCOUNT]]
    for task in tasks:
        rating, miscount = (mean_cell(estimates, task, measure) for measure in (_RATING, _MISCOUNT))
        table.append([task, rating, _PAPER_RATINGS.get(task, "-"), miscount])
    yield Part("Answers", "The summaries are in the events tables, as response/text.", table)
    columns = {task: (f"{task}: EEG", ACCURACY) for task in tasks}
    note = "The intervals are across the folds."
    yield Part("Each person's accuracy from EEG, %", note, people_table(estimates, columns, digits=0))

    first = analyses[0]
    for title, found, names, verb in (
        ("Figure 2: the EEG's features", first.components, ("First principal component", "Second component"), "Truly"),
        ("Figure 3: where attention was divided", first.places, ("Across the screen", "Down the screen"), "Decoded as"),
    ):
        if found:
            figure = Figure((max(5.0, 2.4 * len(found)), 3.2))
            for axes, (task, (points, states)) in zip(
                figure.subplots(1, len(found), squeeze=False)[0], found.items(), strict=True
            ):
                for state, ink, marker in zip(STATES, COLOURS, "ox", strict=False):
                    axes.scatter(*points[states == state].T, 8, ink, marker=marker, alpha=0.6, label=f"{verb} {state}")
                axes.set(title=task, xlabel=names[0], ylabel=names[1])
                axes.yaxis.set_inverted(found is first.places)
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
            yield Part(title, f"Held-out epochs of {first.person}.", figure=figure)
