"""Runs phase-coded trials in a live session."""

import math
import time

from hbci.commands.types.events import Commanded, Selected
from hbci.core.controls import Onset, PhaseCoding, Prior
from hbci.inputs.live.simulated import SimulatedSource
from hbci.runtime.session import Session
from hbci.runtime.tick import Tick
from hbci.speller.timing import MOST_JITTER, ClockOffset, TrialPacer

_SLACK = 0.4  # s for the page to start and the last samples to arrive; a guess
_JUDGE_EVERY, _GRACE = 1.0, 5.0  # s; the clocks give a new offset each second, and need a few before any jitter
_RESUME_BELOW = 0.6  # of the most jitter; a guess, under 1 so that phase coding does not flutter on and off
_UNMEASURED = 9.0  # s; a jitter this large is no measurement, and means that there is no clock to compare with


class Trials:
    """Falls back to frequency-only coding, saying so, while the onset cannot be placed well enough."""

    def __init__(self, session: Session, longest: float, simulated: SimulatedSource | None, *, has_page: bool) -> None:
        self.pacer = TrialPacer(longest + _SLACK)
        self.page_clock = ClockOffset()
        self.wanted = True  # a calibration turns this off between its cues
        self.phase_coded = True
        self.notice = ""
        self.onset: float | None = None  # the latest, in EEG seconds
        self._session, self._simulated, self._has_page = session, simulated, has_page
        self._eeg_clock = ClockOffset()
        self.jitter, self._judged_at = math.inf, 0.0
        self._prior: tuple[float, ...] = ()
        self.page_flickers = False

    def observe(self, tick: Tick) -> None:
        if tick.chunk.samples.size and self._session.stream_check.arrived_at:
            self._eeg_clock.note(tick.t + tick.chunk.age, self._session.stream_check.arrived_at)
        if tick.speller.prior != self._prior:
            self._prior = tick.speller.prior
            self._session.request(Prior(tuple(float(f"{share:.3g}") for share in self._prior)))
        if self._session.controller.uses_photodiode:
            self.onset = self._session.controller.onset
        if tick.t - self._judged_at >= _JUDGE_EVERY:
            self._judge(tick.t)
        chosen = any(isinstance(event, Commanded | Selected) for event in tick.events)
        listens = tick.view.armed or self._session.loop.layout.menu is not None  # help needs no arming
        began = self.pacer.update(tick.t, chosen=chosen, allowed=listens and self.phase_coded and self.wanted)
        if self._simulated and self.phase_coded and self.pacer.trial is None:
            self._simulated.person.show_flicker(None)
        if began and self._simulated and not self.page_flickers:  # a simulated person needs no screen
            self._begin(tick.t, time.monotonic())

    def hear_onset(self, trial: int, page_seconds: float) -> None:
        if trial == self.pacer.trial and math.isfinite(ours := page_seconds + self.page_clock.measure()[0]):
            self._begin(ours - self._eeg_clock.measure()[0], ours)

    def _begin(self, onset: float, ours: float) -> None:
        if self._simulated:  # they see the real onset, whatever we estimate
            self._simulated.person.show_flicker(self._simulated.seconds_at(ours))
        if not self._session.controller.uses_photodiode and math.isfinite(onset):
            self.onset = onset
            self._session.request(Onset(onset))

    def _judge(self, t: float) -> None:
        self._judged_at = t
        if self._session.controller.uses_photodiode:
            self.jitter = 1 / self._session.stream.fs / math.sqrt(12)  # the spread of rounding to a sample
        elif self._has_page or self._simulated:
            page = self.page_clock.measure()[1] if self.page_flickers else 0.0
            self.jitter = math.hypot(self._eeg_clock.measure()[1], page if math.isfinite(page) else 0.0)
        usable = self.jitter <= MOST_JITTER * (1 if self.phase_coded else _RESUME_BELOW) or t < _GRACE
        if usable != self.phase_coded:
            self.phase_coded = usable
            self._session.request(PhaseCoding(usable))
            measured = self.jitter < _UNMEASURED
            cause = f"the onset's jitter is {1000 * self.jitter:.0f} ms" if measured else "there is no page"
            self.notice = "phase coding is back" if usable else f"{cause}, so only frequency is used; add a photodiode"
            if self._simulated and not usable:
                self._simulated.person.show_flicker(0.0)
