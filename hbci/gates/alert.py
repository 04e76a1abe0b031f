"""The default gate: the levels of alpha and of the theta/beta ratio (TBR), against the person's own.

The rhythms are those of Diez et al. 2015, but the rule is hbci's. The numbers for closed eyes were chosen on the `eyes`
data set and on real gazes, as docs/gates.md says. Those for drowsiness were chosen on simulated people.
"""

import math
from collections.abc import Callable, Sequence

from hbci.commands.types.events import EYES_CLOSED, PASS, Verdict
from hbci.core.channels import Stream
from hbci.core.settings import Settings
from hbci.dsp.window import Window
from hbci.gates.rhythms import ROUNDING, RhythmMeter

# Times the usual, and s. With open eyes alpha comes in bursts as strong as with closed ones, but they soon end.
_ALPHA_RISE, _ALPHA_SECONDS = 1.35, 3.5
_THETA_RISE, _THETA_SECONDS = 1.2, 6.0
_ORDINARY_NOISE = math.log(1.2)  # a rise in movement or muscle up to this is chance
_MUSCLE_SPILL = 0.5  # the share of a rise in muscle, on a log scale, that shows in alpha and low beta
_MEASURE_EVERY = 0.5  # s; windows nearer than this share most of their samples, and each rule takes seconds
_MEMORY = 60.0  # s over which the usual levels are averaged
# What a blocked moment counts for in the usual levels: little, so that closed eyes do not soon become normal, but
# something, so that a lasting change in the signal cannot strand the rider.
_BLOCKED_WEIGHT = 0.1
_EYES_CLOSED = Verdict.of_rider(EYES_CLOSED)
_DROWSY = Verdict.of_rider("TBR stays above this person's usual: drowsy?")
_UNKNOWN = Verdict("too little clean EEG to judge attention")


def _closed_eyes(alpha: float, low_beta: float, movement: float, muscle: float) -> float:
    """Score closed eyes by the rise in alpha and low beta, less what blinks, poor contact or a tense neck explain."""
    noise = max(0.0, movement - _ORDINARY_NOISE) + _MUSCLE_SPILL * max(0.0, muscle - _ORDINARY_NOISE)
    return min(alpha, (alpha + low_beta) / 2) - noise


def _drowsiness(theta: float, tbr: float, delta: float) -> float:
    """Score drowsiness by theta and TBR. TBR alone rises as a neck relaxes; blinks raise delta more than theta."""
    return min(theta, tbr, theta - delta)


class _LastingRise:
    """Whether a `sign`, worked out from the logs of some measures over their usual levels, stays above `rise`.

    Suspicion grows from 0 to 1 in `seconds` above that limit, however far above, so that no burst is enough. Below it,
    suspicion falls the faster the lower the sign. The state begins at 1 and ends at 0.
    """

    def __init__(self, sign: Callable[..., float], rise: float, seconds: float, step: float) -> None:
        self._sign, self._limit, self._pace, self._step = sign, math.log(rise), step / seconds, step
        self._usual: Sequence[float] = ()
        self._learnt = 0.0  # s behind the usual levels, which are a plain mean until the memory is full
        self._suspicion, self._raised = 0.0, False

    def update(self, *measures: float) -> bool:
        levels = [math.log(measure) for measure in measures]
        usual = self._usual or levels
        rises = [level - normal for level, normal in zip(levels, usual, strict=True)]
        self._suspicion += self._pace * min(1.0, self._sign(*rises) / self._limit - 1)
        if not 0 < self._suspicion < 1:
            self._raised = self._suspicion >= 1
            self._suspicion = float(self._raised)
        # A rise that is still being judged must not become the usual level meanwhile.
        weight = self._step * (_BLOCKED_WEIGHT if self._raised else max(_BLOCKED_WEIGHT, 1 - self._suspicion))
        self._learnt = min(_MEMORY, self._learnt + weight)
        self._usual = [normal + rise * weight / self._learnt for normal, rise in zip(usual, rises, strict=True)]
        return self._raised


class AlertGate:
    """Blocks commands while the eyes seem closed or the person drowsy."""

    def __init__(self, settings: Settings, stream: Stream) -> None:
        self._meter = RhythmMeter(settings, stream, exclude_stimulus=True)
        self._stride, self._clean_steps = max(1, math.floor(_MEASURE_EVERY / settings.step + ROUNDING)), 0
        every = self._stride * settings.step
        self._closed = _LastingRise(_closed_eyes, _ALPHA_RISE, _ALPHA_SECONDS, every)
        self._drowsy = _LastingRise(_drowsiness, _THETA_RISE, _THETA_SECONDS, every)
        self._verdict = _UNKNOWN
        self._window, self._clean_at = settings.window, 0.0

    def update(self, window: Window) -> Verdict:
        if window.trouble:
            self._clean_at = window.t + self._window  # a blink is mostly theta, and would look like drowsiness
        elif window.t >= self._clean_at or self._verdict is _UNKNOWN:
            if self._clean_steps % self._stride == 0:
                self._judge(window)
            self._clean_steps += 1
        return self._verdict

    def _judge(self, window: Window) -> None:
        if now := self._meter.measure(window):
            closed = self._closed.update(now.wide_alpha, now.low_beta, now.movement, now.muscle)
            drowsy = self._drowsy.update(now.theta, now.tbr, now.delta)
            self._verdict = _EYES_CLOSED if closed else _DROWSY if drowsy else PASS
