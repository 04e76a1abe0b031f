"""The trained decoders, leaving one run out: accuracy and ITR against window length, and speed."""

from timeit import timeit
from typing import Any

import numpy as np

from hbci.bench.estimates import Estimate
from hbci.bench.speed import NO_PEER, Lines, has_peer, peer_filter_bank, timings
from hbci.calibration.scoring import bits_per_selection
from hbci.core.arrays import Floats
from hbci.detectors.trained.epochs import Epochs
from hbci.detectors.trained.model import LATENCY
from hbci.speller.timing import PAUSE


def evaluate(epochs: Epochs, method: str) -> list[dict[str, Any]]:
    rows, lengths = [], epochs.lengths()
    for length, scores in zip(lengths, epochs.held_out_scores(method, lengths, refit=True), strict=True):
        accuracy, seconds = float(np.mean(scores.argmax(axis=1) == epochs.labels)), length / epochs.fs
        rate = 60 * bits_per_selection(accuracy, len(epochs.keys)) / (seconds + PAUSE)
        row = {"decoder": method, "window_s": round(seconds, 2), "accuracy_pct": 100 * accuracy}
        rows.append(row | {"itr_bits_per_min": rate})
    return rows


def compare_speed(epochs: Epochs) -> Lines:
    """Time our decoders and MetaBCI's on one fold, with the same trials for all."""
    held = epochs.folds == epochs.folds[0]
    train, labels, test = epochs.trials[~held], epochs.labels[~held], epochs.trials[held]
    yield f"Milliseconds to train on {len(train)} trials and predict {len(test)}, on one thread", []
    ours = {}
    for name in ("wave", "tdca", "etrca"):
        fit, predict = ours[name] = np.median(times := _timed(epochs.decoder(name), train, labels, test, 5), axis=1)
        yield f"{name}: train {fit:.0f}, predict {predict:.1f}", _estimates(name, times)
    if not has_peer():
        yield NO_PEER, []
        return
    from metabci.brainda.algorithms.decomposition import FBTDCA, FBTRCA
    from metabci.brainda.algorithms.decomposition.base import generate_cca_references

    freqs, skip = [key[0] for key in epochs.keys], round(LATENCY * epochs.fs)
    filters, weights = peer_filter_bank(freqs, epochs.fs, 5)
    train, test = (part[..., skip:] - part.mean(axis=2, keepdims=True) for part in (train, test))
    references = generate_cca_references(freqs, epochs.fs, (train.shape[2] - 4.5) / epochs.fs, n_harmonics=5)
    peers = {
        "tdca": (FBTDCA(filters, 5, n_components=4, filterweights=weights), {"Yf": references}),
        "etrca": (FBTRCA(filters, ensemble=True, filterweights=weights), {}),
    }
    for name, (peer, options) in peers.items():
        fit, predict = np.median(times := _timed(peer, train, labels, test, 1, **options), axis=1)
        ratios = "; ".join(f"{own} {fit / ours[own][0]:.1f} and {predict / ours[own][1]:.0f}" for own in ("wave", name))
        line = f"MetaBCI {name}: train {fit:.0f}, predict {predict:.0f}; times faster: {ratios}"
        yield line, _estimates(f"MetaBCI {name}", times)


def _timed(model: Any, train: Any, labels: Any, test: Any, repeats: int, **options: Any) -> Floats:
    """(2, repeats): milliseconds to train, and to predict."""
    works = (lambda: model.fit(train.copy(), labels, **options), lambda: model.predict(test.copy()))
    return np.transpose([[1000 * timeit(work, "gc.enable()", number=1) for work in works] for _ in range(repeats)])


def _estimates(name: str, times: Floats) -> list[Estimate]:
    return [*timings("Training, ms", {name: times[0]}), *timings("Predicting, ms", {name: times[1]})]
