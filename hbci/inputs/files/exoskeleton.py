"""Turns a clone of sylvchev/dataset-ssvep-exoskeleton (Kalunga, Chevallier and Barthélemy; CC0) into labelled form."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hbci.core.errors import HbciError
from hbci.core.saving import saving
from hbci.core.settings import LabelSettings
from hbci.inputs.files.labels import events_path, markers_of, read_labels, write_spans
from hbci.inputs.files.reader import open_recording

_CODES = "1=idle,2=13,3=21,4=17"  # 3 and 4 are not in rising order
# People keep looking until the next cue. By the trials' spacing, where a span starts: about 0.6 s before the response.
_OFFSETS = {6.5: 0.25, 9.0: -1.5}


def convert(clone: Path, out: Path) -> Iterator[str]:
    """Copy and label each run, and yield a line on it. Only FIF files are read, since the .pz files are pickles."""
    subjects = [sorted(folder.glob("record-*_raw.fif")) for folder in sorted(clone.glob("subject*"))]
    if not any(subjects):
        raise HbciError(f"{clone} has no subject*/record-*_raw.fif; give the folder of the clone")
    for run, source in (pair for files in subjects for pair in enumerate(files, start=1)):
        target = out / f"sub-{source.parent.name.removeprefix('subject')}_run-{run}_eeg.fif"
        if target.exists() or events_path(target).exists():
            raise HbciError(f"{target} already exists; choose an empty folder")
        recording = open_recording(source)
        times = [marker.t for marker in markers_of(source, recording, LabelSettings())]
        spacing = round(2 * float(np.median(np.diff(times)))) / 2 if len(times) > 1 else 0
        if spacing not in _OFFSETS:
            yield f"skipped {source.name}: its events are missing, or not 6.5 or 9 s apart"
            continue
        spans = read_labels(source, recording, LabelSettings(codes=_CODES, offset=_OFFSETS[spacing]))
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise HbciError(f"cannot write {target}: {error.strerror}") from None
        with saving(target) as draft:
            shutil.copyfile(source, draft)
            write_spans(events_path(target), spans)
        yield f"{target.name}: {len(spans)} spans"
