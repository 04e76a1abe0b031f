"""Opens a recording in any supported format, recognised by its content."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hbci.core.channels import is_side_channel, restate
from hbci.core.errors import HbciError
from hbci.core.settings import InputSettings
from hbci.core.textfiles import encoding_of
from hbci.dsp.quality import FEWEST_GOOD
from hbci.inputs.files import sd_card, through_mne
from hbci.inputs.files.eye_tracker import with_eye_track
from hbci.inputs.files.log_records import MAGIC
from hbci.inputs.files.matrices import read_mat, read_npy
from hbci.inputs.files.recording import Recording
from hbci.inputs.files.rows import read_rows
from hbci.inputs.files.run_log import read_log
from hbci.inputs.files.signals import ZERO
from hbci.inputs.files.table import read_table
from hbci.inputs.files.xdf import read_xdf

MAX_BYTES, MAX_BYTES_LOADED_WHOLE = 50 * 10**9, 2 * 10**9
_NEARBY = 30.0  # s before or after the EEG, within which markers may be on its clock
_COMPANIONS = re.compile(
    r"([-_](events|eve|channels|electrodes|gaze|scans|sessions|stimulations|intervalMarker)|^(participants|readme|license|changes).*)$",
    re.I,
)


class _Format(NamedTuple):
    start: bytes  # a pattern for its first bytes
    suffixes: str  # of the files to pick from a folder; MNE needs the one that it knows
    read: Callable[[Path, InputSettings], Recording] | None = None  # None if MNE reads it
    max_bytes: int = MAX_BYTES


# The first that matches is taken.
_FORMATS = {
    "FIF": _Format(rb"\0\0\0d", ".fif"),
    "gzipped FIF": _Format(rb"\x1f\x8b", ".fif.gz"),
    "EDF": _Format(rb"0 {7}[^\n]{100}|[ -~]{8}[^\n]{160}(\d\d\.\d\d\.\d\d){2}", ".edf"),  # Emotiv's version is a date
    "BDF": _Format(rb"\xffBIOSEMI", ".bdf"),
    "GDF": _Format(rb"GDF \d", ".gdf"),
    "BrainVision V-Amp": _Format(rb"(\xef\xbb\xbf)?Brain ?Vision V-Amp[^\n]*Header", ".ahdr"),
    "BrainVision": _Format(rb"(\xef\xbb\xbf)?Brain ?Vision[^\n]*Header", ".vhdr"),
    "XDF": _Format(rb"XDF:", ".xdf", read_xdf, MAX_BYTES_LOADED_WHOLE),
    "MATLAB": _Format(rb"MATLAB", ".mat", read_mat, MAX_BYTES_LOADED_WHOLE),
    "EEGLAB": _Format(rb"MATLAB", ".set"),  # told from the last by its variables
    "BCI2000": _Format(rb"(BCI2000V=[^\n]{1,20})?HeaderLen=", ".dat", max_bytes=MAX_BYTES_LOADED_WHOLE),
    "Nihon Kohden": _Format(rb"(EEG|QI|DAE)-\d{3,4}\w? +V\d", ".eeg"),
    "Neuroscan": _Format(rb"Version \d\.\d\0", ".cnt"),
    "EGI": _Format(rb"\0\0\0[\x02-\x07]\x07", ".raw"),
    "ANT": _Format(rb"(?s)(RIFF.{4}|RF64.{8})CNT ", ".cnt"),
    "NEDF": _Format(rb"(?s)(<\?xml.{0,200})?<nedf", ".nedf", max_bytes=MAX_BYTES_LOADED_WHOLE),
    "Curry": _Format(rb"(?!)", ".cdt .dat .dap .rs3 .cef .dpa .dpo"),  # told by its companions
    "MNE": _Format(rb"(?!)", ".cnt .mff .lay .data .nxe .mefd .ns3"),  # whatever else it reads, told by its suffix
    "OpenBCI SD card": _Format(sd_card.START, ".txt", sd_card.read_sd_card),
    "NumPy": _Format(rb"\x93NUMPY", ".npy", read_npy),
    "log": _Format(re.escape(MAGIC), ".hbcilog", lambda path, stated: read_log(path)),
    "table": _Format(rb"", ".csv .tsv .txt .easy", read_table),
}
_HEADERS = {".eeg": (".vhdr", ".ahdr"), ".vmrk": (".vhdr",), ".amrk": (".ahdr",), ".fdt": (".set",)}
_SUFFIXES = {Path("_" + suffix).suffix for kind in _FORMATS.values() for suffix in kind.suffixes.split()}
_SUFFIXES -= {".dap", ".rs3", ".cef", ".dpa", ".dpo", ".data", ".dat", ".eeg"}  # as often a part of something else


def open_recording(
    path: str | os.PathLike[str] | Any,
    *,
    fs: float | None = None,
    montage: Sequence[str] = (),
    stream: str | None = None,
    markers: str | None = None,
    board: str | None = None,
) -> Recording:
    """Open the EEG in a file, or in an MNE Raw. The keywords are the settings of the same names."""
    stated = InputSettings(fs=fs, montage=montage, stream=stream, markers=markers, board=board)
    if isinstance(path, str | os.PathLike):
        return read_recording(Path(path), stated)
    if not (hasattr(path, "annotations") and hasattr(path, "first_samp")):
        raise HbciError(f"give a file's path or an MNE Raw, not {type(path).__name__}")
    return _restated(Path("the Raw"), through_mne.from_raw(path, Path("the Raw"), "MNE Raw", stated), stated, set())


def read_recording(path: Path, stated: InputSettings) -> Recording:
    headers = [path.with_suffix(suffix) for suffix in _HEADERS.get(path.suffix.lower(), ())]
    path = next(filter(Path.is_file, headers), path)
    if not (path.is_file() or (path.is_dir() and path.suffix.lower() in (".mff", ".mefd"))):
        raise HbciError(f"{path} is a folder; name one recording" if path.is_dir() else f"no such file: {path}")
    _, suffixes, read, _ = _FORMATS[kind := format_of(path)]
    found = read(path, stated) if read else through_mne.read_through_mne(path, kind, suffixes, stated)
    recording = _restated(path, found, stated, _not_eeg_in_bids(beside(path, "_channels.tsv")))
    if stated.gaze and not stated.gaze.startswith("lsl:"):
        return with_eye_track(recording, Path(stated.gaze))
    return with_eye_track(recording, track) if (track := beside(path, "_gaze.csv")).exists() else recording


def _restated(path: Path, found: Recording, stated: InputSettings, unwanted: set[str]) -> Recording:
    stream, rows = restate(found.stream, stated, unwanted)
    if len(set(stream.channels)) < len(stream.channels):
        listed = ", ".join(stream.channels)
        raise HbciError(f"{path} has two channels of one name among {listed}; rename them with --montage")
    recording = _keeping(found, rows, stream.channels)
    if found.controls is None and (wired := _only_wired(recording)):
        guess = "the other inputs never change, so they are taken not to be wired"
        recording = _keeping(recording, wired, [stream.channels[row] for row in wired])
        recording = replace(recording, guesses=[*found.guesses, guess])
    markers = [marker for marker in found.markers if marker.code != ZERO]
    if why := other_clock([marker.t for marker in markers], recording.seconds):
        recording = replace(recording, doubts=[*recording.doubts, why])
    return replace(recording, fs=stream.fs, markers=markers, zeros=[t for t, _, code in found.markers if code == ZERO])


def other_clock(times: Sequence[float], seconds: float) -> str:
    """What is wrong, if every one of these markers' times lies well outside the EEG."""
    if not times or (outside := max(-max(times), min(times) - seconds)) < _NEARBY:
        return ""
    distance = f"{float(f'{outside:.2g}'):g}".replace("e+0", "e").replace("e+", "e")
    return (
        f"its markers lie about {distance} s outside the EEG, so they are on another clock; "
        "stamp both with one clock, or give the labels with --events"
    )


