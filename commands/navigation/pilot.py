"""Keeps the rider's goal as the vehicle moves, and has a plan made for each scan."""

import math
from concurrent.futures import Executor, Future

from hbci.commands.geometry.footprint import Pose
from hbci.commands.navigation.planner import Goal, Intent, Plan, Planner, goal_for
from hbci.commands.safety.collision_monitor import RANGE_STALE_AFTER, Snapshot
from hbci.commands.types.command import STILL, Motion, Proposal

_SAME_INTENTION = 8.0  # s of standing still; a weak gaze that was lost is usually found again by then
_PLAN_LASTS = RANGE_STALE_AFTER  # s from when it was asked for


class Pilot:
    """Proposes the newest plan's motion. The planner runs on `executor`, and is never waited for."""

    def __init__(self, planner: Planner, executor: Executor) -> None:
        self._planner, self._executor = planner, executor
        self._goal: Goal | None = None  # None for reversing, which is never steered
        self._goal_from, self._steered_at = Pose(), -math.inf
        self._plan: Plan | None = None
        self._expires_at = -math.inf
        self._asked: Snapshot | None = None  # what the latest plan for this command was asked for on
        self._pending: Future[Plan] | None = None

    @property
    def intent(self) -> Intent | None:
        return self._plan.intent if self._plan else None

    def take(self, direction: Motion, seen: Snapshot) -> None:
        """Take a new command."""
        self._asked = self._pending = None
        if seen.at >= self._expires_at:  # otherwise it bridges the moment until the next plan
            self._plan = None
        last = None
        if self._goal and seen.checker and seen.at - self._steered_at < _SAME_INTENTION:
            last = self._goal.after(seen.pose.seen_from(self._goal_from), seen.checker)
        self._goal, self._goal_from = goal_for(direction, last), seen.pose

    def halt(self) -> None:
        self._goal = self._plan = self._asked = self._pending = None

    def steer(self, direct: Proposal, pace: Motion, seen: Snapshot) -> Proposal:
        """What to do in place of the `direct` motion, at that pace."""
        self._steered_at, checker = seen.at, seen.checker
        is_blind = checker and (checker.around.doubt or (direct.motion.linear > 0 and checker.around.blind_ahead))
        if self._goal is None or checker is None or is_blind:
            self._plan = self._asked = self._pending = None
            return direct  # which the safety core refuses, for its own reason, unless it is safe reversing
        asked = self._asked
        if not asked or (not self._pending and (seen.scan is not asked.scan or seen.at >= self._expires_at)):
            goal, asked = self._goal.after(seen.pose.seen_from(self._goal_from), checker), seen
            self._asked, self._pending = seen, self._executor.submit(self._planner.plan, checker, goal)
        if self._pending and self._pending.done():
            self._plan, self._pending, self._expires_at = self._pending.result(), None, asked.at + _PLAN_LASTS
            self._goal, self._goal_from = self._plan.goal, asked.pose
        if self._plan is None:
            return Proposal(STILL, asked.at + _PLAN_LASTS)
        return Proposal(self._plan.motion.within(pace), self._expires_at, self._plan.refusal)
