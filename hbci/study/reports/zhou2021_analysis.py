"""One person's analysis by Zhou et al. 2021, sections 2.4 to 2.7."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from mne.time_frequency import tfr_array_morlet
from scipy import signal, stats
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

from hbci.bench.estimates import Source
from hbci.core.arrays import Floats
from hbci.core.errors import HbciError
from hbci.dsp.epochs import Epoch
from hbci.dsp.offline import cut
from hbci.gates.trained import overt
from hbci.inputs.files.recording import SETTLED
from hbci.study.reports.participant import Participant, chance_orders, is_whole
from hbci.study.reports.parts import SHUFFLED, Analysis

ACCURACY, BALANCED, CORRELATION = "Accuracy, %", "Balanced accuracy, %", "Correlation of score and distance"
STATES, LEVELS, DISTANCES = (
    ("overt", "covert", "none"),
    ("near", "moderate", "far"),
    ("Euclidean", "Horizontal", "Vertical"),
)
ATTENTION, ECCENTRICITY = "Kind of attention", "Near, moderate or far"
BINS = np.arange(4, 25.1, 0.5)  # Hz
_LONGEST, _SHORTEST, _FOLDS, _NEIGHBOURS, _FRAME = 8.0, 2.0, 10, 5, 0.05  # the last is the wavelets' step, in s


@dataclass
class Zhou(Analysis):
    freq: float = 0.0
    channels: Sequence[str] = ()
    points: Floats | None = None  # (covert trials, 4): the three distances, and the score
    negative: dict[str, bool] = field(default_factory=dict)  # by distance: whether the score falls with it
    confusions: dict[str, tuple[list[str], Floats]] = field(default_factory=dict)
    # Each of these is by state or level.
    spectra: dict[str, Floats] = field(default_factory=dict)  # (channels, bins) of amplitude
    locking: dict[str, Floats] = field(default_factory=dict)  # (bins, times)
    coherence: dict[str, Floats] = field(default_factory=dict)  # (channels, channels)
    growth: dict[str, Floats] = field(default_factory=dict)  # the score after each whole second


def analyse(person: Participant) -> Zhou:
    runs = person.runs()
    spans = [(run, span, state) for run in runs for span in run.spans if (state := overt.state_of(span, ()))]
    if not (counts := Counter(span.freq for _, span, state in spans if state == "overt" and span.freq)):
        raise HbciError("their labels have no plain gazes")
    freq, fs, channels = min(counts, key=lambda f: (-counts[f], f)), runs[0].recording.fs, person.chosen(runs[0])
    if len(counts) > 1:
        person.notes.append(f"only the target at {freq:g} Hz is used, since the paper had one")
    spans = [(run, span, state) for run, span, state in spans if span.freq in (freq, None)]
    if not (is_locked := all("locked" in run.event_of(span).labels for run, span, _ in spans)):
        person.notes.append("the flicker did not start with each trial, so trials are turned to one phase first")
    skipped = SETTLED * (not is_locked)
    seconds = min(_LONGEST, round(float(np.median([span.duration for _, span, _ in spans])) - skipped, 1))
    epochs, rows = list[Floats](), list[tuple[str, float, float, float]]()
    for run in runs:
        own = [
            (span, state) for other, span, state in spans if other is run and span.duration - skipped > seconds - 0.1
        ]
        onsets = [span.onset + skipped for span, _ in own]
        samples = cut(run.filtered(channels, 4, max(25, 3 * freq + 2)), fs, onsets, seconds)
        for (span, state), epoch, whole, moved in zip(
            own, samples, is_whole(samples), run.eyes_moved(onsets, seconds), strict=True
        ):
            if whole and not (moved and state == "covert"):
                x, y = (np.nan if (v := run.event_of(span).number(axis)) is None else abs(v) for axis in "xy")
                epochs.append(epoch)
                rows.append((state, np.nan if span.eccentricity is None else span.eccentricity, x, y))
    rows = [rows[index] for index in person.order(len(rows))]
    states, distances = np.array([row[0] for row in rows]), np.array([row[1:] for row in rows])
    if seconds < _SHORTEST or np.sum(states == "overt") < 2 or len(set(states)) < 2:
        raise HbciError(f"they lack two clean gazes of {_SHORTEST:g} s or more, and rests or covert trials beside them")
    result, trials = Zhou(person.name, freq=freq, channels=channels), np.array(epochs)
    scores = _scores(trials, states == "overt", freq, fs, is_locked=is_locked)
    placed = (states == "covert") & np.isfinite(distances[:, 0])
    levels = np.array([overt.distance_class(d) if own else "" for d, own in zip(distances[:, 0], placed, strict=True)])
    _decode(result, ATTENTION, scores, states, STATES)
    _decode(result, ECCENTRICITY, scores[placed], levels[placed], LEVELS)
    _correlate(result, distances[placed], scores[placed])
    lengths = [round(fs * whole) for whole in range(1, int(seconds) + 1)]
    growth = np.array([_scores(trials[..., :n], states == "overt", freq, fs, is_locked=is_locked) for n in lengths])
    for name, members in ({state: states == state for state in STATES} | {n: levels == n for n in LEVELS}).items():
        if members.any():
            result.growth[name] = growth[:, members].mean(axis=1)
            _spectra(result, name, trials[members], fs, is_locked=is_locked)
    return result


def _scores(trials: Floats, is_overt: Any, freq: float, fs: float, *, is_locked: bool) -> Floats:
    """Each trial's score against the template of the overt trials, itself left out."""
    scores, epochs = [], [Epoch(0.0, trial, {}) for trial in trials]
    total, count = trials[is_overt].sum(axis=0), is_overt.sum()
    usual = None if is_locked else overt.fit_template([epochs[row] for row in np.flatnonzero(is_overt)], freq, fs)
    for row, (epoch, own) in enumerate(zip(epochs, is_overt, strict=True)):
        if usual is None:
            scores.append(overt.locked_score(epoch.samples, (total - own * epoch.samples) / (count - own), freq, fs))
        else:
            others = [epochs[other] for other in np.flatnonzero(is_overt) if other != row]
            scores.append(overt.score(epoch, overt.fit_template(others, freq, fs) if own else usual, freq, fs))
    return np.array(scores)


