"""Alpha that rises on the side of covert attention, at a place and frequency that change during the trial."""

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import positions
from hbci.sim.processes import Noise
from hbci.sim.scalp import spread

# (left electrode, right electrode, Hz, from and until seconds after the cue)
PLANTED = (("PO7", "PO8", 9.0, 0.6, 1.2), ("O1", "O2", 13.0, 2.0, 2.6))


class LateralAlpha:
    def __init__(self, places: Floats, fs: float, bursts: float, lasting: float, rng: np.random.Generator) -> None:
        """`bursts` and `lasting` are in microvolts. What lasts has a frequency that differs between people."""
        self._parts = (*PLANTED, ("PO7", "PO8", rng.uniform(8.5, 13.5), 0.6, np.inf))
        sizes = zip(self._parts, (bursts, bursts, lasting), strict=True)
        self._gains = [size * spread(places, positions(part[:2]), 0.12) for part, size in sizes]
        peaks = zip((part[2] for part in self._parts), rng.spawn(3), strict=True)
        self._waves = [Noise.band(hz - 0.5, hz + 0.5, 1, fs, own) for hz, own in peaks]
        self._side, self._since = "", 0.0

    def take(self, times: Floats, side: str) -> Floats:
        if side != self._side:
            self._side, self._since = side, times[0] - 0.45  # the planted times count from the cue, before the reaction
        total = np.zeros((len(self._gains[0]), len(times)))
        for (_, _, _, start, end), gains, wave in (
            zip(self._parts, self._gains, self._waves, strict=True) if side else ()
        ):
            inside = (times - self._since >= start) & (times - self._since < end)
            total += gains[:, [int(side == "right")]] * wave.take(len(times)) * inside
        return total
