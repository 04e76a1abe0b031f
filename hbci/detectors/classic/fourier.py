"""The Fourier detector of Diez et al. 2015, section 3.1 (see docs/papers.md)."""

import numpy as np

from hbci.core.channels import Stream, electrode
from hbci.core.settings import Settings
from hbci.detectors.classic.lead import LeadDetector
from hbci.dsp.window import Window


class FourierDetector(LeadDetector):
    """The target with the most Fourier power, averaged over O1, Oz and O2, once it has led for H seconds.

    Without those electrodes, every channel is used. H is `settings.hold`. A window (channels, samples) gives one power
    for each target, which is divided by its power at rest if a baseline was asked for.
    """

    def __init__(self, settings: Settings, stream: Stream) -> None:
        times = np.arange(round(settings.window * stream.fs)) / stream.fs
        self._waves = np.exp(-2j * np.pi * np.outer(times, settings.freqs))
        self._occipital = np.array([electrode(name) in ("O1", "OZ", "O2") for name in stream.channels])
        self._resting_steps_left = round(settings.baseline / settings.step)
        self._resting = np.zeros(len(settings.freqs)) if self._resting_steps_left else np.ones(len(settings.freqs))
        super().__init__(settings, self._strongest)

    def _strongest(self, window: Window) -> int | None:
        occipital = window.good & self._occipital
        samples = window.samples[occipital if occipital.any() else window.good]
        power = (np.abs(samples @ self._waves) ** 2).mean(axis=0)
        if self._resting_steps_left:
            self._resting_steps_left -= 1
            self._resting += power
            return None
        return int(np.argmax(power / self._resting))
