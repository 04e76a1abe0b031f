"""Phase-coded trials, and how a decoder scores those that it was not trained on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hbci.core.arrays import Floats, Ints
from hbci.detectors.trained.decoder import TargetDecoder

BLOCKS = 4  # folds that one run is cut into
LEAST_SPREAD = 1e-12  # of a key's scores, which are divided by it


@dataclass(frozen=True)
class Epochs:
    fs: float
    keys: Sequence[tuple[float, float]]  # (frequency, phase)
    trials: Floats  # (trials, channels, samples)
    labels: Ints
    folds: Ints  # the run; or, with one run, the block of it

    def decoder(self, method: str) -> TargetDecoder:
        return TargetDecoder(
            fs=self.fs, freqs=[key[0] for key in self.keys], phases=[key[1] for key in self.keys], method=method
        )

    def lengths(self) -> list[int]:
        """Window lengths in samples, in steps of 0.2 s up to the whole trial."""
        whole = self.trials.shape[2]
        return [*range(round(0.4 * self.fs), whole - round(0.1 * self.fs), round(0.2 * self.fs)), whole]

    def held_out_scores(self, method: str, lengths: Sequence[int], *, refit: bool = False) -> Floats:
        """(lengths, trials, keys). `refit` trains on each length alone, so no later sample is used at all."""
        scores = np.zeros((len(lengths), len(self.trials), len(self.keys)))
        for fold in np.unique(self.folds):
            held, decoder = self.folds == fold, self.decoder(method)
            for index, length in enumerate(lengths):
                if refit or not index:
                    decoder.fit(self.trials[~held, :, : length if refit else None], self.labels[~held])
                scores[index, held] = decoder.decision_function(self.trials[held, :, :length])
        return scores

    def score_statistics(self, method: str, lengths: Sequence[int]) -> tuple[Floats, Floats]:
        """The mean and spread of held-out scores at each length.

        First (2, lengths, keys), of a key that is not looked at; then (2, lengths), of one that is, in that spread.
        """
        scores, own = self.held_out_scores(method, lengths), self.labels[:, None] == np.arange(len(self.keys))
        others = np.where(own, np.nan, scores)
        mean, spread = np.nanmean(others, axis=1), np.nanstd(others, axis=1) + LEAST_SPREAD
        hits = ((scores - mean[:, None]) / spread[:, None])[:, own]
        return np.array([mean, spread]), np.array([hits.mean(axis=1), hits.std(axis=1)])
