"""The stretch of EEG that one analysis step looks at."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hbci.core.arrays import Bools, Complexes, Floats


@dataclass(frozen=True)
class Window:
    t: float  # seconds from the stream's first sample to this window's newest
    samples: Floats  # (channels, samples), filtered, in the source's unit
    new: int  # how many of them no earlier window held
    good: Bools  # (channels,), those fit to use
    trouble: str = ""  # why no command may rest on this window
    frozen: bool = False  # the source is repeating itself
    marred: bool = False  # a large artefact has passed, but is still among the samples
    mains: float | None = None  # Hz, once found and notched
    faults: tuple[str, ...] = ()  # per channel, why it is not good
    side: Mapping[str, Floats] = field(default_factory=dict)  # new raw samples of the eye tracker and EOG
    extra: "Window | None" = None  # the same stretch of the stream's extra channels

    @cached_property
    def spectrum(self) -> Complexes:
        """(good channels, bins): the untapered Fourier transform."""
        return np.fft.rfft(self.samples if all(self.good.tolist()) else self.samples[self.good])
