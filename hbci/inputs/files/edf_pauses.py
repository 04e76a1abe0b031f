"""Restores the pauses of EDF+D and BDF+D files, whose records MNE reads as if they followed one another."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.errors import HbciError
from hbci.inputs.files.clocks import LONGEST_JUMP
from hbci.inputs.files.recording import Marker, Recording

_NOTE = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\0]*)")


def header_field(path: Path, start: int, stop: int) -> bytes:
    with path.open("rb") as file:
        return file.read(stop)[start:].strip()


def with_pauses(path: Path, joined: Recording, notes: list[Marker]) -> Recording:
    """Move each record to its own time. `joined` has them end to end; `notes` are its markers from annotations."""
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
