"""EEG at rest, whatever its format."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hbci.arrays import Floats
from hbci.channels import Stream
from hbci.control.turn import Control

_CHUNK_VALUES = 250_000


@dataclass(frozen=True)
class Recording:
    name: str
    fs: float  # Hz
    channels: tuple[str, ...]  # EEG only
    length: int  # samples
    read: Callable[[int, int], Floats]  # (start, stop) to (channels, samples), in the file's unit
    volts: float = 1e-6  # per unit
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
    def stream(self) -> Stream:
        return Stream(self.fs, self.channels, self.volts)

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[Floats]:
        """The samples in order, a little at a time."""
        size = _CHUNK_VALUES // len(self.channels)
        stop = self.length if stop is None else stop
        for first in range(start, stop, size):
            yield self.read(first, min(first + size, stop))
