"""Trains the decoders on phase-coded trials, and picks one by cross-validation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import Stream, choose_channels
from hbci.core.errors import HbciError
from hbci.core.profile import Part, pack
from hbci.detectors.trained.decoder import METHODS, SHORTEST
from hbci.detectors.trained.epochs import BLOCKS, Epochs
from hbci.detectors.trained.keyboard import LONGEST
from hbci.dsp.frontend import FrontEnd
from hbci.inputs.files.progress import Progress, silent
from hbci.inputs.files.recording import Labelled


def is_phase_coded(runs: Sequence[Labelled]) -> bool:
    return any(span.phase is not None for run in runs for span in run.spans)


def cut_epochs(
    runs: Sequence[Labelled], channels: Sequence[str], *, filtered: bool, order: Sequence[tuple[float, float]] = ()
) -> Epochs:
    """Cut the runs into trials, `filtered` as a live decoder sees them or else raw. `order` may list the keys."""
    runs = [run._replace(recording=run.recording.with_pairs(channels)) for run in runs]
    fs = runs[0].recording.fs
    gazes = [[span for span in run.spans if span.freq and span.phase is not None] for run in runs]
    length = round(min([LONGEST, *(span.duration for spans in gazes for span in spans)]) * fs)
    cut = []
    for number, ((recording, _), spans) in enumerate(zip(runs, gazes, strict=True)):
        rows = choose_channels(recording.channels, channels)
        if recording.fs != fs or len(rows) != len(choose_channels(runs[0].recording.channels, channels)):
            raise HbciError(f"{recording.name} has another rate or other channels than {runs[0].recording.name}")
        samples = recording.read(0, recording.length)[rows]
        samples = _as_live(samples, Stream(fs, tuple(recording.channels[row] for row in rows))) if filtered else samples
        for index, span in enumerate(spans):
            trial = samples[:, max(0, round(span.onset * fs)) :][:, :length]
            if trial.shape[1] == length and np.isfinite(trial).all():
                fold = number if len(runs) > 1 else index * BLOCKS // len(spans)
                cut.append((trial, (span.freq or 0.0, (span.phase or 0.0) % 360), fold))
    keys = sorted({key for _, key, _ in cut})
    keys = list(order) if sorted(order) == keys else keys
    if length < SHORTEST * fs or len(keys) < 2 or len(cut) < max(2 * len(keys), 8):
        raise HbciError(
            f"decoders need two or more keys with two trials each, of {SHORTEST:g} s or more; found {len(cut)}"
        )
    trials, seen, folds = zip(*cut, strict=True)
    return Epochs(fs, keys, np.array(trials), np.array([keys.index(key) for key in seen]), np.array(folds))


def _as_live(samples: Floats, stream: Stream) -> Floats:
    windows = FrontEnd(stream, window=2.0, step=0.25).feed(np.hstack([samples, samples[:, : -round(stream.fs) : -1]]))
    parts = [window.samples[:, -window.new :] for window in windows]
    return np.hstack([np.zeros((len(samples), 1)), *parts]) if parts else samples  # the first window starts at sample 1


def fit_decoder(epochs: Epochs, progress: Progress = silent) -> tuple[Part, list[str]]:
    whole, accuracy = [epochs.trials.shape[2]], dict[str, float]()
    for name in METHODS:
        progress("Trying the decoders", len(accuracy) / len(METHODS))
        accuracy[name] = float(np.mean(epochs.held_out_scores(name, whole)[0].argmax(axis=1) == epochs.labels))
    progress("Testing the best decoder", None)
    best, lengths = max(accuracy, key=accuracy.__getitem__), epochs.lengths()
    null, hit = epochs.score_statistics(best, lengths)
    # The trials are kept, and the decoder refitted on loading, so a profile outlives any change to a model.
    scaled = replace(epochs, trials=epochs.trials / epochs.trials.std())
    part = {"method": best, "phases": [key[1] for key in epochs.keys], "labels": epochs.labels.tolist()}
    arrays = {"trials": scaled.trials, "lengths": lengths, "null": null, "hit": hit}
    report = [
        f"{len(epochs.trials)} trials of {len(epochs.keys)} keys; held-out accuracy at {whole[0] / epochs.fs:.1f} s:"
    ]
    report += [f"  {name:<6}{share:6.1%}{'  chosen' * (name == best)}" for name, share in accuracy.items()]
    if accuracy[best] < 0.7:
        report.append("That is too low to type comfortably. Calibrate for longer, or use fewer and larger keys.")
    return part | {name: pack(np.array(values, float)) for name, values in arrays.items()}, report
