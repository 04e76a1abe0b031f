"""Markers from a column or a channel that holds a code at each sample."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from hbci.core.arrays import Floats
from hbci.inputs.files.recording import Marker
from hbci.inputs.roles import plain

ZERO = "\0"  # a return to 0, which is no marker unless --codes gives it a meaning
_BLOCK = 100_000  # samples


def marker_events(values: Sequence[str], before: str, name: str) -> list[tuple[int, str]]:
    """(row, code) wherever it takes a new value. One that is named for a frequency holds hertz."""
    events, holds_hertz = [], bool(re.search("freq(uency)?$", plain(name)))
    for row, value in enumerate(values):
        if value != before:
            code = re.sub(r"[.,]0+$", "", value.strip())
            if code not in ("", "0", "nan", "NaN", "-0"):
                events.append((row, f"{code} Hz" if holds_hertz and re.fullmatch(r"[\d.,]+", code) else code))
            elif holds_hertz and before:
                events.append((row, "end"))
            elif code == "0":
                events.append((row, ZERO))
        before = value
    return events


def markers_in(
    read: Callable[[int, int], Floats], length: int, fs: float, name: str, rounding: float = 0.0
) -> list[Marker]:
    """`read(start, stop)` gives the one channel's values, which a file's scaling may have moved off whole numbers."""
    markers, before = [], ""
    for start in range(0, length, _BLOCK):
        values = np.nan_to_num(np.asarray(read(start, min(length, start + _BLOCK)), float), posinf=0, neginf=0)
        values = np.where(np.abs(values - values.round()) <= rounding, values.round(), values)
        changes = np.flatnonzero(np.diff(values, prepend=np.nan)).tolist()
        codes = [f"{value:.7g}" for value in values[changes]]
        markers += [Marker((start + changes[at]) / fs, 0.0, code) for at, code in marker_events(codes, before, name)]
        before = codes[-1]
    return markers
