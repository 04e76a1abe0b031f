"""Runs phase-coded trials in a live session."""

import math
import time
from collections.abc import Callable

from hbci.commands.types.events import Commanded, Selected
from hbci.core.controls import Onset, PhaseCoding, Prior
from hbci.runtime.session import Session
from hbci.runtime.tick import Tick
from hbci.speller.timing import MOST_JITTER, ClockOffset, TrialPacer

_SLACK = 0.4  # s for the page to start and the last samples to arrive; a guess
_JUDGE_EVERY, _GRACE = 1.0, 5.0  # s; the clocks give a new offset each second, and need a few before any jitter
_RESUME_BELOW = 0.6  # of the most jitter; a guess, under 1 so that phase coding does not flutter on and off
_UNMEASURED = 9.0  # s; a jitter this large is no measurement, and means that there is no clock to compare with


class Trials:
    """Paces trials and times their onsets. While an onset cannot be placed, it says so and uses only frequency.

    `show` is a stimulus that needs no page. It is told when the flicker starts, in monotonic seconds, or None for dark.
    """

    def __init__(
        self, session: Session, longest: float, show: Callable[[float | None], None] | None, *, has_page: bool
    ) -> None:
        self.pacer = TrialPacer(longest + _SLACK)
        self.page_clock = ClockOffset()
        self.phase_coded = True
        self.notice = ""
        self.onset: float | None = None  # the latest, in EEG seconds
        self._session, self._show, self._has_page = session, show, has_page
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
        began = self.pacer.update(tick.t, chosen=chosen, allowed=listens and self.phase_coded)
        if self._show and self.phase_coded and self.pacer.trial is None:
            self._show(None)
        if began and self._show and not self.page_flickers:
            self._begin(tick.t, time.monotonic())

    def hear_onset(self, trial: int, page_seconds: float) -> None:
        if trial == self.pacer.trial and math.isfinite(ours := page_seconds + self.page_clock.measure()[0]):
            self._begin(ours - self._eeg_clock.measure()[0], ours)

    def _begin(self, onset: float, ours: float) -> None:
        if self._show:  # it gets the real onset, whatever we estimate
            self._show(ours)
        if not self._session.controller.uses_photodiode and math.isfinite(onset):
            self.onset = onset
            self._session.request(Onset(onset))

    def _judge(self, t: float) -> None:
        self._judged_at = t
        if self._session.controller.uses_photodiode:
            self.jitter = 1 / self._session.stream.fs / math.sqrt(12)  # the spread of rounding to a sample
        elif self._has_page or self._show:
            page = self.page_clock.measure()[1] if self.page_flickers else 0.0
            self.jitter = math.hypot(self._eeg_clock.measure()[1], page if math.isfinite(page) else 0.0)
        usable = self.jitter <= MOST_JITTER * (1 if self.phase_coded else _RESUME_BELOW) or t < _GRACE
        if usable != self.phase_coded:
            self.phase_coded = usable
            self._session.request(PhaseCoding(usable))
            measured = self.jitter < _UNMEASURED
            cause = f"the onset's jitter is {1000 * self.jitter:.0f} ms" if measured else "there is no page"
            self.notice = "phase coding is back" if usable else f"{cause}, so only frequency is used; add a photodiode"
            if self._show and not usable:
                self._show(time.monotonic())
