"""A helper's hand on a button."""

import math

from hbci.commands.types.command import STILL, Motion, Proposal

JOG_LEASE = 0.3  # s that a press lasts unless it is repeated
JOG_TOP = Motion(0.25, 0.4)  # m/s and rad/s; slower than a walk


class Jog:
    """Proposes a slow motion while a button is held. Only a new press begins it, so a late repeat moves nothing."""

    def __init__(self) -> None:
        self._motion, self._until = STILL, -math.inf

    def is_on(self, now: float) -> bool:
        return now < self._until

    def press(self, direction: Motion, now: float) -> None:
        self._motion, self._until = direction.of(JOG_TOP), now + JOG_LEASE

    @property
    def proposal(self) -> Proposal:
        return Proposal(self._motion, self._until, is_helpers=True)

    def repeat(self, now: float) -> None:
        if self.is_on(now):
            self._until = now + JOG_LEASE

    def halt(self) -> None:
        self._until = -math.inf
