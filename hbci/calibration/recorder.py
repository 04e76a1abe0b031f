"""Steps through a protocol during a live run, and keeps the EEG with its labels."""

from collections.abc import Sequence
from typing import Any

from hbci.calibration.protocol import Prompt
from hbci.channels import Stream
from hbci.control.turn import Turn
from hbci.recordings.labelled import Labelled
from hbci.recordings.labels import Span
from hbci.recordings.recording import Recording
from hbci.recordings.spool import Spool
from hbci.sim.person import IDLE, Mind
from hbci.sim.script import REACTION


class Recorder:
    """Runs only while armed, so that a fault or a hidden page repeats the prompt instead of mislabelling it."""

    def __init__(self, prompts: Sequence[Prompt], freqs: Sequence[float], stream: Stream) -> None:
        self.report = ""
        self._prompts, self._freqs, self._stream = prompts, freqs, stream
        self._spool = Spool(len(stream.channels))
        self._spans: list[Span] = []
        self._index = 0
        self._shown: tuple[Prompt, float] | None = None  # and since when
        self._mind = IDLE

    @property
    def finished(self) -> bool:
        return self._index == len(self._prompts)

    def observe(self, turn: Turn) -> None:
        self._spool.append(turn.chunk.samples)
        if not turn.view.armed:
            self._shown = None
            return
        if self._shown and turn.t - self._shown[1] >= self._shown[0].seconds:
            self._label(*self._shown)
            self._index, self._shown = self._index + 1, None
        if self._shown is None and not self.finished:
            self._shown = (self._prompts[self._index], turn.t)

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

    def _label(self, prompt: Prompt, onset: float) -> None:
        if prompt.condition is not None:
            freq = None if prompt.mind.gaze is None else self._freqs[prompt.mind.gaze]
            self._spans.append(Span(onset, prompt.seconds, freq, condition=prompt.condition))
