"""The simulated person's eyes, as a tracker and an EOG electrode would see them."""

import numpy as np

from hbci.core.arrays import Floats

SIDE_CHANNELS = ("GAZEX", "GAZEY", "PUPIL", "HEOG")
_SACCADE = 0.03  # s


class Eyes:
    """Makes gaze positions, from 0 to 1 across the screen. Distraction scatters fixations and widens the pupil."""

    def __init__(self, fs: float, rng: np.random.Generator) -> None:
        self._fs, (self._moves, self._noise) = fs, rng.spawn(2)
        self._from = self._to = np.array([0.5, 0.5])
        self._moved_at, self._next_at = -1.0, 0.3

    def take(self, times: Floats, *, distracted: bool, fixating: bool) -> Floats:
        """(4, samples), in the order of SIDE_CHANNELS; the EOG is in microvolts."""
        position = np.empty((2, len(times)))
        for index, t in enumerate(times):
            if t >= self._next_at:
                reach = 0.16 if distracted else 0.01 if fixating and self._moves.random() > 0.01 else 0.08
                self._from, self._to = self._to, 0.5 + self._moves.normal(0, reach, 2)
                self._moved_at, self._next_at = t, t + self._moves.gamma(4, 0.1 if distracted else 0.15) + _SACCADE
            position[:, index] = self._from + (self._to - self._from) * min(1.0, (t - self._moved_at) / _SACCADE)
        noise = self._noise.standard_normal((len(times), 4)).T * np.array([[0.002], [0.002], [0.1], [3]])
        pupil = 3.5 + 0.15 * distracted + 0.2 * np.sin(times / 5)
        return np.asarray(np.vstack([position, pupil, 900 * (position[0] - 0.5)]) + noise)
