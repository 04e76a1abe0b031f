"""Steps through a protocol during a live run, and keeps the EEG with its labels."""

from collections.abc import Sequence
from typing import Any

from hbci.calibration.protocol import Prompt
from hbci.commands.types.command import Target
from hbci.core.channels import Stream
from hbci.core.spans import Span
from hbci.inputs.files.labelled import Labelled
from hbci.inputs.files.recording import Recording
from hbci.inputs.files.spool import Spool
from hbci.runtime.tick import Tick
from hbci.runtime.trials import Trials
from hbci.sim.person import IDLE, Mind
from hbci.sim.script import REACTION
from hbci.speller.timing import PAUSE


class Recorder:
    """Runs only while armed, so that a fault or a hidden page repeats the prompt instead of mislabelling it."""

    def __init__(
        self, prompts: Sequence[Prompt], targets: Sequence[Target], stream: Stream, trials: Trials | None
    ) -> None:
        self._trials = trials
        self.report = ""
        self._prompts, self._targets, self._stream = prompts, targets, stream
        self._spool = Spool(len(stream.channels))
        self._spans: list[Span] = []
        self._index = 0
        self._shown: tuple[Prompt, float] | None = None  # and since when
        self._mind = IDLE

    @property
    def finished(self) -> bool:
        return self._index == len(self._prompts)

    def observe(self, tick: Tick) -> None:
        self._spool.append(tick.chunk.samples)
        if not tick.view.armed:
            self._shown = None
            return
        onset = self._onset(*self._shown) if self._shown else None
        if self._shown and onset is not None and tick.t - onset >= self._shown[0].seconds:
            self._label(self._shown[0], onset)
            self._index, self._shown = self._index + 1, None
        if self._shown is None and not self.finished:
            self._shown = (self._prompts[self._index], tick.t)

    def mind_at(self, t: float) -> Mind:
        """For a simulated person."""
        if (shown := self._shown) and t - shown[1] >= REACTION:
            self._mind = shown[0].mind
        return self._mind

    def progress(self) -> dict[str, Any]:
        prompt = (
            shown[0] if (shown := self._shown) else Prompt(0, "Working…" if self.finished and not self.report else "")
        )
        where = {"target": prompt.mind.gaze, "condition": prompt.condition, "done": self._index / len(self._prompts)}
        return {"prompt": prompt.words, **where, "report": self.report}

    def result(self, name: str) -> Labelled:
        stream = self._stream
        recording = Recording(name, stream.fs, stream.channels, self._spool.length, self._spool.read, stream.volts)
        return Labelled(recording, self._spans)

    def _onset(self, prompt: Prompt, shown_at: float) -> float | None:
        if not prompt.timed:
            return shown_at
        onset = self._trials.onset if self._trials else None
        return onset if onset is not None and onset > shown_at + PAUSE / 2 else None

    def _label(self, prompt: Prompt, onset: float) -> None:
        if prompt.condition is not None:
            self._spans.append(prompt.span(onset, self._targets))
