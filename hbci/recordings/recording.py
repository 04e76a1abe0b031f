"""EEG at rest, whatever its format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from hbci.arrays import Floats

_CHUNK_VALUES = 250_000


@dataclass(frozen=True)
class Recording:
    name: str
    fs: float  # Hz
    channels: tuple[str, ...]  # EEG only
    length: int  # samples
    read: Callable[[int, int], Floats]  # (start, stop) to (channels, samples), in the file's unit

    @classmethod
    def from_array(cls, name: str, samples: Floats, fs: float, channels: Sequence[str]) -> "Recording":
        return cls(name, fs, tuple(channels), samples.shape[1], lambda start, stop: samples[:, start:stop])

    @property
    def seconds(self) -> float:
        return self.length / self.fs

    def chunks(self) -> Iterator[Floats]:
        """The whole recording in order, a little at a time."""
        size = _CHUNK_VALUES // len(self.channels)
        for start in range(0, self.length, size):
            yield self.read(start, min(start + size, self.length))
