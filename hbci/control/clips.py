"""Run logs that begin and end in the middle of a run."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from hbci.commands.events import Event
from hbci.control.log_writer import LogWriter
from hbci.control.turn import Turn
from hbci.core.controls import Action, Control
from hbci.core.errors import HbciError


class Clips:
    """Opens and closes each in a thread of its own, since a disk may stall. A clip's times count from its start."""

    def __init__(self, begin: Callable[[], tuple[Path, LogWriter]], fs: float) -> None:
        self._begin, self._fs = begin, fs
        self._log: LogWriter | None = None
        self._path, self._news = Path(), ""
        self._received = 0
        self._start: float | None = None
        self._standing: dict[Action, Control] = {}  # the latest of each kind that a replay must begin with
        self._worker = threading.Thread()

    @property
    def is_recording(self) -> bool:
        return self._log is not None

    @property
    def news(self) -> str:
        log = self._log
        return f"the recording has ended: {log.problem}" if log and log.problem else self._news

    def record(self, is_wanted: bool) -> None:
        if is_wanted != self.is_recording and not self._worker.is_alive():
            self._worker = threading.Thread(target=self._open if is_wanted else self._end, name="clip", daemon=True)
            self._worker.start()

    def close(self) -> None:
        if self._worker.is_alive():
            self._worker.join(5)
        self._end()

    def observe(self, turn: Turn) -> None:
        if log := self._log:
            earlier: list[Control] = []
            if self._start is None:
                self._start = self._received / self._fs
                earlier = [*[Control(Action.ARM)] * turn.view.armed, *self._standing.values()]
            controls = [_onset_from(self._start, control) for control in (*earlier, *turn.controls)]
            log.observe(
                replace(turn, t=turn.t - self._start, controls=controls, events=_since(self._start, turn.events))
            )
        self._received += turn.chunk.samples.shape[1]
        self._standing |= {each.action: each for each in turn.controls if each.action in (Action.USE, Action.METHOD)}

    def _open(self) -> None:
        try:
            self._start = None
            self._path, self._log = self._begin()
            self._news = f"recording to {self._path}"
        except HbciError as error:
            self._news = str(error)

    def _end(self) -> None:
        log, self._log = self._log, None
        if log:
            log.close()
            self._news = f"saved {self._path}" + f", but it ended early: {log.problem}" * bool(log.problem)


def _since(start: float, events: Sequence[Event]) -> list[Event]:
    return [replace(event, t=event.t - start) for event in events]


def _onset_from(start: float, control: Control) -> Control:
    is_time = control.action is Action.ONSET and control.reason not in ("on", "off")
    return Control(Action.ONSET, repr(float(control.reason) - start)) if is_time else control
