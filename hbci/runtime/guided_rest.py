"""The rest before a run's first drive, in which the rider looks at the centre while the targets flicker."""

from collections.abc import Iterable
from concurrent.futures import Executor, Future

from hbci.checkup.finding import Finding, Grade
from hbci.checkup.rest import RestMeasures, RestMeter
from hbci.checkup.rest_findings import lit_findings
from hbci.core.controls import Rest
from hbci.runtime.session import Session
from hbci.runtime.tick import RestStage, Tick

LEAD_IN = 2.0  # s for the eyes to find the centre, and for the last gaze to fade
NEXT_SELECTION = 15.0  # s that the rest waits for the last selection of a call for help


class GuidedRest:
    """Counts and measures the rest that the motion loop waits for, and then lets it arm or disarms it.

    `observe` runs in the session's thread, and leaves the measuring to `executor`. Any thread may call the others.
    """

    def __init__(self, session: Session, seconds: float, executor: Executor) -> None:
        self._session, self._executor, self.seconds = session, executor, seconds
        self.is_under_way = False
        self.seconds_left = seconds
        self.held_up = ""  # why the time is not being counted
        self.findings: list[Finding] = []  # of the latest rest that was finished
        self._meter = self._new_meter()
        self._measures: Future[RestMeasures] | None = None
        self._selections, self._selected_at = 0, 0.0
        self._attempt, self._counts_from, self._is_counting = 0, 0.0, False
        session.loop.require_rest()

    @property
    def refusal(self) -> Finding | None:
        """Why the latest rest did not end in arming, until there is another or a helper goes on."""
        is_due = self._session.loop.view.rest is RestStage.DUE
        return next((each for each in self.findings if each.grade is Grade.FAIL), None) if is_due else None

    def skip(self) -> None:
        """Arm now, if a rest is under way."""
        self._session.loop.end_rest()

    def overrule(self) -> None:
        """Arm in spite of a refusal. The finding stays, as a caution."""
        if self.refusal:
            self._session.loop.arm()
            self._session.loop.end_rest()

    def observe(self, tick: Tick) -> None:
        view = tick.view
        if view.rests != self._attempt:
            self._attempt = view.rests
            self._restart(tick.t)
        self.is_under_way = view.rest is RestStage.UNDER_WAY
        is_counting = self.is_under_way and self.seconds_left > 0 and self._count(tick)
        if is_counting != self._is_counting:
            self._is_counting = is_counting
            self._session.request(Rest(is_counting))
        if self.is_under_way and self._measures and self._measures.done():
            self._conclude(lit_findings(self._measures.result(), self._session.controller.settings.targets))

    def _count(self, tick: Tick) -> bool:
        """Take the tick's EEG if it is of a rest, and say whether the EEG that follows will be."""
        # Leakage alone may open the menu, but a second selection is taken for a rider on the way to help.
        if tick.view.screen.steps[0] != self._selections:
            self._selections, self._selected_at = tick.view.screen.steps[0], tick.t
        if tick.view.alarm or (self._selections > 1 and tick.t - self._selected_at < NEXT_SELECTION):
            self.held_up = (
                "the alarm is on" if tick.view.alarm else "a call for help may have begun, or the lights leak"
            )
            self._restart(tick.t)
            return False
        if (window := self._session.controller.window) and window.t > self._counts_from:
            self._meter.add(window)
        self.seconds_left = self._meter.seconds_left
        if not self.seconds_left:
            self._measures = self._executor.submit(self._meter.measure)
        self.held_up = str(tick.view.waiting_for or "")  # which passes over a blink
        return self.seconds_left > 0 and tick.t >= self._counts_from and not (window and window.trouble)

    def _conclude(self, findings: Iterable[Finding]) -> None:
        self._measures, self.findings = None, list(findings)
        if any(each.grade is Grade.FAIL for each in self.findings):
            self._session.loop.disarm()
        else:
            self._session.loop.end_rest()

    def _restart(self, t: float) -> None:
        self._meter, self._measures, self._counts_from = self._new_meter(), None, t + LEAD_IN
        self.seconds_left = self.seconds

    def _new_meter(self) -> RestMeter:
        return RestMeter(self._session.stream.fs, self._session.controller.settings.freqs, self.seconds)