def _decode(result: Zhou, task: str, scores: Floats, labels: Any, order: Sequence[str]) -> None:
    """By k nearest neighbours, over the classes that have two trials or more."""
    names = [name for name in order if np.sum(labels == name) >= 2]
    scores, labels = scores[np.isin(labels, names), None], labels[np.isin(labels, names)]
    if len(names) < 2:
        return
    fewest = min(int(np.sum(labels == name)) for name in names)
    folds = StratifiedKFold(min(_FOLDS, fewest), shuffle=True, random_state=0)
    model = KNeighborsClassifier(min(_NEIGHBOURS, fewest - 1))
    guessed = cross_val_predict(model, scores, labels, cv=folds)
    result.estimates += Source(task, result.person).share(ACCURACY[:-3], np.sum(guessed == labels), len(labels))
    shuffles = (labels[order] for order in chance_orders(len(labels)))
    chance = np.mean([cross_val_predict(model, scores, some, cv=folds) == some for some in shuffles])
    result.estimates += Source(task + SHUFFLED, result.person).plain(ACCURACY, 100 * chance)
    result.confusions[task] = names, confusion_matrix(labels, guessed, labels=names, normalize="true")
    result.estimates += Source(task, result.person).plain(BALANCED, 100 * result.confusions[task][1].diagonal().mean())


def _correlate(result: Zhou, distances: Floats, scores: Floats) -> None:
    result.points = np.column_stack([distances, scores])
    for name, values in zip(DISTANCES, distances.T, strict=True):
        if len(values) > 3 and np.isfinite(values).all() and np.ptp(values):
            found = stats.pearsonr(values, scores)
            (low, high), source = found.confidence_interval(), Source(name, result.person)
            result.estimates += source.within(CORRELATION, found.statistic, low, high, len(values))
            result.negative[name] = bool(found.statistic < 0 and found.pvalue < 0.05)


def _spectra(result: Zhou, name: str, trials: Floats, fs: float, *, is_locked: bool) -> None:
    """Trials are standardised channel by channel, as in the paper."""
    standard = trials / np.maximum(trials.std(axis=2, keepdims=True), 1e-12)
    times = np.arange(trials.shape[2]) / fs
    waves = np.exp(-2j * np.pi * np.outer(times, BINS)) * 2 / len(times)
    result.spectra[name] = np.abs(standard @ waves).mean(axis=0)
    # Half-overlapping seconds of every trial give the cross-spectrum at the flicker's frequency.
    pieces = np.lib.stride_tricks.sliding_window_view(standard, round(fs), axis=2)[:, :, :: round(fs / 2)]
    lines = pieces @ (signal.get_window("hann", round(fs)) * np.exp(-2j * np.pi * result.freq * times[: round(fs)]))
    cross = np.abs(np.einsum("tap,tbp->ab", lines, lines.conj()))
    result.coherence[name] = cross**2 / np.maximum(np.outer(cross.diagonal(), cross.diagonal()), 1e-12)
    if is_locked and len(trials) > 1:
        options = {"n_cycles": BINS, "output": "itc", "decim": round(_FRAME * fs), "verbose": "error"}
        result.locking[name] = len(trials) * (tfr_array_morlet(standard, fs, BINS, **options) ** 2).mean(axis=0)


def bin_of(freq: float) -> int | None:
    return int(np.abs(BINS - freq).argmin()) if np.abs(BINS - freq).min() < 0.01 else None