def _keeping(found: Recording, rows: list[int], names: Sequence[str]) -> Recording:
    ignored = (*found.ignored, *(name for row, name in enumerate(found.channels) if row not in rows))
    return replace(found, channels=tuple(names), read=lambda a, b: found.read(a, b)[rows], ignored=ignored)


def _only_wired(recording: Recording) -> list[int]:
    """The inputs that ever change, if they are so few that the dead ones would make the EEG unusable."""
    changes, samples = np.zeros(len(recording.channels)), 0
    first = min(recording.length, round(recording.fs))  # a second is nearly always enough
    for chunk in chain(recording.chunks(0, first), recording.chunks(first)):
        changes, samples = changes + (np.diff(np.nan_to_num(chunk)) != 0).sum(axis=1), samples + chunk.shape[1]
        if np.mean(changes > samples / 100) >= FEWEST_GOOD:
            return []
    return [int(row) for row in np.flatnonzero(changes > samples / 100)]


def beside(recording: Path, ending: str) -> Path:
    """The companion of NAME_eeg.EXT, NAME_raw.EXT or NAME.EXT."""
    return recording.with_name(re.sub(r"[_-](eeg|raw)$", "", Path(recording.name.removesuffix(".gz")).stem) + ending)


def recordings_in(folder: Path) -> list[Path]:
    """List a folder's recordings, including those in a BIDS data set's subject folders."""
    inside = "**/eeg/*_eeg.*" if folder.name.startswith("sub-") else "eeg/*_eeg.*"
    files = sorted([*folder.iterdir(), *folder.glob("sub-*/**/*_eeg.*"), *folder.glob(inside)])
    files = [file for file in dict.fromkeys(files) if _is_candidate(file) and not _COMPANIONS.search(file.stem)]
    return [file for file in files if "_eeg." in file.name] or files


