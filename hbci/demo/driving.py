"""The demo's closed loop: a simulated person in an emulated wheelchair."""

import time

from hbci.commands.events import Commanded, Rejected
from hbci.control.turn import Turn
from hbci.core.settings import Settings
from hbci.inputs.live.simulated import SimulatedSource
from hbci.sim.line_device import LineDevice
from hbci.sim.person import IDLE, RESPONSIVE, Mind, Person
from hbci.sim.rider import Rider
from hbci.sim.room import COURSE, Room

MINDS = {"attending": IDLE, "vacant": Mind(vacant=True), "drowsy": Mind(drowsy=True), "closed": Mind(eyes_closed=True)}
_LATE = 2.5  # s after a wish ends in which a command for it still counts as meant


class DemoWorld:
    """The person sees only what the emulated chair does, and the chair hears only its socket."""

    def __init__(self, settings: Settings, seed: int, kind: str) -> None:
        self.targets = settings.targets
        self.room = Room()
        self.device = LineDevice(kind)
        self.device.clearance = self.room.clearance()
        self.source = SimulatedSource(Person(settings.freqs, seed=seed, traits=RESPONSIVE))
        self.source.mind_at = self._live
        self.mind = IDLE
        self.steered: Mind | None = None  # set from the page, in place of the scripted rider
        self.meant = self.unmeant = 0
        self._rider = Rider(self.room, self.targets)
        self._t = self._resting = 0.0
        self._wished_at: dict[str | None, float] = {}
        self._held_back = 0

    @property
    def finished(self) -> bool:
        return self.room.finished

    @property
    def wish(self) -> str | None:
        attentive = self.mind == Mind(self.mind.gaze)
        return self.targets[self.mind.gaze].command if attentive and self.mind.gaze is not None else None

    def observe(self, turn: Turn) -> None:
        for event in turn.events:
            if isinstance(event, Commanded):
                meant = event.t - self._wished_at.get(event.command, -_LATE) < _LATE
                self.meant, self.unmeant = self.meant + meant, self.unmeant + (not meant)
            elif isinstance(event, Rejected):
                self._held_back += 1

    def summary(self) -> str:
        room = self.room
        return (
            f"Summary of {self._t:.0f} s (simulated person, emulated {self.device.kind})\n"
            f"  goals reached     {room.reached} of {len(COURSE)}\n"
            f"  distance          {room.travelled:.1f} m, with {room.bumps} bumps\n"
            f"  commands          {self.meant} meant, {self.unmeant} false\n"
            f"  wanting nothing   {self._resting:.0f} s\n"
            f"  steps held back   {self._held_back}"
        )

    def _live(self, t: float) -> Mind:
        seconds, self._t = t - self._t, t
        motion = self.device.motion(time.monotonic())
        self.room.advance(motion, seconds)
        self.device.clearance = self.room.clearance()
        self.mind = self.steered or self._rider.mind(t, motion)
        self._wished_at[self.wish] = t
        self._resting += seconds * (self.wish is None)
        return self.mind
