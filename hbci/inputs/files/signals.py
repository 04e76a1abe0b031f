"""Makes a recording of any format's inputs, once they can be read by number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.errors import HbciError
from hbci.core.settings import InputSettings
from hbci.inputs.files.markers import markers_in
from hbci.inputs.files.recording import Marker, Recording
from hbci.inputs.roles import ROUNDING, Roles, as_stated, assign_roles, is_doubtful, is_settled, more_telling

_SAMPLED, _MOST_VALUES = 10_000, 1_000_000  # of each input, and in all, that are looked at together


@dataclass(frozen=True)
class Signals:
    name: str
    inputs: Sequence[str]
    length: int
    read: Callable[[Sequence[int], int, int], Floats]  # (rows, start, stop)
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
            raise HbciError(
                f"{self.name} has no usable EEG channel among {', '.join(self.inputs[:20])}; name them with --montage"
            )
        found = [marker for row in roles.markers for marker in self._markers(row, fs)]
        facts["guesses"] = (*roles.guesses, *facts.get("guesses", ()))
        return Recording(
            self.name,
            fs,
            tuple(self.inputs[row] for row in roles.eeg),
            self.length,
            lambda start, stop: self.read(roles.eeg, start, stop),
            ignored=tuple(name for row, name in enumerate(self.inputs) if row not in roles.eeg),
            markers=sorted([*markers, *found]),
            **facts,
        )

    def _markers(self, row: int, fs: float) -> list[Marker]:
        def read(start: int, stop: int) -> Floats:
            return np.asarray(self._codes([row], start, stop)[0])

        return markers_in(read, self.length, fs, self.inputs[row], ROUNDING * bool(self.in_volts))

    def _codes(self, rows: Sequence[int], start: int, stop: int) -> Floats:
        values = self.read(rows, start, stop)
        in_volts = np.array([bool(self.in_volts and self.in_volts[row]) for row in rows])
        is_scaled = in_volts & ~(np.abs(values) >= 1).any(axis=1)
        return np.asarray(values * np.where(is_scaled, 1e6, 1.0)[:, None])
