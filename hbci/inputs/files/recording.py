"""EEG at rest, whatever its format, and its labels."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import Pairs, Stream
from hbci.core.controls import Control
from hbci.core.spans import Span

SETTLED = 1.0  # s into a span before the response can be relied on
LOST = "BAD_lost"  # the annotation by which an export marks a gap
_CHUNK_VALUES = 250_000


class Marker(NamedTuple):
    t: float
    duration: float  # 0 if it has none
    code: str


@dataclass(frozen=True)
class Recording:
    name: str
    fs: float  # Hz
    channels: tuple[str, ...]  # EEG, and any photodiode, EOG and eye track
    length: int  # samples
    read: Callable[[int, int], Floats]  # (start, stop) to (channels, samples), in the file's unit
    volts: float = 1e-6  # per unit
    format: str = ""
    ignored: tuple[str, ...] = ()  # what is not EEG
    markers: Sequence[Marker] = ()
    guesses: Sequence[str] = ()  # what the file did not say, for `hbci info`
    doubts: Sequence[str] = ()  # what may make any result wrong, for every command
    zeros: Sequence[float] = ()  # when a channel of markers returns to 0
    first_sample: int = 0  # as MNE numbers it
    started: datetime | None = None  # the first sample's date and time, in UTC
    notes: Sequence[tuple[float, str]] = ()  # (seconds, text)
    settings: Mapping[str, Any] = field(default_factory=dict)  # a run log's own
    controls: Sequence[tuple[int, Control]] | None = None  # a run log's armings and faults, by sample

    @classmethod
    def from_array(cls, name: str, samples: Floats, fs: float, channels: Sequence[str]) -> "Recording":
        return cls(name, fs, tuple(channels), samples.shape[1], lambda start, stop: samples[:, start:stop])

    @property
    def seconds(self) -> float:
        return self.length / self.fs

    @property
    def cautions(self) -> list[str]:
        return [f"{self.name}: {doubt}" for doubt in self.doubts]

    @property
    def stream(self) -> Stream:
        return Stream(self.fs, self.channels, self.volts)

    def with_pairs(self, wanted: Sequence[str]) -> "Recording":
        """This recording, with any bipolar pairs among the wanted channels added."""
        pairs = Pairs.among(wanted, self.channels)
        return replace(self, channels=self.channels + pairs.names, read=lambda a, b: pairs.added_to(self.read(a, b)))

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[Floats]:
        """The samples in order, a little at a time."""
        size = _CHUNK_VALUES // len(self.channels)
        stop = self.length if stop is None else stop
        for first in range(start, stop, size):
            yield self.read(first, min(first + size, stop))

    def gaps(self, rows: Sequence[int]) -> list[tuple[float, float]]:
        """(from, until) in seconds, wherever one of these channels is missing."""
        edges, position, was_lost = [], 0, False
        for chunk in self.chunks():
            lost = np.asarray(~np.isfinite(chunk[list(rows)]).all(axis=0))
            edges += (position + np.flatnonzero(np.diff(lost, prepend=was_lost))).tolist()
            position, was_lost = position + len(lost), lost[-1]
        times = [edge / self.fs for edge in [*edges, *[position] * bool(was_lost)]]
        return list(zip(times[::2], times[1::2], strict=True))


class Labelled(NamedTuple):
    recording: Recording
    spans: Sequence[Span]


def windows_of(
    recording: Recording, spans: Iterable[Span], rows: Sequence[int], seconds: float = 2.0
) -> Iterator[Floats]:
    """Half-overlapping windows from the settled part of each span."""
    length = round(seconds * recording.fs)
    for span in spans:
        last = min(recording.length, round(span.end * recording.fs)) - length
        for start in range(max(0, round((span.onset + SETTLED) * recording.fs)), last + 1, length // 2):
            yield recording.read(start, start + length)[list(rows)]
