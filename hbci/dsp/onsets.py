"""Finds the flicker's onsets in a photodiode or marker channel."""

import numpy as np

from hbci.core.arrays import Floats

_DARK = 0.3  # s that must come before an onset; a guess, longer than a flicker's dark half and shorter than a pause
_CONTRAST = 3.0  # the step, over the peak-to-peak range of the dark before it; a guess, well clear of noise


class OnsetFinder:
    """Finds each rise out of a steady level. Only earlier samples are used, so chunk sizes change nothing."""

    def __init__(self, fs: float) -> None:
        self._fs, self._dark = fs, round(_DARK * fs)
        self._recent: Floats = np.empty(0)
        self._count = 0
        self._last = -self._dark

    def feed(self, levels: Floats) -> list[float]:
        """Onsets in seconds from the first sample ever fed. `levels` is (samples,)."""
        joined, self._count = np.concatenate([self._recent, levels]), self._count + len(levels)
        self._recent = joined[-self._dark :]
        if len(joined) <= self._dark:
            return []
        before = np.lib.stride_tricks.sliding_window_view(joined[:-1], self._dark)
        rises = joined[self._dark :] - before[:, 0] > _CONTRAST * np.ptp(before, axis=1)
        onsets = []
        for index in np.flatnonzero(rises) + self._count - len(rises):
            if index - self._last >= self._dark:
                onsets.append(float(index / self._fs))
            self._last = int(index)
        return onsets
