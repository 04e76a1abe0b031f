"""What a tour of the menu needs from a run: what its rider sees, and an amplifier that drops out once."""

from hbci.commands.types.command import Motion
from hbci.core.arrays import Floats
from hbci.runtime.tick import Tick
from hbci.sim.tasks import DROPOUT, Scene, Tour

DROPOUT_SECONDS = 1.5


def scene_of(tick: Tick, motion: Motion) -> Scene:
    return Scene(tick.view.screen, motion, tick.speller.text, tick.speller.groups, tick.view.alarm)


class Dropout:
    """Loses samples, once, when a tour comes to its dropout."""

    def __init__(self, fs: float) -> None:
        self._to_lose = DROPOUT_SECONDS * fs

    def apply(self, samples: Floats, tour: Tour) -> Floats:
        if self._to_lose <= 0 or not (tour.task is DROPOUT or DROPOUT.name in tour.done):
            return samples
        self._to_lose -= samples.shape[1]
        return samples[:, :0]
