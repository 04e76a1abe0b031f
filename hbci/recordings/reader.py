"""Opens a recording in any supported format."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hbci.channels import restate
from hbci.errors import HbciError
from hbci.gaze.sources import with_gaze_file
from hbci.recordings.recording import Recording
from hbci.recordings.text import read_muse, read_openbci
from hbci.recordings.through_mne import read_through_mne
from hbci.runlog.reader import read_log
from hbci.settings import InputSettings

SUFFIXES = (".fif", ".edf", ".bdf", ".gdf", ".csv", ".txt", ".hbcilog")


def open_recording(path: str | os.PathLike[str], *, fs: float | None = None, montage: Sequence[str] = ()) -> Recording:
    """Open the EEG in a file. `fs` and `montage` override the rate and the channel names that it states."""
    return read_recording(Path(path), InputSettings(fs=fs, montage=montage))


def read_recording(file: Path, stated: InputSettings) -> Recording:
    if not file.is_file():
        raise HbciError(f"{file} is a folder; name one recording" if file.is_dir() else f"no such file: {file}")
    if file.suffix.lower() not in SUFFIXES:
        raise HbciError(f"{file} is not in a format that hbci reads ({', '.join(SUFFIXES)})")
    found = {".csv": read_muse, ".txt": read_openbci, ".hbcilog": read_log}.get(file.suffix.lower(), read_through_mne)(
        file
    )
    stream, rows = restate(found.stream, stated)
    recording = replace(found, fs=stream.fs, channels=stream.channels, read=lambda a, b: found.read(a, b)[rows])
    beside = file.with_name(file.stem.removesuffix("_eeg") + "_gaze.csv")
    gaze = (
        Path(stated.gaze) if stated.gaze and not stated.gaze.startswith("lsl:") else beside if beside.exists() else None
    )
    return with_gaze_file(recording, gaze) if gaze else recording
