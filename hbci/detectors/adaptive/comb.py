"""Equation 23: whether a held wave is only one tooth of a comb, such as a wheel's regular thump makes."""

import numpy as np

from hbci.core.arrays import TINY, Complexes, Floats
from hbci.detectors.adaptive.baseband import HISTORY, RATE, window_matrix

_GRID = 1 / 16  # Hz between the offsets from a line that are measured, which is well inside a tooth's width
_CLOSEST, _WIDEST = 0.5, 3.0  # Hz between teeth. A slower thump has every second tooth in this range
_SECOND_TEETH = 2.4  # Hz within which the second tooth on each side counts too; the filters fit less well further out
_MEMORY = 4.0  # s
_MOST_TEETH = 0.09  # of the line's power; a real gaze seldom has more beside it, even a weak one
_HARMONICS = 2

_SPACINGS = np.arange(_CLOSEST, _WIDEST + _GRID / 2, _GRID)
_TAPER = window_matrix(HISTORY / RATE, 0)[0]
_WAVES = _TAPER[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(HISTORY) / RATE, [0, *_SPACINGS, *-_SPACINGS]))


def _teeth() -> Floats:
    """(offsets, spacings) weights that average the teeth of each spacing."""
    offsets = np.abs([*_SPACINGS, *-_SPACINGS])[:, None]
    teeth = (offsets == _SPACINGS) | ((offsets == 2 * _SPACINGS) & (offsets <= _SECOND_TEETH))
    return np.asarray(teeth / teeth.sum(axis=0))


_TEETH = _teeth()


class CombTest:
    """Looks for evenly spaced lines beside a candidate's, with the same scalp pattern. A response has none."""

    def __init__(self, every: float) -> None:
        """`every` is the seconds between updates."""
        self._least_share, self._updates = every / _MEMORY, 0
        self._power: Floats | float = 0.0
        self.is_possible = True  # until the EEG has shown otherwise

    def update(self, blocks: Complexes) -> None:
        """Take the candidate's (lines, directions, HISTORY) filtered blocks."""
        blocks = blocks[:_HARMONICS]
        pattern = blocks @ _WAVES[:, :1]
        along = (pattern.conj().mT @ blocks)[:, 0] @ _WAVES
        power = (along.real**2 + along.imag**2) / (along[:, :1].real + TINY)
        self._updates += 1
        self._power = mean = self._power + max(1 / self._updates, self._least_share) * (power - self._power)
        excess = mean - np.sort(mean[:, 1:])[:, len(_SPACINGS), None]  # over the median, which lies between the teeth
        line = np.maximum(excess[:, 0], 0)
        self.is_possible = bool((line @ excess[:, 1:] @ _TEETH).max() >= _MOST_TEETH * (line @ line))
