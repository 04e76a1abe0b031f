"""Chooses which feature's proposal goes to the safety core: a helper's jog, the planner's, or the rider's own."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from hbci.commands.driving.jog import Jog
from hbci.commands.driving.policy import DrivePolicy
from hbci.commands.navigation.pilot import Pilot
from hbci.commands.navigation.planner import planner_within
from hbci.commands.safety.collision_monitor import Snapshot
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.command import Motion, Proposal
from hbci.commands.types.reasons import Cause, Reason

_LASTS = 0.1  # s; the rider's proposal is made anew for each order
_STILL_ASKED, _SHOWN_FOR = 0.5, 5.0  # s for which a refusal is the present one; and stays up, with no gaze


class Inline(Executor):
    """Runs the planner at once, for a run on an injected clock."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


class Proposer:
    """The features that propose motion within one set of limits, and the last refusal that they met."""

    def __init__(self, limits: DriveLimits, executor: Executor) -> None:
        self.limits, self.policy, self.jog = limits, DrivePolicy(limits), Jog()
        self.pilot = Pilot(planner, executor) if (planner := planner_within(limits)) else None
        self._refusal: Reason | None = None
        self._asked_at = -math.inf

    def halt(self) -> None:
        """Propose nothing until the next command or press."""
        self.policy.halt()
        self.jog.halt()
        if self.pilot:
            self.pilot.halt()

    def propose(self, pace: Motion, seen: Callable[[], Snapshot], now: float) -> Proposal:
        if self.jog.is_on(now):
            return self.jog.proposal
        direct = Proposal(self.policy.direction.of(pace), now + _LASTS)
        return self.pilot.steer(direct, pace, seen()) if self.pilot else direct

    def note_answer(self, refusal: Reason | None, now: float) -> None:
        """Take the safety core's answer. A used allowance bars nothing, since the gaze may yet prove itself again."""
        self._refusal, self._asked_at = refusal, now
        if refusal and refusal.cause is not Cause.ALLOWANCE_USED:
            self.policy.block(now)

    def refusal(self, now: float, *, asks_in_vain: bool) -> Reason | None:
        """Why the rider is not getting what they ask for."""
        if now - self._asked_at > _SHOWN_FOR and not self.policy.is_gazing:
            self._refusal = None
        if self.jog.is_on(now):
            return self._refusal or Cause.HELPER_STEERING()
        if self.policy.objection:
            return Cause.GATE(objection=self.policy.objection)
        if asks_in_vain and not (self._refusal and now - self._asked_at <= _STILL_ASKED):
            return Cause.GAZE_SPENT(before=f"{self._refusal}, when it stopped; " if self._refusal else "")
        return self._refusal
