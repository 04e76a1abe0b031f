"""Stretches of EEG longer than a window, in a unit of their own."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import median
from typing import Any

import numpy as np

from hbci.core.arrays import Floats
from hbci.dsp.window import Window

_SIDE_SECONDS = 4.0  # s of the eye tracker and EOG in each epoch; a guess, long enough for several fixations
_LEVEL_STEPS = 240  # windows whose median is the usual amplitude: a minute at the default step, and a guess


@dataclass(frozen=True)
class Epoch:
    t: float  # of its newest sample
    samples: Floats  # (channels, samples), in multiples of the person's usual amplitude
    side: Mapping[str, Floats]  # the last 4 s of the eye tracker and EOG, raw
    memo: dict[Any, Any] = field(default_factory=dict, compare=False)  # features, which folds can share


class Epocher:
    """Joins windows into epochs, scaled by the last minute's median amplitude (Lee et al. 2016 use a resting one)."""

    def __init__(self, seconds: float, fs: float) -> None:
        self._seconds, self._length, self._side_length = seconds, round(seconds * fs), round(_SIDE_SECONDS * fs)
        self._samples: Floats | None = None
        self._side: dict[str, Floats] = {}
        self._levels: deque[float] = deque(maxlen=_LEVEL_STEPS)
        self._bad_at = -math.inf

    def update(self, window: Window) -> Epoch | None:
        """Add a window, and return the newest epoch. None until a whole one has every channel good and no clench."""
        new = window.samples if self._samples is None else np.hstack([self._samples, window.samples[:, -window.new :]])
        self._samples = new[:, -self._length :]
        for name, values in window.side.items():
            self._side[name] = np.concatenate([self._side.get(name, []), values])[-self._side_length :]
        if not window.good.all() or (window.trouble and window.marred):
            self._bad_at = window.t
        else:
            self._levels.append(float(window.samples.std()))
        if self._samples.shape[1] < self._length or window.t - self._bad_at < self._seconds:
            return None
        return Epoch(window.t, self._samples / median(self._levels), dict(self._side))
