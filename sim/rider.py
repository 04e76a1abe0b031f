"""The simulated person's driving: they watch what the vehicle does, and choose where to look."""

from collections.abc import Sequence

from hbci.commands.command import STILL, Motion, Target
from hbci.sim.person import IDLE, Mind
from hbci.sim.room import Room
from hbci.sim.script import REACTION

_OFF_COURSE = 0.5  # rad
_ANTICIPATION = 1.3  # s that they expect a turn to go on after they look away
_PATIENCE = 8.0  # s of gazing with no result before they look away and try again
_REST = 4.0  # s at the start and at each goal


class Rider:
    def __init__(self, room: Room, targets: Sequence[Target]) -> None:
        self.wish: str | None = None
        self._room = room
        self._index = {target.command: index for index, target in enumerate(targets)}
        self._reached = 0
        self._busy_until = _REST
        self._waiting_since = 0.0

    def mind(self, t: float, motion: Motion) -> Mind:
        if self._room.reached != self._reached:
            self._reached, self.wish, self._busy_until = self._room.reached, None, t + _REST
        if self.wish is None or _command_of(motion) == self.wish:
            self._waiting_since = t
        if t >= self._busy_until:
            wish = None if t - self._waiting_since > _PATIENCE else self._choose(motion)
            if wish != self.wish:
                self.wish, self._waiting_since = wish, t
                self._busy_until = t + (REACTION if wish else 1.5)
        return IDLE if self.wish is None else Mind(self._index[self.wish])

    def _choose(self, motion: Motion) -> str | None:
        if self._room.finished:
            return None
        bearing = self._room.bearing()
        if self.wish in ("left", "right"):
            remaining = (bearing - motion.angular * _ANTICIPATION) * (1 if self.wish == "left" else -1)
            return self.wish if remaining > 0.1 else None
        if abs(bearing) < _OFF_COURSE:
            return "forward"
        return "left" if bearing > 0 else "right"


def _command_of(motion: Motion) -> str | None:
    if motion == STILL:
        return None
    if motion.linear:
        return "forward" if motion.linear > 0 else "back"
    return "left" if motion.angular > 0 else "right"
