"""Writes a recording as FIF or EDF+, with its notes as annotations."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hbci.core.channels import is_side_channel
from hbci.core.errors import HbciError
from hbci.core.saving import saving
from hbci.inputs.files.recording import LOST, Recording

SUFFIXES = (".fif", ".edf")
_FIF_YEARS, _EDF_YEARS = range(1902, 2038), range(1985, 2085)  # that each format can hold


def export(recording: Recording, path: Path) -> int:
    """Write the recording in the format of the path's suffix, and return the number of annotations in the file."""
    import mne

    as_edf = path.suffix.lower() == ".edf"
    notes = [*((t, 0.0, text) for t, text in recording.notes), *recording.markers]
    with saving(path) as draft, writing(path):
        raw = as_raw(recording, notes, years=_EDF_YEARS if as_edf else _FIF_YEARS, fills_gaps=as_edf)  # EDF has no NaN
        if as_edf:
            raw.export(draft, physical_range="channelwise")
            raw = mne.io.read_raw_edf(draft)  # padding to whole seconds adds an annotation
        else:
            raw.save(draft, fmt="double")  # single precision would round away EEG that rides on a large offset
    return len(raw.annotations)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Keep MNE quiet, and turn its complaints into hbci's."""
    import mne

    try:
        with mne.use_log_level("error"):
            yield
    except HbciError:
        raise
    except (ValueError, RuntimeError, OSError) as error:
        raise HbciError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from None


def as_raw(
    recording: Recording,
    notes: Sequence[tuple[float, float, str]] = (),
    *,
    years: range = _FIF_YEARS,
    fills_gaps: bool = False,
) -> Any:
    """An MNE Raw, annotated with the (onset, duration, text) notes and with each gap in the EEG."""
    import mne

    if not recording.length:
        raise HbciError(f"{recording.name} holds no samples")
    volts = recording.read(0, recording.length) * recording.volts
    unitless = [is_side_channel(name) and "EOG" not in name.upper() for name in recording.channels]
    volts[unitless] /= recording.volts
    lost, eeg = ~np.isfinite(volts), [row for row, bare in enumerate(unitless) if not bare]
    for row in np.flatnonzero(lost.any(axis=1)) if fills_gaps else ():
        kept = np.flatnonzero(~lost[row])
        volts[row] = np.interp(np.arange(recording.length), kept, volts[row, kept]) if kept.size else 0
    kinds = ["misc" if bare else "eeg" for bare in unitless]
    raw = mne.io.RawArray(volts, mne.create_info(list(recording.channels), recording.fs, kinds))
    if recording.started and recording.started.year in years:
        raw.set_meas_date(recording.started)
    if notes := [*notes, *((start, end - start, LOST) for start, end in recording.gaps(eeg))]:
        raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)))
    return raw
