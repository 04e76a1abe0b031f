"""What a tour of the menu needs from a run: what its rider sees, and an amplifier that drops out once."""

import math
from collections.abc import Callable

import numpy as np

from hbci.commands.types.command import Motion
from hbci.core.channels import Stream
from hbci.inputs.source import Chunk, Source
from hbci.runtime.tick import Tick
from hbci.sim.tasks import DROPOUT, Scene, Tour

DROPOUT_SECONDS = 1.5


def scene_of(tick: Tick, motion: Motion) -> Scene:
    return Scene(tick.screen, motion, tick.speller.text, tick.speller.groups, tick.alarm)


class DropoutSource:
    """A source whose samples are lost when a tour comes to its dropout."""

    def __init__(self, source: Source, tour: Callable[[], Tour]) -> None:
        self._source, self._tour = source, tour
        self._to_lose, self.finished = math.inf, False

    def open(self) -> Stream:
        stream = self._source.open()
        self._to_lose = DROPOUT_SECONDS * stream.fs
        return stream

    def read(self) -> Chunk:
        chunk = self._source.read()
        tour = self._tour()
        is_out = tour.task is DROPOUT or DROPOUT.name in tour.done
        if not is_out or self._to_lose <= 0:
            return chunk
        self._to_lose -= chunk.samples.shape[1]
        return Chunk(np.empty((len(chunk.samples), 0)))

    def close(self) -> None:
        self._source.close()