def _is_candidate(file: Path) -> bool:
    suffix = file.suffix.lower()
    with suppress(HbciError):
        return suffix in _SUFFIXES or (suffix in (".dat", ".eeg") and format_of(file) in ("BCI2000", "Nihon Kohden"))
    return False


def format_of(path: Path) -> str:
    if path.is_dir():
        return "MNE"
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError as error:
        raise HbciError(f"cannot read {path}: {error.strerror}") from None
    kind = next(name for name, known in _FORMATS.items() if re.match(known.start, start))
    kind = _by_name(path) if kind == "table" else kind
    is_binary = (b"\0" in start and encoding_of(start)[:6] not in ("utf-16", "utf-32")) or start[:2] == b"PK"
    if kind == "table" and is_binary:
        raise HbciError(f"{path} is truncated, or not in a format that hbci reads; export it as EDF or CSV")
    if path.stat().st_size > (limit := _FORMATS[kind].max_bytes):
        raise HbciError(f"{path} is over the limit of {limit // 10**9} GB for its format; split it or export it as EDF")
    return "EEGLAB" if kind == "MATLAB" and _is_eeglab(path) else kind


def _by_name(path: Path) -> str:
    """Tell the format from the file's name, for formats whose first bytes say nothing."""
    suffix, companions = path.suffix.lower(), (path.with_suffix(".dap"), *map(Path, (f"{path}.dpa", f"{path}.dpo")))
    if suffix in _HEADERS:
        raise HbciError(f"{path} is one part of a recording; put its {_HEADERS[suffix][0]} file beside it")
    if suffix in _FORMATS["Curry"].suffixes.split() and (suffix != ".dat" or any(map(Path.exists, companions))):
        return "Curry"
    is_known = suffix in _FORMATS["MNE"].suffixes.split() and (suffix != ".data" or path.with_suffix(".head").exists())
    return "MNE" if is_known else "table"


def _is_eeglab(path: Path) -> bool:
    import h5py
    from scipy.io import loadmat, whosmat

    with suppress(Exception):  # a damaged file is explained by its reader
        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                return "nbchan" in file or "EEG/nbchan" in file
        kinds = {name: kind for name, _, kind in whosmat(path)}
        if kinds.get("EEG") == "struct":
            return path.suffix.lower() == ".set" or "nbchan" in loadmat(path, variable_names="EEG")["EEG"].dtype.names
        return "nbchan" in kinds
    return False


def _not_eeg_in_bids(path: Path) -> set[str]:
    if not path.exists():
        return set()
    rows = [row for _, row in read_rows(path, {"name": ["name"], "type": ["type"]}, {"status": ["status"]})]
    others = {row["name"] for row in rows if row.get("type", "").upper()[-3:] not in ("EEG", "EOG")}
    return {name for name in others if not is_side_channel(name)} | {
        row["name"] for row in rows if row.get("status") == "bad"
    }
