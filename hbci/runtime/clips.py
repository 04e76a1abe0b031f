"""Run logs that may begin and end in the middle of a run."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hbci.commands.machine import Use
from hbci.core.controls import Arm, Control, HoldBack, Method, Onset, Rest
from hbci.core.errors import HbciError
from hbci.runtime.log_writer import LogWriter
from hbci.runtime.tick import Tick

_LASTING = Use, Method, HoldBack, Rest


class Clips:
    """Records clips, whose times count from their start. A thread opens and closes each, since a disk may stall."""

    def __init__(self, begin: Callable[[], tuple[Path, LogWriter]], fs: float) -> None:
        self._begin, self._fs = begin, fs
        self._log: LogWriter | None = None
        self.path, self._news, self._problem = Path(), "", ""
        self._received = 0
        self._started: tuple[LogWriter | None, float] = None, 0.0  # the last that was written to, and since when
        self._lasting: dict[type, Control] = {}  # the latest of each kind that a replay must begin with
        self._worker = threading.Thread()

    @property
    def is_recording(self) -> bool:
        return self._log is not None

    @property
    def problem(self) -> str:
        """Why the latest clip ended early."""
        return log.problem if (log := self._log) else self._problem

    @property
    def news(self) -> str:
        return f"the recording has ended: {self.problem}" if self.is_recording and self.problem else self._news

    def open(self) -> None:
        """Begin a clip in this thread, in place of any other. Raises HbciError if it cannot."""
        before, (self.path, self._log) = self._log, self._begin()
        self._news = f"recording to {self.path}"
        if before:
            before.close()

    def record(self, is_wanted: bool) -> None:
        if is_wanted != self.is_recording:
            self._in_turn(self._try_to_open if is_wanted else self._end)

    def begin_another(self) -> None:
        if self.is_recording:
            self._in_turn(self._try_to_open)

    def close(self) -> None:
        if self._worker.is_alive():
            self._worker.join(5)
        self._end()

    def observe(self, tick: Tick) -> None:
        if log := self._log:
            earlier: list[Control] = []
            if self._started[0] is not log:
                self._started = log, self._received / self._fs
                earlier = [*[Arm()] * tick.view.armed, *self._lasting.values()]
            start = self._started[1]
            controls = [Onset(c.t - start) if isinstance(c, Onset) else c for c in (*earlier, *tick.controls)]
            events = [replace(event, t=event.t - start) for event in tick.events]
            log.observe(replace(tick, t=tick.t - start, controls=controls, events=events))
        self._received += tick.chunk.samples.shape[1]
        self._lasting |= {type(each): each for each in tick.controls if isinstance(each, _LASTING)}

    def _in_turn(self, work: Callable[[], None]) -> None:
        if not self._worker.is_alive():
            self._worker = threading.Thread(target=work, name="clip", daemon=True)
            self._worker.start()

    def _try_to_open(self) -> None:
        try:
            self.open()
        except HbciError as error:
            self._news = str(error)

    def _end(self) -> None:
        log, self._log = self._log, None
        if log:
            log.close()
            self._problem = log.problem
            self._news = f"saved {self.path}" + f", but it ended early: {log.problem}" * bool(log.problem)
