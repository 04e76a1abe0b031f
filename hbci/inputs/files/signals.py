"""Makes a recording from any format's numbered inputs: picks out the EEG, and turns channels of codes into markers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.errors import HbciError
from hbci.core.settings import InputSettings
from hbci.inputs.files.recording import Marker, Recording
from hbci.inputs.files.rows import number_in
from hbci.inputs.roles import ROUNDING, Roles, as_stated, assign_roles, is_doubtful, is_settled, more_telling, plain

_SAMPLED, _MOST_VALUES = 10_000, 1_000_000  # of each input, and in all, that are looked at together
ZERO = "\0"  # a return to 0, which is no marker unless --codes gives it a meaning
_BLOCK = 100_000  # samples
Reader = Callable[[Sequence[int], int, int], Floats]  # (rows, start, stop) to (rows, samples)


@dataclass(frozen=True)
class Signals:
    name: str
    inputs: Sequence[str]
    length: int
    read: Reader
    kinds: Sequence[str] | None = None  # as declared; None for a bare array
    is_named: bool = True
    in_volts: Sequence[bool] = ()  # whether a reader has taken each for microvolts, and so may have scaled its codes

    def roles(self, stated: InputSettings) -> Roles:
        rows = range(len(self.inputs))
        count = 0 if all(map(is_settled, self.inputs)) else min(_SAMPLED, _MOST_VALUES // len(rows), self.length)
        samples = list(self._codes(rows, 0, count) if count else np.empty((len(rows), 0)))
        doubtful = [row for row in rows if is_doubtful(self.inputs[row], samples[row])]
        for start in range(count, self.length, count) if doubtful else ():
            stop = min(start + count, self.length)  # each stretch overlaps the last, so that no change falls between
            for row, values in zip(doubtful, self._codes(doubtful, max(0, stop - count - 1), stop), strict=True):
                samples[row] = more_telling(samples[row], values)
        found = assign_roles(self.inputs if self.is_named else [], samples, self.kinds)
        return as_stated(found, self.inputs, stated, self.kinds)

    def recording(self, roles: Roles, fs: float, markers: Sequence[Marker] = (), **facts: Any) -> Recording:
        if not roles.eeg:
            listed = ", ".join(self.inputs[:20])
            raise HbciError(f"{self.name} has no usable EEG channel among {listed}; name them with --montage")
        found = [marker for row in roles.markers for marker in self._markers(row, fs)]
        facts["guesses"] = (*roles.guesses, *facts.get("guesses", ()))
        facts["ignored"] = tuple(name for row, name in enumerate(self.inputs) if row not in roles.eeg)
        names, read = tuple(self.inputs[row] for row in roles.eeg), partial(self.read, roles.eeg)
        return Recording(self.name, fs, names, self.length, read, markers=sorted([*markers, *found]), **facts)

    def _markers(self, row: int, fs: float) -> list[Marker]:
        return markers_in(self._codes, row, self.length, fs, self.inputs[row], ROUNDING * bool(self.in_volts))

    def _codes(self, rows: Sequence[int], start: int, stop: int) -> Floats:
        values = self.read(rows, start, stop)
        in_volts = np.array([bool(self.in_volts and self.in_volts[row]) for row in rows])
        is_scaled = in_volts & ~(np.abs(values) >= 1).any(axis=1)
        return np.asarray(values * np.where(is_scaled, 1e6, 1.0)[:, None])


def array_reader(values: Floats) -> Reader:
    return lambda rows, start, stop: np.asarray(values[:, start:stop][list(rows)], float)


def marker_events(values: Sequence[str], before: str, name: str) -> list[tuple[int, str]]:
    """List (row, code) wherever a column takes a new value. A column that is named for a frequency holds hertz."""
    events, holds_hertz = [], bool(re.search("freq(uency)?$", plain(name)))
    for row, value in enumerate(values):
        if value != before:
            code = value.strip()
            if re.fullmatch(r"-?\d([.,]\d+)?[eE][-+]\d\d", code):  # as numpy and spreadsheets write numbers
                code = f"{number_in(code):.12g}"
            code = re.sub(r"[.,]0+$", "", code)
            if code not in ("", "0", "nan", "NaN", "-0"):
                events.append((row, f"{code} Hz" if holds_hertz and re.fullmatch(r"[\d.,]+", code) else code))
            elif holds_hertz and (before or code == "0"):
                events.append((row, "end"))
            elif code == "0":
                events.append((row, ZERO))
        before = value
    return events


def markers_in(read: Reader, row: int, length: int, fs: float, name: str, rounding: float = 0.0) -> list[Marker]:
    """Find the markers in one row. A file's scaling may have moved its codes off whole numbers by `rounding`."""
    markers, before = [], ""
    for start in range(0, length, _BLOCK):
        values = np.nan_to_num(read([row], start, min(length, start + _BLOCK))[0], posinf=0, neginf=0)
        values = np.where(np.abs(values - values.round()) <= rounding, values.round(), values)
        changes = np.flatnonzero(np.diff(values, prepend=np.nan)).tolist()
        codes = [f"{value:.7g}" for value in values[changes]]
        markers += [Marker((start + changes[at]) / fs, 0.0, code) for at, code in marker_events(codes, before, name)]
        before = codes[-1]
    return markers
