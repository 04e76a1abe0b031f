"""Methods B, C and D of Diez et al. 2015, section 3.3, which look for a fall in TBR or alpha as a gaze begins."""

import math
from collections import deque
from collections.abc import Callable, Sequence

from hbci.commands.types.events import NO_OPINION, Verdict
from hbci.core.channels import Stream
from hbci.core.settings import Settings
from hbci.dsp.window import Window
from hbci.gates.rhythms import ROUNDING, RhythmMeter, Rhythms

_FALL_SECONDS = 0.5  # s for which C and D need the fall to last, as in Diez et al. 2015
_LAG = 2  # steps between the values that their three-point derivative compares
Measure = Callable[[Rhythms], float]
Trend = Callable[[Sequence[float]], bool]


class SlopeGate:
    """Passes when `falls` holds for the last `steps` values of a measure. That judges only how a gaze begins."""

    def __init__(
        self, settings: Settings, stream: Stream, measure: Measure, falls: Trend, steps: int, objection: str
    ) -> None:
        self._meter = RhythmMeter(settings, stream, exclude_stimulus=settings.exclude_stimulus)
        self._measure, self._falls = measure, falls
        self._values: deque[float] = deque(maxlen=steps)
        self._objection = Verdict(objection, holding=NO_OPINION)

    def update(self, window: Window) -> Verdict:
        rhythms = None if window.trouble else self._meter.measure(window)
        if rhythms is None:
            self._values.clear()
        else:
            self._values.append(self._measure(rhythms))
        if len(self._values) != self._values.maxlen:
            return Verdict("too little clean EEG to judge attention", holding=NO_OPINION)
        return Verdict(holding=NO_OPINION) if self._falls(list(self._values)) else self._objection


def second_half_is_lower(values: Sequence[float]) -> bool:
    """Equation 4 of Diez et al. 2015. An odd middle value would count on both sides, so it is left out."""
    half = len(values) // 2
    return sum(values[-half:]) < sum(values[:half])


def keeps_falling(values: Sequence[float]) -> bool:
    """Equations 5 and 6 of Diez et al. 2015: the three-point derivative is negative throughout."""
    return all(now < before for before, now in zip(values, values[_LAG:], strict=False))


def gate_b(settings: Settings, stream: Stream) -> SlopeGate:
    steps = max(2, round(settings.hold / settings.step))  # at least one value for each half
    return SlopeGate(settings, stream, lambda r: r.tbr, second_half_is_lower, steps, "TBR has not fallen over the hold")


def gate_c(settings: Settings, stream: Stream) -> SlopeGate:
    return _fall_gate(settings, stream, lambda r: r.tbr, "TBR is not falling")


def gate_d(settings: Settings, stream: Stream) -> SlopeGate:
    return _fall_gate(settings, stream, lambda r: r.relative_alpha, "relative alpha is not falling")


def _fall_gate(settings: Settings, stream: Stream, measure: Measure, objection: str) -> SlopeGate:
    steps = _LAG + math.ceil(_FALL_SECONDS / settings.step - ROUNDING)
    return SlopeGate(settings, stream, measure, keeps_falling, steps, objection)
