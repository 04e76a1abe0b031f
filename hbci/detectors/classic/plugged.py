"""A researcher's own scores, under the rule that every classic detector follows."""

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.errors import HbciError
from hbci.core.plugins import Plugin
from hbci.core.settings import Settings
from hbci.detectors.classic.lead import ThresholdDetector
from hbci.dsp.window import Window

_THRESHOLD = 0.5


def plugged_detector(settings: Settings, stream: Stream) -> ThresholdDetector:
    plugin = Plugin("detector", settings.detector, settings, stream.fs, stream.channels)

    def score(window: Window) -> Floats:
        scores = np.asarray(result := plugin(window.samples, window.good))
        if scores.shape != (len(settings.freqs),) or scores.dtype.kind not in "fiub":
            raise HbciError(
                f"{plugin.title} must give a number for each of {len(settings.freqs)} targets, not {result!r:.60}"
            )
        return np.asarray(scores, float) if np.isfinite(scores).all() else np.full(len(scores), -np.inf)

    return ThresholdDetector(settings, score, _THRESHOLD)
