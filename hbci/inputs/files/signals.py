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
from hbci.inputs.roles import Roles, as_stated, assign_roles, is_settled

_SAMPLED, _MOST_VALUES = 10_000, 1_000_000  # samples from the start, and as many from the middle


@dataclass(frozen=True)
class Signals:
    name: str
    inputs: Sequence[str]
    length: int
    read: Callable[[Sequence[int], int, int], Floats]  # (rows, start, stop)
    kinds: Sequence[str] | None = None  # as declared; None for a bare array
    is_named: bool = True
    to_codes: Sequence[float] = ()  # what each input is multiplied by to undo a reader's scaling

    def roles(self, stated: InputSettings) -> Roles:
        rows = range(len(self.inputs))
        count = 0 if all(map(is_settled, self.inputs)) else min(_SAMPLED, _MOST_VALUES // len(rows), self.length)
        starts = [0, self.length // 2] if self.length > 2 * count else [0]
        stops = [start + count for start in starts] if len(starts) > 1 else [self.length]
        parts = [self._codes(rows, *span) for span in zip(starts, stops, strict=True) if span[1] > span[0]]
        found = assign_roles(
            self.inputs if self.is_named else [], np.hstack([np.empty((len(rows), 0)), *parts]), self.kinds
        )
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
        return markers_in(lambda start, stop: self._codes([row], start, stop)[0], self.length, fs, self.inputs[row])

    def _codes(self, rows: Sequence[int], start: int, stop: int) -> Floats:
        scale = np.array([self.to_codes[row] if self.to_codes else 1.0 for row in rows])
        return np.asarray(self.read(rows, start, stop) * scale[:, None])
