"""The rule that a target must keep the lead for H seconds, which is `settings.hold`."""

import math
from collections.abc import Callable

from hbci.commands.types.reading import Evidence
from hbci.core.arrays import Floats
from hbci.core.settings import Settings
from hbci.dsp.window import Window

_SLACK = 1e-9  # steps of rounding error, so that a hold of a whole number of steps does not take one more


class Lead:
    def __init__(self, settings: Settings) -> None:
        self._needed = max(1, math.ceil(settings.hold / settings.step - _SLACK))
        self._targets = len(settings.freqs)
        self._span = settings.window + (self._needed - 1) * settings.step  # all that a command rests on
        self._leader: int | None = None
        self._steps, self._window, self._since = 0, settings.window, -math.inf

    def update(self, t: float, leader: int | None) -> Evidence:
        if t - self._window < self._since:  # the window still holds forgotten samples
            leader = None
        self._steps = self._steps + 1 if leader == self._leader else 1
        self._leader = leader
        return self._evidence(fresh=True)

    def skip(self) -> Evidence:
        """For an unusable window: a lead starts over, but a finished one is still the same gaze."""
        if self._steps < self._needed:
            self._leader, self._steps = None, 0
        return self._evidence(fresh=False)

    def forget(self, t: float) -> None:
        self._leader, self._steps, self._since = None, 0, t

    def _evidence(self, *, fresh: bool) -> Evidence:
        share = min(1.0, self._steps / self._needed)
        levels = tuple(share if index == self._leader else 0.0 for index in range(self._targets))
        if self._leader is None or share < 1:
            return Evidence(levels)
        return Evidence(levels, self._leader, fresh, self._span)


class ThresholdDetector:
    """The best-scoring target, once it has led above a threshold for H seconds."""

    def __init__(self, settings: Settings, score: Callable[[Window], Floats], default_threshold: float) -> None:
        self._score = score
        self._threshold = default_threshold if settings.threshold is None else settings.threshold
        self._lead = Lead(settings)

    def update(self, window: Window) -> Evidence:
        if window.trouble or window.marred:
            return self._lead.skip()
        scores = self._score(window)
        leader = int(scores.argmax())
        return self._lead.update(window.t, leader if scores[leader] > self._threshold else None)

    def forget(self, t: float) -> None:
        self._lead.forget(t)
