"""What every live source provides."""

from dataclasses import dataclass
from typing import Protocol

from hbci.core.arrays import Floats
from hbci.core.channels import Stream


@dataclass(frozen=True)
class Chunk:
    samples: Floats  # (channels, samples); NaN stands in for each lost sample, so that time stays true
    lost: int = 0
    age: float = 0.0  # seconds since the newest sample was taken, where the source can tell
    stamp: float | None = None  # the newest sample's, on the sender's clock


class Source(Protocol):
    finished: bool  # a recording has ended; an amplifier never does

    def open(self) -> Stream: ...

    def read(self) -> Chunk:
        """What has arrived since the last read, perhaps nothing. Never waits, and never repeats a sample."""

    def close(self) -> None:
        """Release the source. It is safe to call at any time."""
