"""A person made of pieces of a real recording, who can look wherever they like."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hbci.core.arrays import Floats
from hbci.sim.person import IDLE, Mind

SHORTEST_PIECE = 1.5  # s
_OVERLAP = 0.1  # s over which one piece gives way to the next
_MATCHED = 2.0  # s on each side of a join from which the wave's phase is measured
_DITHER = 0.005  # of a sample's usual change; an exact repeat would count as a frozen source
_RIDGE = 1e-3


class SplicedPerson:
    """Plays `pieces`: (channels, samples) arrays for each target's index, and for None, which is idle.

    Each target's are played in a shuffled order, over and over. Within one gaze, a piece begins in step with the last.
    """

    def __init__(
        self, pieces: Mapping[int | None, Sequence[Floats]], freqs: Sequence[float], fs: float, seed: int = 0
    ) -> None:
        self.fs, self._pieces, self._freqs = fs, pieces, freqs
        self._rng = np.random.default_rng(seed)
        self._unplayed: dict[int | None, list[int]] = {gaze: [] for gaze in pieces}
        changes = np.hstack([np.diff(piece) for some in pieces.values() for piece in some])
        noise = np.atleast_2d(np.cov(changes))
        self._dither = _DITHER * changes.std(axis=1, keepdims=True)
        self._precision = np.linalg.pinv(noise + _RIDGE * np.diag(noise.diagonal()), hermitian=True)
        self._fade = np.linspace(0, math.pi / 2, round(_OVERLAP * fs))
        self._gaze: int | None = None
        self._piece, self._at = self._draw(None), 0

    def take(self, samples: int, mind: Mind = IDLE) -> Floats:
        """The next (channels, samples)."""
        parts = [self._piece[:, :0]]
        while samples:
            playable = self._piece.shape[1] - len(self._fade) - self._at
            if mind.gaze != self._gaze or not playable:
                self._join(mind.gaze)
                continue
            parts.append(self._piece[:, self._at :][:, : min(samples, playable)])
            self._at, samples = self._at + parts[-1].shape[1], samples - parts[-1].shape[1]
        played = np.hstack(parts)
        return np.asarray(played + self._dither * self._rng.standard_normal(played.shape))

    def _draw(self, gaze: int | None) -> Floats:
        if not self._unplayed[gaze]:
            self._unplayed[gaze] = self._rng.permutation(len(self._pieces[gaze])).tolist()
        return self._pieces[gaze][self._unplayed[gaze].pop()]

    def _join(self, gaze: int | None) -> None:
        piece, fade = self._draw(gaze), self._fade
        if gaze is not None and gaze == self._gaze:
            piece = piece[:, self._in_step(piece, self._freqs[gaze]) :]
        mixed = piece[:, : len(fade)] * np.sin(fade) + self._piece[:, self._at :][:, : len(fade)] * np.cos(fade)
        self._gaze, self._piece, self._at = gaze, np.hstack([mixed, piece[:, len(fade) :]]), 0

    def _in_step(self, piece: Floats, freq: float) -> int:
        """How many samples to skip, so that the first two harmonics best carry on."""
        count, skips = round(_MATCHED * self.fs), np.arange(math.ceil(self.fs / freq))
        before, after = np.diff(self._piece[:, : self._at][:, -count:]), np.diff(piece[:, :count])
        agreement = np.zeros(len(skips))
        for turn in 2 * np.pi * freq / self.fs * np.array([1, 2]):
            old = before @ np.exp(-1j * turn * np.arange(-before.shape[1] - 1, -1))
            new = after @ np.exp(-1j * turn * np.arange(after.shape[1]))
            agreement += (old.conj() @ self._precision @ new * np.exp(1j * turn * skips)).real
        return int(agreement.argmax())
