"""A cued two-command controller that abstains when unsure."""

import math

import numpy as np
from scipy.signal import butter, sosfiltfilt

from hbci.commands.types.events import Evidence
from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.errors import HbciError
from hbci.core.profile import Profile, unpack_examples
from hbci.core.settings import LATERAL, Settings
from hbci.detectors.lateral.approaches import DiagonalQda
from hbci.detectors.lateral.cues import CUE_AT, CYCLE
from hbci.detectors.lateral.features import AFTER, BANDS, BEFORE, TRIAL, WINDOWS, by_window, envelopes
from hbci.dsp.epochs import Epoch, Epocher
from hbci.dsp.window import Window

# A command needs this probability of its side, and this many nats for that side against rest, so that the detector
# abstains when unsure.
CONFIDENCE, _OVER_REST = 0.9, 3.0
# The most nats from one window, so that one artefact cannot decide a trial; and in all, so that exp cannot overflow.
_MOST_EACH, _MOST_TOTAL = 5, 30
# Tonin et al. 2012 discard a trial whose EOG passes this (V), in this band (Hz), through a filter of this order.
EOG_LIMIT, EOG_BAND, EOG_ORDER = 50e-6, (1, 7), 3
SLACK = 0.5  # s by which an epoch may be late, since steps need not fall on the cue
_NOTHING = Evidence((0.0, 0.0))


def eyes_moved(epoch: Epoch, stream: Stream) -> bool:
    """Whether any EOG channel passed the limit during the trial."""
    sections, length = butter(EOG_ORDER, EOG_BAND, "bandpass", fs=stream.fs, output="sos"), round(TRIAL * stream.fs)
    traces = [sosfiltfilt(sections, values)[-length:] for name, values in epoch.side.items() if "EOG" in name]
    return not all(np.abs(trace).max() * stream.volts <= EOG_LIMIT for trace in traces)


def trial_of(epoch: Epoch, cue: float, fs: float) -> Floats:
    """(channels, samples) from BEFORE the cue until AFTER the trial, out of an epoch that may run later."""
    late, length = round((epoch.t - cue - TRIAL - AFTER) * fs), round((BEFORE + TRIAL + AFTER) * fs)
    return np.asarray(epoch.samples[:, : epoch.samples.shape[1] - late][:, -length:], float)


class LateralDetector:
    """Decides left (the first target) or right for each cued trial, by approach A3 of Tonin et al. 2012.

    That is one classifier for each window of the features (windows, channels × bands). Their log odds are summed.
    """

    def __init__(self, settings: Settings, stream: Stream, profile: Profile | None) -> None:
        if not profile or not (part := profile.parts.get(LATERAL)) or len(settings.freqs) != 2:
            raise HbciError(
                "the lateral detector has two commands, and needs a --profile from `hbci calibrate --detector lateral`"
            )
        profile.check_every_channel(stream.channels, "the lateral detector")  # its features mix neighbouring channels
        features = unpack_examples(part["features"], part["right"], WINDOWS, len(stream.channels) * len(BANDS))
        if len(set(right := np.array(part["right"], bool))) < 2:
            raise ValueError("its trials are all to one side")
        self._models = [DiagonalQda(features[:, index], right) for index in range(WINDOWS)]
        self._slope, self._stream = float(part["slope"]), stream
        self._epocher = Epocher(BEFORE + TRIAL + AFTER + SLACK, stream.fs)
        self._since = -math.inf  # only a trial that begins after this may be judged
        self._evidence = _NOTHING

    def update(self, window: Window) -> Evidence:
        epoch, (cycle, into) = self._epocher.update(window), divmod(window.t, CYCLE)
        cue = cycle * CYCLE + CUE_AT
        if not 0 <= into - CUE_AT - TRIAL - AFTER <= SLACK:
            self._evidence = _NOTHING
        elif cue - BEFORE >= self._since and epoch and not window.trouble and not eyes_moved(epoch, self._stream):
            self._since, self._evidence = window.t, self._decide(epoch, cue)
        return self._evidence

    def forget(self, t: float) -> None:
        self._since, self._evidence = t, _NOTHING

    def _decide(self, epoch: Epoch, cue: float) -> Evidence:
        fs = self._stream.fs
        features = by_window(envelopes(trial_of(epoch, cue, fs)[None], self._stream.channels, fs))
        each = [model.log_odds(features[:, index])[0] for index, model in enumerate(self._models)]
        total = self._slope * sum(np.clip(each, -_MOST_EACH, _MOST_EACH))
        right = 1 / (1 + math.exp(-min(max(total, -_MOST_TOTAL), _MOST_TOTAL)))
        levels = (min(1.0, (1 - right) / CONFIDENCE), min(1.0, right / CONFIDENCE))
        # Rest looks like the absence of one side, and so like the other.
        odds = [model.against_rest(features[0, index], right > 0.5) for index, model in enumerate(self._models)]
        is_sure = 1.0 in levels and np.clip(odds, -_MOST_EACH, _MOST_EACH).sum() > _OVER_REST
        return Evidence(levels, levels.index(1.0), True) if is_sure else _NOTHING
