"""The formats that MNE reads and writes."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import numpy as np

from hbci.arrays import Floats
from hbci.channels import is_eeg, is_side_channel
from hbci.errors import HbciError
from hbci.recordings.recording import Recording

_SIGNS_OF_TRUNCATION = ("Invalid tag", "does not match the file size", "tag directory missing")


def read_through_mne(path: Path) -> Recording:
    import mne

    with _damage_named(path), warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        with redirect_stdout(io.StringIO()):  # MNE logs there, and `replay --json` owns it
            raw = mne.io.read_raw(path, preload=False)
    if any(sign in str(warning.message) for warning in caught for sign in _SIGNS_OF_TRUNCATION):
        raise HbciError(f"{path} is truncated: it holds less than its header promises; copy or export it again")
    kinds = raw.get_channel_types()
    rows = [
        row
        for row, name in enumerate(raw.ch_names)
        if (kinds[row] == "eeg" or is_side_channel(name)) and is_eeg(name) and name not in raw.info["bads"]
    ]
    if not rows:
        raise HbciError(f"{path} has no usable EEG channel among {', '.join(raw.ch_names)}")

    def read(start: int, stop: int) -> Floats:
        with _damage_named(path):
            return np.asarray(raw.get_data(rows, start, stop, verbose="error"))

    length = int(raw.n_times)
    read(max(0, length - 1), length)  # find a missing end now, and not in the middle of a run
    return Recording(path.name, float(raw.info["sfreq"]), tuple(raw.ch_names[row] for row in rows), length, read, 1.0)


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # MNE has no one class for a damaged file
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise HbciError(f"cannot read {path}; it is truncated or damaged ({detail}); copy or export it again") from None
