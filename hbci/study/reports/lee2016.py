"""Lee et al. 2016, sections III to V: the flicker's cost to memory, and attention from the power at O1 and O2."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import stats
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.preprocessing import scale

from hbci.bench.estimates import Estimate, Source, values_of
from hbci.bench.report.page import COLOURS
from hbci.core.arrays import TINY, Bools, Floats
from hbci.core.channels import electrode
from hbci.core.errors import HbciError
from hbci.dsp.offline import cut
from hbci.gates.trained import monitor
from hbci.inputs.files.recording import SETTLED
from hbci.protocol.model import TARGET, Event
from hbci.study.reports.participant import Participant, Run, is_whole
from hbci.study.reports.parts import NOT_GIVEN, Analysis, Part, anova, bars_by_person, mean_cell, people_table, pooled

ACCURACY, RECALL = "Accuracy, %", "Pictures recalled, %"
_SECONDS, _STEP, _FOLDS, _FEWEST = 3.0, 4.0, 10, 3  # an epoch, and the time for its letters; epochs of each state
_BANDS = {13.0: (8.0, 15.0)}  # Hz; any other flicker has 3 Hz on each side, as their 30 Hz does
_LIMIT, _USUAL_RMS, _RELATIVE_LIMIT = 95.0, (1.0, 50.0), 8.0  # µV, µV; times the RMS, where the unit cannot be µV
_CENTRE = (150 / 1920, 150 / 1080)  # the radius of their circle, as shares of the screen's width and height
_LOOKS = (("eyes on the centre", 1), ("eyes elsewhere", 0))
_NETWORK, _LOGISTIC, _EYES, _ALWAYS = "Bayesian network", "Logistic regression", "Eye tracker", "Always attention"
_CLASSIFIERS: dict[str, Any] = {
    # The class is the parent of both channels, and one channel of the other: a Gaussian with a full covariance.
    _NETWORK: lambda: monitor.Oversampled(lambda _: QuadraticDiscriminantAnalysis(reg_param=0.01)),
    "kNN": monitor.CLASSIFIERS["knn"],
    _LOGISTIC: monitor.CLASSIFIERS["logistic"],
}
_PAPER = {(2, 13): "over 77", (2, 30): "over 77", (3, 13): "72 to 80", (3, 30): "76 to 82"}
_PAPER_EYES, _PAPER_RECALL, _PAPER_DIFFER = {2: "52", 3: "64"}, {0: 96.9, 13: 96.2, 30: 96.4}, {13: 11, 30: 10}
_PAPER_RATES = {(2, 13): (84, 67), (2, 30): (84, 73), (3, 13): (79, 81), (3, 30): (80, 79)}


class _Epoch(NamedTuple):
    onset: float
    freq: float
    attentive: bool
    experiment: int
    batch: tuple[int, float]  # epochs of one batch, or of one span, are never on both sides of a test


@dataclass
class Lee(Analysis):
    details: list[Estimate] = field(default_factory=list)
    differs: dict[float, bool] = field(default_factory=dict)  # by frequency: whether the states' powers do
    cases: dict[str, list[float]] = field(default_factory=dict)  # normalised powers, by state and fixation


def _name(classifier: str, experiment: int, freq: float) -> str:
    return f"{classifier}, {freq:g} Hz, experiment {experiment}"


def _flicker(freq: float) -> str:
    return f"{freq:g} Hz flicker" if freq else "No flicker"


def analyse(person: Participant) -> Lee:
    result, runs = Lee(person.name), person.runs()
    epochs: list[_Epoch] = []
    powers, peaks, sizes, centred = list[Floats](), list[float](), list[float](), list[float]()
    for number, run in enumerate(runs):
        own = list(_from_answers(run, number) if _pictures(run) else _from_labels(run, number))
        chosen = person.chosen(run)
        chosen = chosen if person.channels else [n for n in chosen if electrode(n) in ("O1", "O2")] or chosen
        onsets, fs, tracks = [epoch.onset for epoch in own], run.recording.fs, run.tracks()
        samples = cut(run.filtered(chosen, 0.5, 50), fs, onsets, _SECONDS)
        eyes = cut(np.array([tracks["GAZEX"], tracks["GAZEY"]]), fs, onsets, _SECONDS) if tracks else None
        for index in np.flatnonzero(is_whole(samples)):
            epochs.append(own[index])
            powers.append(_power(samples[index], own[index].freq, fs))
            peaks.append(np.abs(samples[index]).max())
            sizes.append(samples[index].std())
            centred.append(np.nan if eyes is None else _is_centred(eyes[index]))
    _score_recall(runs, result)
    if not (epochs or result.estimates):
        raise HbciError("their labels have no pictures to remember, and no gazes with rests or vacant gazes")
    usual = float(np.median(sizes or [_USUAL_RMS[0]]))
    if not (is_microvolts := _USUAL_RMS[0] <= usual <= _USUAL_RMS[1]):
        person.notes.append("the EEG cannot be in microvolts, so epochs are rejected at 8 times the usual amplitude")
    kept = np.flatnonzero(np.array(peaks) <= (_LIMIT if is_microvolts else _RELATIVE_LIMIT * usual))
    for freq in sorted({epoch.freq for epoch in epochs}):
        rows = [row for row in kept if epochs[row].freq == freq]
        arrays = np.array([powers[row] for row in rows]), np.array([centred[row] for row in rows])
        _classify(person, result, [epochs[row] for row in rows], *arrays, freq)
    return result


def _pictures(run: Run) -> list[tuple[Event, list[Event]]]:
    """Each picture to remember, with the events of its batch."""
    batches: dict[object, list[Event]] = {}
    for event in run.events:
        batches.setdefault(event.labels["trial"], []).append(event)
    return [(event, batches[event.labels["trial"]]) for event in run.events if event.name == "memory"]


def _recalled(picture: Event, batch: Sequence[Event]) -> bool:
    asked = (event for event in batch if "correct" in event.labels and event.number("item") == picture.number("item"))
    return any(event.number("correct") for event in asked)


def _from_answers(run: Run, number: int) -> Iterator[_Epoch]:
    """Attention is a picture recalled and its letter missed, and inattention the reverse. The rest are unknown."""
    for picture, batch in _pictures(run):
        during = [event for event in batch if -0.01 <= event.onset - picture.onset < _STEP - 0.01]
        if (freq := picture.number("frequency")) and (targets := [e.onset for e in during if e.name == TARGET]):
            saw = any(event.name == "response/key" and event.onset > targets[0] for event in during)
            if _recalled(picture, batch) != saw:
                experiment = 3 if picture.labels.get("eyes") == "free" else 2
                yield _Epoch(picture.onset, freq, not saw, experiment, (number, picture.number("trial") or 0))


def _from_labels(run: Run, number: int) -> Iterator[_Epoch]:
    """A plain gaze is attention, and a vacant one or a rest is inattention."""
    freqs = sorted({span.freq for span in run.spans if span.freq})
    for span in run.spans:
        if state := monitor.state_of(span, ()):
            for onset in np.arange(span.onset + SETTLED, span.end - _SECONDS + 1e-6, _SECONDS).tolist():
                for freq in [span.freq] if span.freq else freqs:
                    yield _Epoch(onset, freq, state == "attentive", 2, (number, span.onset))


def _power(samples: Floats, freq: float, fs: float) -> Floats:
    """(channels,): the area under the spectrum in the flicker's band, in µV²."""
    low, high = _BANDS.get(freq, (freq - 3, freq + 3))
    bins = np.fft.rfftfreq(samples.shape[1], 1 / fs)
    spectrum = np.fft.rfft(samples)[:, (bins >= low) & (bins <= high)] / samples.shape[1]
    return np.asarray(2 * (np.abs(spectrum) ** 2).sum(axis=1))


