"""The formats that MNE reads."""

import io
import os
import re
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import is_side_channel
from hbci.core.errors import HbciError
from hbci.core.saving import saving
from hbci.core.settings import InputSettings
from hbci.inputs.files.clocks import LONGEST_JUMP
from hbci.inputs.files.recording import LOST, Marker, Recording
from hbci.inputs.files.signals import Signals

_SIGNS_OF_TRUNCATION = ("Invalid tag", "does not match the file size", "tag directory missing")
# Where the suffix does not lead MNE to one reader.
_READERS = {"BCI2000": "read_raw_bci2k", "EGI": "read_raw_egi", "Neuroscan": "read_raw_cnt", "Curry": "read_raw_curry"}
_READERS |= {"ANT": "read_raw_ant"}
_LIBRARIES = {"ANT": "antio", "Curry": "curryreader", ".mff": "mffpy", ".mefd": "pymef"}  # that MNE needs
_READ_WHOLE = ("BCI2000", "NEDF")  # MNE fails on some parts of a sound NEDF file
_NOTE = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\0]*)")


def read_through_mne(path: Path, kind: str, suffix: str, stated: InputSettings) -> Recording:
    import mne

    is_edf, guesses = kind in ("EDF", "BDF"), []
    if (library := _LIBRARIES.get(kind) or _LIBRARIES.get(path.suffix.lower())) and not find_spec(library):
        raise HbciError(f"reading {path} needs a library that is not installed; run: pip install {library}")
    # A recorder that was never stopped leaves the number of records at -1, and the file is whole all the same.
    with _mne_errors(path, may_be_open=is_edf and _header_field(path, 236, 244) == b"-1"):
        link = _named_for_mne(path, suffix)
        link = _with_own_companions(link) if kind.startswith("BrainVision") else link
        try:
            raw = getattr(mne.io, _READERS.get(kind, "read_raw"))(link, preload=kind in _READ_WHOLE)
        except RuntimeError:
            if kind != "Neuroscan":
                raise
            raw, bits = _neuroscan(link)
            guesses = [f"samples of {bits} bits, since the header does not say, and the EEG is smoother that way"]
    if link != path:
        weakref.finalize(raw, shutil.rmtree, link.parent, ignore_errors=True)
    recording = from_raw(raw, path, kind, stated)
    recording = replace(recording, guesses=[*recording.guesses, *guesses])
    if is_edf and _header_field(path, 192, 197).endswith(b"DF+D"):
        return _with_pauses(path, recording, [] if stated.markers else _annotations(raw))
    return recording


def _neuroscan(path: Path) -> tuple[Any, int]:
    """Open it with each width of sample. The wrong one mixes up channels or halves of numbers, and so is rougher."""
    import mne

    found, failure = [], None
    for bits in (16, 32):
        try:
            raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}")
            samples = raw.get_data(stop=min(raw.n_times, 5000))
            roughness = np.diff(samples).var(axis=1) / np.maximum(samples.var(axis=1), 1e-30)
            found.append((float(roughness.mean()), bits, raw))
        except (RuntimeError, ValueError, OSError, AssertionError) as error:
            failure = error
    if not found:
        raise RuntimeError(failure)
    _, bits, raw = min(found, key=lambda each: each[0])
    return raw, bits


