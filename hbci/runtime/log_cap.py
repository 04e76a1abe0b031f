"""Keeps a folder of run logs under a size, for an owner who has asked for that."""

import json
import re
import threading
import time
from contextlib import suppress
from pathlib import Path

from hbci.inputs.files.log_records import SUFFIX
from hbci.runtime.clips import Clips
from hbci.runtime.usage import days_in, is_remembered

_EVERY = 30.0  # s; a log that has grown this lately may be another run's
_OWN_NAME = re.compile(r"run-\d{8}T\d{6}-\d+(-\d{1,3})?")
_PARTS = 4  # of the cap, after which a long run begins a new log, so that its own past can be deleted too


def prune(folder: Path, cap: float) -> str:
    """Delete the oldest logs that hbci named, down to `cap` bytes, once their days are in the history.

    Returns why the folder is still too large, if it is.
    """
    logs = {path: path.stat() for path in folder.glob(f"*{SUFFIX}")}
    if (excess := sum(each.st_size for each in logs.values()) - cap) <= 0:
        return ""
    notes = days_in(folder, remember=True)[1]
    for path in sorted(path for path in logs if _OWN_NAME.fullmatch(path.stem)):
        if excess > 0 and time.time() - logs[path].st_mtime > _EVERY and is_remembered(path) and not _is_clip(path):
            path.unlink()
            excess -= logs[path].st_size
    return "; ".join([f"{folder} is over --log-cap, but nothing more may be deleted", *notes]) * (excess > 0)


def _is_clip(path: Path) -> bool:
    """Whether someone pressed Record for it."""
    with path.open("rb") as file, suppress(ValueError, LookupError, TypeError):
        return "clip" in json.loads(file.readline())["settings"]
    return False


class LogCap:
    """Prunes in a thread of its own, since a disk may stall. `log` is the run's."""

    def __init__(self, log: Clips, cap: float) -> None:
        self.problem = ""
        self._log, self._cap, self._closing = log, cap, threading.Event()
        threading.Thread(target=self._run, name="log cap", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                if self._log.path.stat().st_size > self._cap / _PARTS:
                    self._log.begin_another()
                self.problem = prune(self._log.path.parent, self._cap)
            except OSError as error:
                self.problem = f"cannot keep to --log-cap: {error.strerror}"
            self._closing.wait(_EVERY)
