"""Equation 11's `stray`: a steady wave that belongs to the extra channels, and not to the back of the head.

Cancelling their noise copies such a wave into the other channels, where it would pass for a response.
"""

import math

import numpy as np

from hbci.core.arrays import TINY, Complexes, Floats
from hbci.detectors.adaptive.background import adjoint

_REACHES = 0.6  # the most power that a response puts in the extra channels, as a share of that in the others
_IN_ONE = 0.5  # share of all the power beyond which one extra channel alone is taken to be its source
_ERRORS = 2  # standard errors of chance


class Strays:
    def __init__(self, whiteners: Complexes, extra: int) -> None:
        """`whiteners` is (lines, all channels, all channels), with the `extra` channels first."""
        self._whiteners, self._extra = whiteners, extra
        alone = whiteners[..., :extra]  # what a wave in each extra channel alone looks like once whitened
        self._alone = adjoint(alone / (np.linalg.norm(alone, axis=1, keepdims=True) + TINY))

    def power(self, amplitudes: Complexes) -> Floats:
        """(lines, lengths), from (lines, all channels, lengths at the line and then at each of two neighbours)."""
        white, extra = self._whiteners @ amplitudes, self._extra
        power = (white.real**2 + white.imag**2).reshape(*white.shape[:2], 3, -1)
        elsewhere, own = power[:, :extra].sum(axis=1), power[:, extra:, 0].sum(axis=1)
        chance = elsewhere[:, 1:].mean(axis=1) * (1 + _ERRORS / math.sqrt(extra))
        in_one = (np.abs(self._alone @ white[..., : own.shape[1]]) ** 2).max(axis=1)
        spread, single = elsewhere[:, 0] - chance - _REACHES * own, in_one - _IN_ONE * (elsewhere[:, 0] + own)
        return np.asarray(np.maximum(np.maximum(spread, single), 0))