def _is_centred(track: Floats) -> float:
    """1 or 0; NaN if the eyes were lost throughout."""
    seen = track[:, np.isfinite(track).all(axis=0)]
    return float(np.hypot(*((seen.mean(axis=1) - 0.5) / _CENTRE)) <= 1) if seen.size else np.nan


def _score_recall(runs: Sequence[Run], result: Lee) -> None:
    by_freq: dict[float, list[bool]] = {}
    for picture, batch in (pair for run in runs for pair in _pictures(run)):
        if not any(event.name == TARGET for event in batch):
            by_freq.setdefault(picture.number("frequency") or 0, []).append(_recalled(picture, batch))
    for freq, marks in sorted(by_freq.items()):
        result.estimates += Source(_flicker(freq), result.person).share(RECALL[:-3], sum(marks), len(marks))


def _classify(
    person: Participant, result: Lee, epochs: Sequence[_Epoch], powers: Floats, centred: Floats, freq: float
) -> None:
    states = np.array([epoch.attentive for epoch in epochs], bool)[person.order(len(epochs))]
    trains = np.array([epoch.experiment == 2 for epoch in epochs], bool)
    counts = [int(np.sum(trains & (states == state))) for state in (True, False)]
    for name, count in zip(("Attention", "Inattention"), counts, strict=True):
        result.details += Source(f"{name}, {freq:g} Hz", person.name).plain("Epochs", count)
    if min(counts) < _FEWEST:
        person.notes.append(f"at {freq:g} Hz there are under {_FEWEST} clean epochs of a state, so none is classified")
        return
    first = powers[:, 0]  # O1, as in their Figure 4
    attended, ignored = first[trains & states], first[trains & ~states]
    result.differs[freq] = bool(stats.ttest_ind(attended, ignored).pvalue < 0.05)
    for name, values in (("Attention", attended), ("Inattention", ignored)):
        result.details += Source(f"{name}, {freq:g} Hz", person.name).plain("SSVEP power, µV²", values.mean())
    for case, members in (("Attention", states), *((f"Inattention, {n}", ~states & (centred == c)) for n, c in _LOOKS)):
        result.cases.setdefault(case, []).extend((first[members] / first.std()).tolist())
    features, batches = scale(np.log(powers + TINY)), sorted({e.batch for e in epochs if e.experiment == 2})
    folds = np.array([batches.index(e.batch) % _FOLDS if e.experiment == 2 else -1 for e in epochs])
    guesses = {name: _guesses(make, features, states, folds) for name, make in _CLASSIFIERS.items()}
    for name, guessed in (guesses | {_EYES: centred, _ALWAYS: np.ones(len(states))}).items():
        for experiment, members in ((2, trains), (3, ~trains)):
            source, judged = Source(_name(name, experiment, freq), person.name), members & np.isfinite(guessed)
            right = judged & (guessed == states)
            result.estimates += source.share(ACCURACY[:-3], right.sum(), judged.sum())
            result.details += source.share("Sensitivity", (right & states).sum(), (judged & states).sum())
            result.details += source.share("Specificity", (right & ~states).sum(), (judged & ~states).sum())


