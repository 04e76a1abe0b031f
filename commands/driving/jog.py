"""A helper's hand on a button."""

import math

from hbci.commands.types.command import STILL, Motion

JOG_LEASE = 0.3  # s that a press lasts unless it is repeated
JOG_TOP = Motion(0.25, 0.4)  # m/s and rad/s; slower than a walk


class Jog:
    """Once it has lapsed or been halted, only a new press begins it, so a late repeat moves nothing."""

    def __init__(self) -> None:
        self.direction = STILL  # shares of the top speeds
        self._until = -math.inf

    def is_on(self, now: float) -> bool:
        return now < self._until

    def press(self, direction: Motion, now: float) -> None:
        self.direction, self._until = direction, now + JOG_LEASE

    def repeat(self, now: float) -> None:
        if self.is_on(now):
            self._until = now + JOG_LEASE

    def halt(self) -> None:
        self._until = -math.inf
