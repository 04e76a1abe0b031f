"""How strongly real people respond to flicker, and at which harmonics. docs/simulation.md gives the measurements."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from hbci.core.arrays import Floats

HARMONICS = 6
LEAKAGE = 0.07  # of a gaze's amplitude; idle people beside lit LEDs, in the wheelchair data
_GOLDEN = (math.sqrt(5) - 1) / 2
_RAREST = 0.02  # of people, at either end; the data hold too few to say anything of rarer ones


@dataclass(frozen=True)
class Population:
    """The people who were recorded looking at one kind of light."""

    spread: float  # the standard deviation, across people, of the log of the response's power
    # By the target's frequency: each harmonic's power at Oz over the background's in 2 s, for the median person.
    measured: Mapping[float, Sequence[float]]

    def harmonic_snr(self, freqs: Sequence[float]) -> Floats:
        """(targets, harmonics). Beyond the measured frequencies, the nearest one stands in."""
        columns = np.transpose(list(self.measured.values()))
        return np.transpose([np.interp(freqs, list(self.measured), column) for column in columns])

    def snr_of(self, seed: int) -> float:
        """The power of this person's response, relative to the median person's."""
        return math.exp(self.spread * NormalDist().inv_cdf(rank_of(seed)))


def rank_of(seed: int) -> float:
    """The share of people who respond less than this one. Person 0 is the median.

    Steps of the golden ratio fill the ranks evenly, so even a few consecutive seeds include someone weak.
    """
    return min(max((0.5 + seed * _GOLDEN) % 1, _RAREST), 1 - _RAREST)


POPULATIONS = {
    "screen": Population(1.1, {7.0: (0.38, 0.75, 0.23, 0.25, 0.15, 0.08), 12.0: (0.75, 0.38, 0.18, 0.12, 0.0, 0.0)}),
    "leds": Population(0.6, {8.0: (3.2, 0.42, 0.36, 0.7, 0.25, 0.35), 13.0: (2.2, 0.95, 0.26, 0.0, 0.0, 0.0)}),
}
