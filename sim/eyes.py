"""The simulated person's eyes, as a tracker and an EOG electrode would see them."""

import numpy as np

from hbci.core.arrays import Floats

SIDE_CHANNELS = ("GAZEX", "GAZEY", "PUPIL", "HEOG")
_SACCADE = 0.03  # s


class Eyes:
    """Makes gaze positions, from 0 to 1 across the screen. Distraction scatters fixations and widens the pupil."""

    def __init__(self, distraction: float, rng: np.random.Generator) -> None:
        self._distraction, (self._moves, self._noise) = distraction, rng.spawn(2)
        self._from = self._to = np.array([0.5, 0.5])
        self._moved_at, self._next_at = -1.0, 0.3

    def take(self, times: Floats, *, distracted: bool, manner: str) -> Floats:
        """(4, samples), in the order of SIDE_CHANNELS; the EOG is in microvolts. `manner` may be fixed or roaming."""
        position, start, effect = np.empty((2, len(times))), 0, self._distraction * distracted
        while start < len(times):
            if (t := times[start]) >= self._next_at:
                is_still = manner == "fixed" and self._moves.random() > 0.01
                reach = 0.01 if is_still else 0.24 if manner == "roaming" else 0.08 * 2**effect
                self._from, self._to = self._to, 0.5 + self._moves.normal(0, reach, 2)
                self._moved_at, self._next_at = t, t + self._moves.gamma(4, 0.15 / 1.5**effect) + _SACCADE
            stop = int(np.searchsorted(times, self._next_at))
            share = np.minimum(1.0, (times[start:stop] - self._moved_at) / _SACCADE)
            position[:, start:stop], start = self._from[:, None] + np.outer(self._to - self._from, share), stop
        noise = self._noise.standard_normal((len(times), 4)).T * np.array([[0.002], [0.002], [0.1], [3]])
        pupil = 3.5 + 0.15 * effect + 0.2 * np.sin(times / 5)
        return np.asarray(np.vstack([position, pupil, 900 * (position[0] - 0.5)]) + noise)
