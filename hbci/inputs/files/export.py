"""Writes a recording as FIF or EDF+, with its notes as annotations."""

from pathlib import Path

import numpy as np

from hbci.core.channels import is_side_channel
from hbci.core.errors import HbciError
from hbci.core.saving import saving
from hbci.inputs.files.recording import Recording

SUFFIXES = (".fif", ".edf")
_FIF_YEARS, _EDF_YEARS = range(1902, 2038), range(1985, 2085)  # that each format can hold


def export(recording: Recording, path: Path) -> int:
    """Write the recording in the format of the path's suffix, and return the number of annotations in the file."""
    import mne

    if not recording.length:
        raise HbciError(f"{recording.name} holds no samples")
    volts = recording.read(0, recording.length) * recording.volts
    notes = [(t, 0.0, text) for t, text in recording.notes]
    unitless = [is_side_channel(name) and "EOG" not in name.upper() for name in recording.channels]
    volts[unitless] /= recording.volts
    kinds = ["misc" if bare else "eeg" for bare in unitless]
    as_edf = path.suffix.lower() == ".edf"
    lost = ~np.isfinite(volts)
    eeg = [row for row, bare in enumerate(unitless) if not bare]
    notes += [(start, end - start, "BAD_lost") for start, end in recording.gaps(eeg)] + [*recording.markers]
    for row in np.flatnonzero(lost.any(axis=1)) if as_edf else ():  # EDF has no NaN
        kept = np.flatnonzero(~lost[row])
        volts[row] = np.interp(np.arange(recording.length), kept, volts[row, kept]) if kept.size else 0
    with saving(path) as draft, mne.use_log_level("error"):
        try:
            raw = mne.io.RawArray(volts, mne.create_info(list(recording.channels), recording.fs, kinds))
            if recording.started and recording.started.year in (_EDF_YEARS if as_edf else _FIF_YEARS):
                raw.set_meas_date(recording.started)
            if notes:
                raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)))
            if as_edf:
                raw.export(draft, physical_range="channelwise")
                raw = mne.io.read_raw_edf(draft)  # padding to whole seconds adds an annotation
            else:
                raw.save(draft, fmt="double")  # single precision would round away EEG that rides on a large offset
        except (ValueError, RuntimeError) as error:
            raise HbciError(f"cannot write {path}: {error}") from None
    return len(raw.annotations)
