"""Steps through a protocol during a live run, and keeps the EEG with its labels."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from hbci.calibration.protocol import Prompt
from hbci.commands.types.command import Target
from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.spans import Span
from hbci.inputs.files.recording import Labelled, Recording
from hbci.inputs.files.spool import Spool
from hbci.speller.timing import PAUSE


class Recorder:
    """Shows each prompt in turn. It runs only while armed, so a fault repeats a prompt instead of mislabelling it."""

    def __init__(self, prompts: Sequence[Prompt], targets: Sequence[Target], stream: Stream) -> None:
        self.report = ""  # how the calibration ended, once it has
        self.shown: tuple[Prompt, float] | None = None  # and since when
        self._prompts, self._targets, self._stream = prompts, targets, stream
        self._spool, self._started = Spool(len(stream.channels)), datetime.now(UTC)
        self.spans: list[Span] = []
        self._index = 0

    @property
    def finished(self) -> bool:
        return self._index == len(self._prompts)

    def note(self, t: float, samples: Floats, *, is_armed: bool, flicker_onset: float | None = None) -> None:
        """Keep the samples up to `t`, and go on to the next prompt if this one is over."""
        self._spool.append(samples)
        if self.shown and is_armed:
            prompt, onset = self.shown
            if prompt.timed:
                onset = flicker_onset if flicker_onset is not None and flicker_onset > onset + PAUSE / 2 else t
            if t - onset < prompt.seconds:
                return
            self._index += 1
            if prompt.condition is not None:
                self.spans.append(prompt.span(onset, self._targets))
        self.shown = (self._prompts[self._index], t) if is_armed and not self.finished else None

    def progress(self) -> dict[str, Any]:
        """What the page shows. Once there is a report, there is no prompt."""
        waiting = Prompt(0, "Working…" if self.finished and not self.report else "")
        prompt = shown[0] if (shown := self.shown) and not self.report else waiting
        where = {"target": prompt.target, "condition": prompt.condition, "done": self._index / len(self._prompts)}
        return {"prompt": prompt.words, **where, "report": self.report}

    def result(self, name: str) -> Labelled:
        stream = self._stream
        recording = Recording(name, stream.fs, stream.channels, self._spool.length, self._spool.read, stream.volts)
        return Labelled(replace(recording, started=self._started), self.spans)
