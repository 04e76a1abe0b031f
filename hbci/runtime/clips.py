"""Run logs that begin and end in the middle of a run."""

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
        self._path, self._news = Path(), ""
        self._received = 0
        self._start: float | None = None
        self._lasting: dict[type, Control] = {}  # the latest of each kind that a replay must begin with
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

    def observe(self, tick: Tick) -> None:
        if log := self._log:
            earlier: list[Control] = []
            if self._start is None:
                self._start = self._received / self._fs
                earlier = [*[Arm()] * tick.view.armed, *self._lasting.values()]
            controls = [Onset(c.t - self._start) if isinstance(c, Onset) else c for c in (*earlier, *tick.controls)]
            events = [replace(event, t=event.t - self._start) for event in tick.events]
            log.observe(replace(tick, t=tick.t - self._start, controls=controls, events=events))
        self._received += tick.chunk.samples.shape[1]
        self._lasting |= {type(each): each for each in tick.controls if isinstance(each, _LASTING)}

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
