"""Writes the run log from a thread of its own, so that no disk can delay the control loop."""

import os
import queue
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain, count
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from hbci.commands.types.events import Commanded, Reading, Selected
from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.errors import HbciError
from hbci.core.profile import Profile
from hbci.inputs.files import log_records as records
from hbci.runtime.tick import Tick

_FLUSH_EVERY = 0.25  # s
_FIRST_SIGN = 0.1  # of a target's level, from which a gaze is taken to have begun
_BACKLOG = 6000  # ticks; about a minute


def create_log_file(path: Path) -> tuple[Path, BinaryIO]:
    """A new file at `path`; or, if that has no suffix or is a folder, one inside it named for the time."""
    try:
        if path.is_dir() or not path.suffix:
            path.mkdir(parents=True, exist_ok=True)
            path /= f"run-{datetime.now(UTC):%Y%m%dT%H%M%S}-{os.getpid()}{records.SUFFIX}"
            names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
            path = next(name for name in chain([path], names) if not name.exists())
        return path, path.open("xb")
    except FileExistsError:
        raise HbciError(f"{path} already exists, and a log is never overwritten; give a new name or a folder") from None
    except OSError as error:
        raise HbciError(f"cannot create the log {path}: {error.strerror}") from None


class LogWriter:
    """Writes ticks. If the disk fails or falls behind, the log ends there, whole, and `problem` says why."""

    def __init__(
        self, file: BinaryIO, stream: Stream, settings: Mapping[str, Any], profile: Profile | None = None
    ) -> None:
        self.problem = ""
        self._file = file
        self._ticks: queue.Queue[Tick] = queue.Queue(_BACKLOG)
        self._closing = threading.Event()
        self._samples: list[Floats] = []
        self._noted: dict[str, object] = {}
        self._quiet_at: dict[int, float] = {}  # when each target last showed no sign of a gaze
        self._lines = [records.line(records.header(stream, settings, profile))]
        self._thread = threading.Thread(target=self._run, name="log", daemon=True)
        self._thread.start()

    def observe(self, tick: Tick) -> None:
        try:
            if not self.problem:
                self._ticks.put_nowait(tick)
        except queue.Full:
            self.problem = "the disk is too slow"

    def close(self) -> None:
        self._closing.set()
        self._thread.join(5)
        if self._thread.is_alive():
            self.problem = "the disk is too slow"

    def _run(self) -> None:
        try:
            last, synced_at = False, time.monotonic()
            while not last:
                self._write_waiting()
                if time.monotonic() - synced_at > 1:
                    os.fsync(self._file.fileno())
                    synced_at = time.monotonic()
                last = self._closing.wait(_FLUSH_EVERY)
            self._write_waiting()
        except OSError as error:
            self.problem = error.strerror or str(error)
        with suppress(OSError):
            self._file.close()

    def _write_waiting(self) -> None:
        for _ in range(self._ticks.qsize()):
            self._add(self._ticks.get_nowait())
        self._end_samples()
        self._file.write(b"".join(self._lines))
        self._file.flush()
        self._lines = []

    def _add(self, tick: Tick) -> None:
        for control in tick.controls:
            self._note(records.control_record(control))
        self._samples.append(tick.chunk.samples)
        for event in tick.events:
            if isinstance(event, Reading):
                self._quiet_at |= {at: event.t for at, level in enumerate(event.evidence.levels) if level < _FIRST_SIGN}
                continue
            self._note(records.decision_record(event))
            if isinstance(event, Commanded | Selected) and event.target in self._quiet_at:
                self._note({"waited": round(event.t - self._quiet_at.pop(event.target), 2), "t": event.t})
        if (alarm := tick.view.alarm) != self._noted.setdefault("alarm", alarm):
            self._noted["alarm"] = alarm
            self._note({"alarm": alarm.notice if alarm else "", "t": tick.t})
        motion = tick.view.motion
        if tick.pause is not None:
            self._note({"pause": tick.pause, "t": tick.t})
        device: dict[str, Any] = {
            "held_back": str(tick.view.held_back or ""),
            "by": "helper" if tick.view.is_jogging else "rider",
        }
        device |= {"motion": [round(motion.linear, 3), round(motion.angular, 3)]}
        if device != self._noted.get("device"):
            self._noted["device"] = device
            self._note({"device": device, "t": tick.t})

    def _note(self, record: dict[str, Any]) -> None:
        self._end_samples()
        self._lines.append(records.line(record))

    def _end_samples(self) -> None:
        if self._samples and (samples := np.hstack(self._samples)).size:
            self._lines.append(records.line(records.samples_record(samples)))
        self._samples = []
