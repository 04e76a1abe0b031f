"""Keeps a live calibration's EEG and labels on disk as they come, so that a killed run loses neither."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from hbci.core.channels import Stream
from hbci.core.controls import Arm, Control
from hbci.core.errors import HbciError
from hbci.core.spans import Span
from hbci.inputs.files.export import export
from hbci.inputs.files.labels import events_path, write_spans
from hbci.inputs.files.log_records import SUFFIX
from hbci.inputs.files.recording import Labelled
from hbci.runtime.log_writer import LogWriter, create_log_file
from hbci.runtime.tick import Tick


class Journal:
    """A run log and an events table beside the profile. A FIF file, which cannot grow, replaces the log at the end."""

    def __init__(self, profile: Path, stream: Stream, settings: Mapping[str, Any]) -> None:
        names = (profile.with_name(f"{profile.stem}_run-{number}_eeg{SUFFIX}") for number in count(1))
        self.path, file = create_log_file(next(filter(_is_free, names)))
        self._log = LogWriter(file, stream, settings)
        self._label_writer = ThreadPoolExecutor(1, "labels")  # since a disk may stall
        self._labelled, self._label_problem = 0, ""
        self._controls: list[Control] = [Arm()]

    @property
    def problem(self) -> str:
        return self._log.problem or self._label_problem

    def note(self, tick: Tick, spans: Sequence[Span]) -> None:
        """Add a tick's samples. `spans` are all the labels so far."""
        # Armed throughout and with no decisions, so that it replays as the FIF file would.
        self._log.observe(replace(tick, controls=self._controls, events=[], pause=None))
        self._controls = []
        if len(spans) > self._labelled:
            self._labelled = len(spans)
            self._label_writer.submit(self._write_labels, list(spans))

    def close(self, run: Labelled) -> None:
        """Save the whole run as FIF, which `path` then names. A run with no labels leaves nothing."""
        self._label_writer.shutdown()
        self._log.close()
        log = self.path
        if run.spans:
            write_spans(events_path(log), run.spans, replace=True)
            export(run.recording, log.with_suffix(".fif"))
            self.path = log.with_suffix(".fif")
        log.unlink(missing_ok=True)

    def _write_labels(self, spans: Sequence[Span]) -> None:
        try:
            write_spans(events_path(self.path), spans, replace=True)
        except HbciError as error:
            self._label_problem = str(error)


def _is_free(log: Path) -> bool:
    return not any(path.exists() for path in (log, log.with_suffix(".fif"), events_path(log)))
