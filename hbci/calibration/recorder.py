"""Runs a calibration's trials by the EEG's clock during a live run, and keeps the EEG with its labels."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, Protocol

from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.spans import Span
from hbci.inputs.files.recording import Labelled, Recording
from hbci.inputs.files.spool import Spool
from hbci.protocol.model import Step, Trial
from hbci.protocol.runner import Mark, Runner, timeline
from hbci.speller.timing import PAUSE


class Cues(Protocol):
    """A calibration, or its search, as the page sees it."""

    def progress(self) -> dict[str, Any]: ...


class Recorder:
    """It runs only while armed, so a fault repeats a trial instead of mislabelling it."""

    def __init__(self, trials: Sequence[Trial], stream: Stream) -> None:
        self.report = ""  # how the calibration ended, once it has
        self.shown: tuple[Step, float] | None = None  # and since when
        self.spans: list[Span] = []
        self._runner, self._stream = Runner(trials), stream
        self._spool, self._started = Spool(len(stream.channels)), datetime.now(UTC)
        self._due: deque[Mark] = deque()

    @property
    def finished(self) -> bool:
        return self._runner.trial is None

    def note(self, t: float, samples: Floats, *, is_armed: bool, flicker_onset: float | None = None) -> None:
        """Keep the samples up to `t`, and go on with the trials."""
        self._spool.append(samples)
        runner = self._runner
        runner.follow(self._due, t)
        if not is_armed:
            runner.interrupt(t)
            self._due.clear()
        elif runner.ended_at is not None:
            self.spans += filter(None, (event.span for event in runner.finish()))
            self.shown = None
        if not is_armed or not (trial := runner.trial):
            self.shown = None
            return
        self.shown = self.shown or (trial.steps[0], t)
        if not (self._due or trial.waits_for_flicker):
            self._due.extend(timeline(trial, t))
        elif not self._due and flicker_onset is not None and flicker_onset > self.shown[1] + PAUSE / 2:
            self._due.extend(timeline(trial, flicker_onset))
        if (shown := runner.shown) and shown[0] is not self.shown[0]:
            self.shown = shown

    def progress(self) -> dict[str, Any]:
        """What the page shows. Once there is a report, there is no prompt."""
        waiting = Step(say="Working…" if self.finished and not self.report else "")
        step = shown[0] if (shown := self.shown) and not self.report else waiting
        target, condition = step.labels.get("target"), step.labels.get("condition", "" if step.labels else None)
        where = {"target": None if target is None else int(target), "condition": condition}
        return {
            "prompt": step.say,
            **where,
            "done": self._runner.done / len(self._runner.trials),
            "report": self.report,
        }

    def result(self, name: str) -> Labelled:
        stream = self._stream
        recording = Recording(name, stream.fs, stream.channels, self._spool.length, self._spool.read, stream.volts)
        return Labelled(replace(recording, started=self._started), self.spans)