def _guesses(make: Any, features: Floats, states: Bools, folds: Any) -> Floats:
    """1 for attention, 0 for inattention, and NaN where too little was left to train on. Fold -1 never trains."""
    guessed = np.full(len(states), np.nan)
    for fold in np.unique(folds):
        trains = (folds != fold) & (folds >= 0)
        if min(states[trains].sum(), (~states[trains]).sum()) >= 2 and trains.sum() > 2 * features.shape[1]:
            guessed[folds == fold] = make().fit(features[trains], states[trains]).predict(features[folds == fold])
    return guessed


def parts(analyses: Sequence[Lee]) -> Iterator[Part]:
    estimates = [*pooled(analyses), *(estimate for analysis in analyses for estimate in analysis.details)]
    freqs = sorted({freq for analysis in analyses for freq in analysis.differs})
    if recalls := {e.method: values_of(estimates, e.method, RECALL) for e in estimates if e.measure == RECALL}:
        theirs = {_flicker(freq): f"{share:g}" for freq, share in _PAPER_RECALL.items()}
        table = [["Condition", RECALL, "Paper"]]
        table += [[name, mean_cell(estimates, name, RECALL), theirs.get(name, NOT_GIVEN)] for name in recalls]
        test = anova([values.get(analysis.person, np.nan) for values in recalls.values()] for analysis in analyses)
        yield Part("Experiment 1: does flicker cost memory?", table=[*table, ["ANOVA", test, "no difference"]])
    if not freqs:
        yield Part("Table II: telling attention from inattention", "Nobody has enough epochs of both states.")
        return

    table = [["Experiment", "Flicker, Hz", *_CLASSIFIERS, "Paper", _EYES, "Paper", _ALWAYS]]
    rates = [["Experiment", "Flicker, Hz", "Sensitivity, %", "Paper", "Specificity, %", "Paper"]]
    for key in ((experiment, freq) for experiment in (2, 3) for freq in freqs):
        if values_of(estimates, _name(_LOGISTIC, *key), ACCURACY):
            *ours, eyes, always = (
                mean_cell(estimates, _name(name, *key), ACCURACY) for name in (*_CLASSIFIERS, _EYES, _ALWAYS)
            )
            start, theirs_key = [str(key[0]), f"{key[1]:g}"], (key[0], round(key[1]))
            table.append([*start, *ours, _PAPER.get(theirs_key, NOT_GIVEN), eyes, _PAPER_EYES[key[0]], always])
            both = (
                mean_cell(estimates, _name(_LOGISTIC, *key), f"{name}, %") for name in ("Sensitivity", "Specificity")
            )
            pairs = zip(both, _PAPER_RATES.get(theirs_key, [NOT_GIVEN] * 2), strict=True)
            rates.append([*start, *(str(cell) for pair in pairs for cell in pair)])
    note = "Experiment 2 is cross-validated by batch; experiment 3 never trains. A classifier that guesses gets 50%."
    note += " The eyes are mostly on the centre, so the last column is about the eye tracker's chance level."
    yield Part("Table II: telling attention from inattention, % right", note, table)
    yield Part("Table III: logistic regression", "Attention counts as positive.", rates)

    table = [["Flicker, Hz", "Epochs of attention", "Of inattention", "Paper", "People whose powers differ", "Paper"]]
    for freq in freqs:
        counts = [mean_cell(estimates, f"{name}, {freq:g} Hz", "Epochs") for name in ("Attention", "Inattention")]
        tested = [analysis.differs[freq] for analysis in analyses if freq in analysis.differs]
        theirs_count = f"{_PAPER_DIFFER[round(freq)]} of 13" if round(freq) in _PAPER_DIFFER else NOT_GIVEN
        table.append([f"{freq:g}", *counts, "42 and 30", f"{sum(tested)} of {len(tested)}", theirs_count])
    yield Part("Epochs, and each person's t test of power", "A difference counts at p < 0.05.", table)
    columns = {f"{f:g} Hz, experiment {n}": (_name(_LOGISTIC, n, f), ACCURACY) for n in (2, 3) for f in freqs}
    yield Part("Each person's accuracy with logistic regression, %", table=people_table(estimates, columns, digits=0))

    figure = Figure((9.5, 0.6 + 2.3 * len(freqs)))
    for axes, freq in zip(figure.subplots(len(freqs), squeeze=False)[:, 0], freqs, strict=True):
        bars_by_person(
            axes, estimates, {n: f"{n}, {freq:g} Hz" for n in ("Attention", "Inattention")}, "SSVEP power, µV²"
        )
        axes.set_title(_flicker(freq))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    yield Part("Figure 4: power with and without attention", "In the paper it falls for most people.", figure=figure)

    cases = {
        name: [v for analysis in analyses for v in analysis.cases.get(name, ())] for a in analyses for name in a.cases
    }
    if len(cases := {name: values for name, values in cases.items() if values}) > 1:
        axes = (figure := Figure((7, 3))).subplots()
        axes.bar(
            [f"{name}\n{len(v)} epochs" for name, v in cases.items()], list(map(np.mean, cases.values())), color=COLOURS
        )
        axes.set(ylabel="Power, in that person's SDs")
        note = "In the paper, inattention has much less power even with the eyes on the centre."
        yield Part("Figure 5: power by attention and fixation", note, figure=figure)