def from_raw(raw: Any, path: Path, kind: str, stated: InputSettings) -> Recording:
    if not raw.ch_names:
        raise HbciError(f"{path} has annotations but no signals; name the recording that they belong to")
    length, types = int(raw.n_times), raw.get_channel_types()
    marked = [(t, t + max(seconds, 1 / raw.info["sfreq"])) for t, seconds, code in _annotations(raw) if code == LOST]
    gaps = np.rint(np.reshape(marked, (-1, 2)) * raw.info["sfreq"]).astype(int)  # EDF has no NaN

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        with _mne_errors(path):
            samples = np.array(raw.get_data(list(rows), start, stop))
        for first, last in gaps[(gaps[:, 0] < stop) & (gaps[:, 1] > start)]:
            if np.isfinite(
                gap := samples[:, max(0, first - start) : last - start]
            ).all():  # else they are there already
                gap[:] = np.nan
        return samples

    read([0], max(0, length - 1), length)  # find a missing end now, and not in the middle of a run
    is_good = [name not in raw.info["bads"] for name in raw.ch_names]
    others = ["eog" if is_side_channel(name) else "misc" for name in raw.ch_names]
    kinds = [own if own in ("eeg", "stim") else other for own, other in zip(types, others, strict=True)]
    kinds = [own if good else "misc" for own, good in zip(kinds, is_good, strict=True)]
    units = getattr(raw, "_orig_units", None) or {}  # an EDF channel with no unit is left unscaled
    in_volts = [own == "eeg" and units.get(name) != "n/a" for name, own in zip(raw.ch_names, types, strict=True)]
    signals = Signals(path.name, raw.ch_names, length, read, kinds, in_volts=in_volts)
    roles = signals.roles(stated)
    stims = [row for row in roles.markers if types[row] == "stim"]
    stims.sort(key=lambda row: raw.ch_names[row] not in ("STI 014", "STI101"))  # those sum up the single lines
    eeg = [row for row in roles.eeg if is_good[row] or stated.montage]
    roles = replace(roles, eeg=eeg, markers=stims[:1] or roles.markers)
    notes = [note for note in _annotations(raw) if note.code != LOST and not stated.markers]
    fs, date = float(raw.info["sfreq"]), raw.info["meas_date"]
    started = date and date + timedelta(seconds=raw.first_time)  # MNE dates sample 0, which a file may have cut off
    return signals.recording(roles, fs, notes, volts=1.0, format=kind, first_sample=raw.first_samp, started=started)


def read_mne_events(path: Path, recording: Recording) -> list[Marker]:
    import mne

    with _mne_errors(path):
        events = mne.read_events(path)
    return [Marker(float(sample - recording.first_sample) / recording.fs, 0.0, str(code)) for sample, _, code in events]


def _annotations(raw: Any) -> list[Marker]:
    notes = raw.annotations
    instant = 1.5 / raw.info["sfreq"]  # some formats give a point event the length of one sample
    return [
        Marker(float(onset - raw.first_time), float(duration) * (duration > instant), str(text))
        for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]


def _with_own_companions(header: Path) -> Path:
    """Give a BrainVision header that names files which exist, since renaming all three leaves the old names in it."""
    text = header.read_bytes()

    def mended(line: re.Match[bytes]) -> bytes:
        named = header.parent / os.fsdecode(line[2])
        own = header.with_suffix(named.suffix)
        return line[1] + os.fsencode((named if named.exists() or not own.exists() else own).absolute())

    pattern = re.compile(rb"^((?:Data|Marker)File=)([^\r\n]+)", re.M)
    if all((header.parent / os.fsdecode(line[2])).exists() for line in pattern.finditer(text)):
        return header
    copy = Path(tempfile.mkdtemp()) / header.name
    with saving(copy) as draft:
        draft.write_bytes(pattern.sub(mended, text))
    return copy


def _named_for_mne(path: Path, suffix: str) -> Path:
    """Give a path to the file with the suffix that MNE needs, since MNE goes by the suffix and hbci by the content."""
    if path.name.lower().endswith(tuple(suffix.split())):
        return path
    link = Path(tempfile.mkdtemp()) / f"recording{suffix.split()[0]}"
    try:
        link.symlink_to(path.resolve())
    except OSError:  # Windows may forbid links
        shutil.copyfile(path, link)
    return link


