"""The harmonics that the detector listens at."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hbci.core.arrays import Bools, Complexes, Floats, Ints
from hbci.dsp.lines import audible_lines, harmonic_lines

HARMONICS = 6  # the most that a target has; only a low one has a response in so many
_ALWAYS, _TOP = 3, 44.0  # harmonics that every target has, and Hz beyond which further ones hold next to no response
HIGHEST = 0.49  # of the sampling rate, just short of Nyquist
PHASES = 16  # of the fundamental, over which the likelihood is averaged
_SAME_LINE = 0.4  # Hz within which the short windows cannot tell two lines apart
_ALPHA_EDGES = (6.5, 14)  # Hz at which lines are out of alpha's reach


class Lines:
    """Every target's harmonics, numbered target by target. Two targets may each have a line at one frequency."""

    def __init__(self, freqs: Sequence[float], fs: float) -> None:
        self._grid, self._fs = harmonic_lines(freqs, HARMONICS), fs
        numbers = np.arange(1, HARMONICS + 1)
        self._kept = (numbers == 1) | ((self._grid < HIGHEST * fs) & ((numbers <= _ALWAYS) | (self._grid < _TOP)))
        self.freqs: Floats = self._grid[self._kept]
        self.target: Ints = np.nonzero(self._kept)[0]
        self.harmonic: Ints = np.nonzero(self._kept)[1] + 1  # 1 for a fundamental
        self.members: Floats = 1.0 * (self.target == np.arange(len(freqs))[:, None])  # (targets, lines)
        # 1 inside the alpha band, fading to 0 over a hertz on each side.
        self.in_alpha: Floats = np.clip(np.minimum(self.freqs - _ALPHA_EDGES[0], _ALPHA_EDGES[1] - self.freqs), 0, 1)
        self._starts: list[int] = np.searchsorted(self.target, np.arange(len(freqs) + 1)).tolist()
        self._audible: dict[float | None, Bools] = {}

    def __len__(self) -> int:
        return len(self.freqs)

    def of(self, target: int) -> slice:
        return slice(self._starts[target], self._starts[target + 1])

    def sharing(self) -> dict[int, list[int]]:
        """For each target that has a line in common with others, which they are."""
        heard = self.members * self.audible(None)
        shares = heard @ (np.abs(self.freqs[:, None] - self.freqs) < _SAME_LINE) @ heard.T
        np.fill_diagonal(shares, 0)
        return {target: np.flatnonzero(row).tolist() for target, row in enumerate(shares) if row.any()}

    def audible(self, mains: float | None) -> Bools:
        """(lines,): those clear of the mains and of the amplifier's own filter."""
        if mains not in self._audible:
            self._audible[mains] = audible_lines(self._grid, self._fs, mains)[self._kept]
        return self._audible[mains]

    def turns(self, phases: int) -> Complexes:
        """(lines, phases): what undoes each of so many phases of the fundamental. Harmonic h turns h times as far."""
        return np.exp(-2j * np.pi * np.outer(self.harmonic, np.arange(phases)) / phases)

    @cached_property
    def by_phase(self) -> Floats:
        """(each line's real and imaginary part, PHASES × targets): turns lines, and sums a target's real parts."""
        turns = self.turns(PHASES).conj()[:, None]
        parts = np.concatenate([turns.real, turns.imag], axis=1)
        return np.asarray(parts[..., None] * self.members.T[:, None, None]).reshape(2 * len(self), -1)
