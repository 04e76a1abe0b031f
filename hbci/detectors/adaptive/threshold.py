"""Equation 18: the evidence that a command needs, for the false rate that was asked for."""

import math

from hbci.detectors.adaptive.tuning import Tuning

_FITTED_TARGETS = 3  # with which the curve was fitted
_LEAST = 0.5  # nats, so that on the curve even odds are never a command
# False a minute: up to the first the curve is kept to, and from the second the person's own idle level counts in full.
_STRICT_RATE, _LOOSE_RATE = 0.1, 0.3
_SHARE_ABOVE, _FOLLOWING = (
    0.2,
    0.6,
)  # of the time that the evidence is over the idle level; and the level's nats a second
_MOST_LOWERED = 4.0  # nats


class Threshold:
    """Where alpha is strong, the model's defences leave idle evidence far lower than the curve assumes.

    Its rare peaks are as high as anyone's, however. So only a loose threshold follows that level down.
    """

    def __init__(self, false_rate: float, targets: int, step: float, tuning: Tuning) -> None:
        chances = math.log(targets / _FITTED_TARGETS)

        def curve(rate: float) -> float:
            return max(_LEAST, tuning.threshold_at_one + tuning.threshold_slope * math.log(1 / rate) + chances)

        self.nats = self._curve = curve(false_rate)
        self.renewal = curve(
            min(false_rate, _STRICT_RATE)
        )  # tolerating more false commands must not let each go further
        self._share = min(1.0, max(0.0, math.log(false_rate / _STRICT_RATE) / math.log(_LOOSE_RATE / _STRICT_RATE)))
        self._usual, self._below, self._stride = tuning.idle_level + chances, 0.0, _FOLLOWING * step

    def note_idle(self, best: float) -> None:
        """Follow a quantile of the `best` target's evidence, at a step with no candidate."""
        change = self._stride * ((best > self._usual - self._below) - _SHARE_ABOVE)
        self._below = min(max(0.0, self._below - change), _MOST_LOWERED)
        self.nats = self._curve - self._share * self._below
