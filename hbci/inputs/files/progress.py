"""Measures the progress of any work on recordings by how much of them it has read."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from hbci.core.arrays import Floats
from hbci.inputs.files.recording import Labelled, Recording

Progress = Callable[[str, float | None], None]  # takes what is being done, and the share of it that is, if known


def silent(task: str, done: float | None) -> None:
    """Progress that is shown to nobody."""


def tracked(runs: Sequence[Labelled], progress: Progress, task: str, *, passes: int = 1) -> list[Labelled]:
    """The same runs, which report to `progress` as they are read. The task reads each of them `passes` times."""
    total, done = max(1, passes * sum(run.recording.length for run in runs)), 0

    def reporting(recording: Recording) -> Recording:
        def read(start: int, stop: int) -> Floats:
            nonlocal done
            progress(task, min(1.0, done / total))
            done += stop - start
            return recording.read(start, stop)

        return replace(recording, read=read)

    return [Labelled(reporting(recording), spans) for recording, spans in runs]
