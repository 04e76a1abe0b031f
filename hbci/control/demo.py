"""The demo's closed loop: a simulated person in an emulated wheelchair."""

import time

from hbci.arrays import Floats
from hbci.channels import Stream
from hbci.commands.events import Commanded, Rejected
from hbci.control.turn import Turn
from hbci.settings import Settings
from hbci.sim.line_device import LineDevice
from hbci.sim.person import Person
from hbci.sim.rider import Rider
from hbci.sim.room import COURSE, Room
from hbci.sources.paced import PacedSource

_LATE = 2.5  # s after a wish ends in which a command for it still counts as meant


class DemoWorld:
    """The person sees only what the emulated chair does, and the chair hears only its socket."""

    def __init__(self, settings: Settings, seed: int) -> None:
        self.room = Room()
        self.chair = LineDevice("wheelchair")
        self.chair.clearance = self.room.clearance()
        self.rider = Rider(self.room, settings.targets)
        self._person = Person(settings.freqs, seed=seed)
        self.source = PacedSource(Stream(self._person.fs, self._person.channels), self._produce)
        self._t = self._resting = 0.0
        self._wished_at: dict[str | None, float] = {}
        self._meant = self._unmeant = self._held_back = 0

    def observe(self, turn: Turn) -> None:
        for event in turn.events:
            if isinstance(event, Commanded):
                meant = event.t - self._wished_at.get(event.command, -_LATE) < _LATE
                self._meant, self._unmeant = self._meant + meant, self._unmeant + (not meant)
            elif isinstance(event, Rejected):
                self._held_back += 1

    def summary(self) -> str:
        room = self.room
        return (
            f"Summary of {self._t:.0f} s (simulated person, emulated wheelchair)\n"
            f"  goals reached     {room.reached} of {len(COURSE)}\n"
            f"  distance          {room.travelled:.1f} m, with {room.bumps} bumps\n"
            f"  commands          {self._meant} meant, {self._unmeant} false\n"
            f"  wanting nothing   {self._resting:.0f} s\n"
            f"  steps held back   {self._held_back}"
        )

    def _produce(self, start: int, stop: int) -> Floats:
        seconds, self._t = (stop - start) / self._person.fs, stop / self._person.fs
        motion = self.chair.motion(time.monotonic())
        self.room.advance(motion, seconds)
        self.chair.clearance = self.room.clearance()
        mind = self.rider.mind(self._t, motion)
        self._wished_at[self.rider.wish] = self._t
        self._resting += seconds * (self.rider.wish is None)
        return self._person.take(stop - start, mind)
