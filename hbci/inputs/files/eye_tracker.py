"""Joins an eye tracker's CSV file to a recording, as three more channels on the EEG's clock."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.errors import HbciError
from hbci.inputs.files.recording import Recording
from hbci.inputs.files.rows import number_in, read_rows

CHANNELS = ("GazeX", "GazeY", "Pupil")
_STALE = 0.1  # s with no sample, after which the eye counts as lost


def resampled(track: Floats, times: Floats) -> Floats:
    """Interpolate a (4, samples) track of time, x, y and pupil to (3, times), with NaN where it is stale."""
    if not track.size:
        return np.full((3, len(times)), np.nan)
    after = np.searchsorted(track[0], times).clip(0, track.shape[1] - 1)
    near = np.abs(track[0, after] - times) < _STALE
    return np.where(near, [np.interp(times, track[0], values) for values in track[1:]], np.nan)


def with_eye_track(recording: Recording, path: Path) -> Recording:
    needed = {"t": ("t", "time", "timestamp"), "x": ("x",), "y": ("y",)}
    rows = [row for _, row in read_rows(path, needed, {"pupil": ("pupil",)})]
    values = [[number_in(row.get(key, "")) for key in ("t", "x", "y", "pupil")] for row in rows]
    track = np.array(values).reshape(-1, 4).T
    if not track.size or not (np.diff(track[0]) >= 0).all() or not track[0, 0] < recording.seconds:
        raise HbciError(f"{path} needs rising times in seconds from the EEG's first sample, in its t column")

    def read(start: int, stop: int) -> Floats:
        return np.vstack([recording.read(start, stop), resampled(track, np.arange(start, stop) / recording.fs)])

    return replace(recording, channels=(*recording.channels, *CHANNELS), read=read)