@contextmanager
def _mne_errors(path: Path, *, may_be_open: bool = False) -> Iterator[None]:
    import mne

    try:
        # MNE logs to standard output, and `replay --json` owns that.
        with warnings.catch_warnings(record=True, action="always") as caught, redirect_stdout(io.StringIO()):
            with mne.use_log_level("warning"):
                yield
    except Exception as error:  # MNE has no one class for a damaged file
        detail = " ".join(str(error).partition("Traceback")[0].split())[:120] or type(error).__name__
        if "number of trials" in detail:
            raise HbciError(
                f"{path} holds epochs, and hbci needs a continuous run; use the file from before they were cut"
            ) from None
        if isinstance(error, ImportError | MemoryError | FileNotFoundError) or "could not be imported" in str(error):
            raise HbciError(f"cannot read {path}, for want of a file, a library or memory: {detail}") from None
        raise HbciError(f"cannot read {path}; it is truncated or damaged ({detail}); copy or export it again") from None
    if not may_be_open and any(sign in str(warning.message) for warning in caught for sign in _SIGNS_OF_TRUNCATION):
        raise HbciError(f"{path} is truncated: it holds less than its header promises; copy or export it again")


def _header_field(path: Path, start: int, stop: int) -> bytes:
    with path.open("rb") as file:
        return file.read(stop)[start:].strip()


def _with_pauses(path: Path, joined: Recording, notes: list[Marker]) -> Recording:
    """Restore the pauses of EDF+D or BDF+D, whose records MNE has `joined`. `notes` are its annotations."""
    starts, written = [], []
    try:
        for record in _notes_by_record(path):
            starts.append(float(record[0][0]))
            for onset, lasts, texts in record:
                codes = [text.decode(errors="replace") for text in texts.split(b"\x14") if text]
                written += [Marker(float(onset) - starts[0], float(lasts or 0), code) for code in codes]
        size = joined.length // len(starts)
    except (ValueError, IndexError, ZeroDivisionError):
        raise HbciError(f"{path} has pauses, but does not say when each record began; export it again") from None
    pauses = np.diff(starts) - size / joined.fs
    if pauses.size and not -0.5 / joined.fs < pauses.min() <= pauses.max() <= LONGEST_JUMP:
        cause = "times go backwards" if pauses.min() < 0 else f"longest pause lasts {pauses.max():.0f} s"
        raise HbciError(f"{path} cannot be one run: its {cause}; split it there")
    places = np.rint((np.array(starts) - starts[0]) * joined.fs).astype(int)

    def read(start: int, stop: int) -> Floats:
        wanted = np.arange(start, stop)
        record = np.searchsorted(places, wanted, "right") - 1
        is_there = wanted - places[record] < size
        stored = (record * size + wanted - places[record])[is_there]
        samples = np.full((len(joined.channels), len(wanted)), np.nan)
        if stored.size:
            samples[:, is_there] = joined.read(int(stored[0]), int(stored[-1]) + 1)[:, stored - stored[0]]
        return samples

    def moved(marker: Marker) -> Marker:
        record, offset = divmod(round(marker.t * joined.fs), size)
        return marker._replace(t=float(places[record] + offset) / joined.fs)

    annotated = set(notes)
    markers = [*written, *(moved(marker) for marker in joined.markers if marker not in annotated)]
    return replace(joined, length=int(places[-1]) + size, read=read, markers=sorted(markers))


def _notes_by_record(path: Path) -> Iterator[list[tuple[bytes, bytes, bytes]]]:
    with path.open("rb") as file:
        head = file.read(256)
        count, width = int(head[252:]), 3 if head[0] == 0xFF else 2
        fields = file.read(256 * count)
        sizes = [width * int(fields[216 * count + 8 * index :][:8]) for index in range(count)]
        spans = [(sum(sizes[:i]), sizes[i]) for i in range(count) if fields[16 * i + 1 :].startswith(b"DF Annotations")]
        while sum(sizes) and len(record := file.read(sum(sizes))) == sum(sizes):
            yield [note for start, size in spans for note in _NOTE.findall(record[start : start + size])]
