"""One sitting of a study: which screen is up, and when a trial begins, is kept, or must be done again."""

import math
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import StrEnum, auto
from typing import Any, Protocol

from hbci.protocol.model import Block, Trial
from hbci.protocol.runner import Mark, Runner, timeline
from hbci.protocol.schedule import Schedule
from hbci.study import feedback
from hbci.study.eeg_monitor import EegMonitor
from hbci.study.journal import Journal

_SCREEN = {"screen_width": "ScreenWidthCm", "screen_distance": "ScreenDistanceCm"}  # they may change at a reload
_READING = 2.5  # s for which a notice stays up if nobody is there to dismiss it


class Stage(StrEnum):
    SETUP = auto()  # no page is ready
    NOTICE = auto()  # a block's instructions, after its break
    TRIAL = auto()
    FEEDBACK = auto()
    PAUSED = auto()
    DONE = auto()


class Volunteer(Protocol):
    """A simulated participant, who must be told what is on the screen."""

    def presses(self, trial: Trial) -> list[Mark]: ...

    def see(self, trial: Trial, mark: Mark) -> None: ...

    def stop(self, t: float) -> None: ...


class Sitting:
    """A page presents each trial and reports its marks. Without one, trials are marked by the EEG's own clock.

    A trial is on the disk before the next begins, so a crash loses at most the one in progress.
    """

    def __init__(
        self,
        schedule: Schedule,
        done: Collection[int],
        eeg: EegMonitor,
        journal: Journal,
        *,
        has_page: bool,
        volunteer: Volunteer | None = None,
        tell: Callable[[str], None] = print,
    ) -> None:
        self.runner, self.eeg = Runner(schedule.trials, done), eeg
        self.stage, self.words = Stage.SETUP, ""  # the words are the feedback, or the reason for a pause
        self.attempt = 0  # counts the trials begun, so that marks of an earlier one can be told
        self.presses: Sequence[Mark] = ()  # that a simulated volunteer will make in this trial
        self._freqs, self._journal, self._tell = schedule.freqs, journal, tell
        self._has_page, self._volunteer = has_page, volunteer
        self._since = 0.0  # when this stage began
        self._briefed: Block | None = None  # the last whose instructions were read
        self._rests_until, self._dropped = -math.inf, 0
        self._screen: dict[str, float] = {}
        self._due: deque[Mark] = deque()

    def rest_left(self, now: float) -> float:
        return max(0.0, self._rests_until - now)

    def set_up(self, facts: Mapping[str, Any], now: float) -> None:
        """A page is ready. It shows the instructions again, since it may be a new day."""
        if self.stage is Stage.SETUP:
            self._journal.add_facts(facts)
            self._screen = {label: facts[key] for label, key in _SCREEN.items() if key in facts}
            self._enter(Stage.NOTICE, now)

    def go_on(self, now: float) -> None:
        """Leave a notice or a pause, if the EEG allows."""
        if self.stage in (Stage.NOTICE, Stage.PAUSED) and not self.eeg.problem and (trial := self.runner.trial):
            self._briefed = trial.block if self.stage is Stage.NOTICE else self._briefed
            self._next(now)

    def pause(self, reason: str, now: float, stage: Stage = Stage.PAUSED) -> None:
        """Give up the trial in progress, unless it is only waiting for its last samples."""
        if self.stage is Stage.DONE or (stage is Stage.PAUSED and self.stage not in (Stage.TRIAL, Stage.FEEDBACK)):
            return
        if self.runner.ended_at is None:
            self._give_up()
        self._enter(stage, now, reason)
        self._tell(f"paused: {reason}")

    def note(self, attempt: int, mark: Mark, dropped: int = 0) -> None:
        """Take a page's mark, whose time is on the EEG's clock. Raises ValueError if it is out of turn."""
        if self.stage is Stage.TRIAL and attempt == self.attempt and (trial := self.runner.trial):
            self.runner.note(mark)
            self._dropped = dropped
            self._seen(trial, mark)

    def tick(self, now: float) -> None:
        if self.eeg.problem:
            self._give_up()
            self.pause(self.eeg.problem, now)
        if trial := self.runner.trial:
            for mark in self.runner.follow(self._due, self.eeg.seconds):
                self._seen(trial, mark)
            if self.runner.ended_at is not None and self.runner.ended_at <= self.eeg.seconds:
                self._keep(trial, now)
        waited, is_unattended = now - self._since, self._volunteer or not self._has_page
        if self.stage is Stage.FEEDBACK and waited >= feedback.FEEDBACK_SECONDS:
            self._next(now)
        elif self.stage is Stage.NOTICE and is_unattended and waited >= _READING * self._has_page:
            if self._volunteer or not self.rest_left(now):
                self.go_on(now)
        elif self.stage is Stage.PAUSED and not self._has_page:
            self.go_on(now)

    def _give_up(self) -> None:
        self._due.clear()
        if events := self.runner.interrupt(self.eeg.seconds):
            self._journal.add_events(events)
        if events and self._volunteer:
            self._volunteer.stop(self.eeg.seconds)

    def _seen(self, trial: Trial, mark: Mark) -> None:
        if self._volunteer:
            self._volunteer.see(trial, mark)
        if not self._has_page and mark.kind == "step" and (words := trial.steps[mark.step].say):
            self._tell(words)

    def _keep(self, trial: Trial, now: float) -> None:
        events = self.runner.finish({"dropped_frames": self._dropped, **self._screen} if self._has_page else {})
        self._journal.add_events(events)
        words = ""
        if trial.block.feedback == "gaze":
            words = feedback.on_gaze(events, *self.eeg.recent(), self.eeg.stream, self._freqs)
        elif trial.block.feedback == "answers":
            words = feedback.on_answers(events)
        saved = f"trial {trial.number} of {len(self.runner.trials)} saved"
        self._tell(saved + f", with {self._dropped} frames dropped" * bool(self._dropped) + f": {words}" * bool(words))
        if (following := self.runner.trial) and following.block != trial.block:
            self._rests_until = now + following.block.rest
        if self.stage is Stage.TRIAL and words:
            self._enter(Stage.FEEDBACK, now, words)
        elif self.stage is Stage.TRIAL or not following:
            self._next(now)

    def _next(self, now: float) -> None:
        if not (trial := self.runner.trial):
            self._enter(Stage.DONE, now)
        elif trial.block != self._briefed:
            self._enter(Stage.NOTICE, now)
        elif self.runner.ended_at is None:
            self.attempt, self._rests_until = self.attempt + 1, -math.inf
            self.presses = self._volunteer.presses(trial) if self._volunteer else ()
            if not self._has_page:
                self._due.extend(timeline(trial, self.eeg.seconds, self.presses))
            self._enter(Stage.TRIAL, now)

    def _enter(self, stage: Stage, now: float, words: str = "") -> None:
        self.stage, self._since, self.words = stage, now, words
