"""The rule that a target must keep the lead for H seconds, which is `settings.hold`."""

import math
from collections.abc import Callable

import numpy as np

from hbci.commands.types.events import Evidence
from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.errors import HbciError
from hbci.core.plugins import Plugin
from hbci.core.settings import Settings
from hbci.dsp.window import Window

_SLACK = 1e-9  # steps of rounding error, so that a hold of a whole number of steps does not take one more
_PLUGIN_THRESHOLD = 0.5


class LeadDetector:
    """Makes a candidate of the target that `find_leader` has named at every step for H seconds."""

    def __init__(self, settings: Settings, find_leader: Callable[[Window], int | None]) -> None:
        self._needed = max(1, math.ceil(settings.hold / settings.step - _SLACK))
        self._find_leader, self._targets = find_leader, len(settings.freqs)
        self._span = settings.window + (self._needed - 1) * settings.step  # all that a command rests on
        self._leader: int | None = None
        self._steps, self._window, self._since = 0, settings.window, -math.inf

    def update(self, window: Window) -> Evidence:
        if window.trouble or window.marred:
            if self._steps < self._needed:  # a lead starts over, but a finished one is still the same gaze
                self._leader, self._steps = None, 0
            return self._evidence(fresh=False)
        leader = self._find_leader(window)
        if window.t - self._window < self._since:  # the window still holds forgotten samples
            leader = None
        self._steps = self._steps + 1 if leader == self._leader else 1
        self._leader = leader
        return self._evidence(fresh=True)

    def forget(self, t: float) -> None:
        self._leader, self._steps, self._since = None, 0, t

    def _evidence(self, *, fresh: bool) -> Evidence:
        share = min(1.0, self._steps / self._needed)
        levels = tuple(share if index == self._leader else 0.0 for index in range(self._targets))
        if self._leader is None or share < 1:
            return Evidence(levels)
        return Evidence(levels, self._leader, fresh, self._span)


def threshold_detector(settings: Settings, score: Callable[[Window], Floats], default: float) -> LeadDetector:
    """A detector whose leader is the best-scoring target, if that is above `settings.threshold` or the `default`."""
    threshold = default if settings.threshold is None else settings.threshold

    def find_leader(window: Window) -> int | None:
        scores = score(window)
        return int(scores.argmax()) if scores.max() > threshold else None

    return LeadDetector(settings, find_leader)


def plugged_detector(settings: Settings, stream: Stream) -> LeadDetector:
    """Puts a researcher's own scores under the same rule."""
    plugin = Plugin("detector", settings.detector, settings, stream.fs, stream.channels)

    def score(window: Window) -> Floats:
        scores = np.asarray(result := plugin(window.samples, window.good))
        if scores.shape != (len(settings.freqs),) or scores.dtype.kind not in "fiub":
            wanted = f"a number for each of {len(settings.freqs)} targets"
            raise HbciError(f"{plugin.title} must give {wanted}, not {result!r:.60}")
        return np.asarray(scores, float) if np.isfinite(scores).all() else np.full(len(scores), -np.inf)

    return threshold_detector(settings, score, _PLUGIN_THRESHOLD)
