"""What a participant is told after a trial."""

from collections.abc import Sequence

from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.dsp.offline import band_pass, cut
from hbci.protocol.model import Event
from hbci.study.from_cue import LOWEST, STEP, WINDOW, decide, occipital, steps_of

FEEDBACK_SECONDS = 1.0
_HOLD = 1.5  # s


def on_answers(events: Sequence[Event]) -> str:
    marks = [event.labels["correct"] for event in events if "correct" in event.labels]
    return f"{sum(map(int, marks))} of {len(marks)} right" if marks else ""


def on_gaze(events: Sequence[Event], recent: Floats, since: float, stream: Stream, freqs: Sequence[float]) -> str:
    """Method A's verdict on the trial's gaze. `recent` is the EEG from `since` seconds on."""
    for gaze in (span for event in events if (span := event.span) and span.freq):
        filtered = band_pass(recent[occipital(stream.channels)], stream.fs, LOWEST)
        (epoch,) = cut(filtered, stream.fs, [gaze.onset + STEP - WINDOW - since], gaze.duration - STEP + WINDOW)
        if (target := decide(steps_of(epoch, epoch, stream.fs, freqs), "A", _HOLD).target) is None:
            return "No light was detected"
        return "✓ That light was detected" if freqs[target] == gaze.freq else "✕ Another light was detected"
    return ""
