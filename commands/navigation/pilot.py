"""Keeps the rider's wish as the vehicle moves, and plans once for each scan."""

import math
from dataclasses import replace

from hbci.commands.geometry.footprint import Pose
from hbci.commands.navigation.planner import Goal, Intent, Plan, Planner, Stage
from hbci.commands.safety.collision_checker import CollisionChecker
from hbci.commands.safety.collision_monitor import CollisionMonitor
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.scan import Scan

_SAME_INTENTION = 8.0  # s of standing still; a weak gaze that was lost is usually found again by then


def _is_doubted(scan: Scan | None, checker: CollisionChecker, direct: Motion) -> bool:
    return bool(scan and scan.doubt) or (direct.linear > 0 and checker.around.blind_ahead)


class Pilot:
    def __init__(self, planner: Planner, watch: CollisionMonitor) -> None:
        self._planner, self._watch = planner, watch
        self._goal: Goal | None = None  # None for reversing, which is never steered
        self._goal_from = Pose()
        self._steered_at = -math.inf
        self._plan: Plan | None = None
        self._planned_on: Scan | None = None

    @property
    def intent(self) -> Intent | None:
        return self._plan.intent if self._plan else None

    def take(self, direction: Motion) -> None:
        """A new command, or STILL for a halt.

        Forward soon after forward keeps its course, since a lapse may have come during a swerve.
        """
        self._plan, is_soon = None, self._watch.reckoning.at - self._steered_at < _SAME_INTENTION
        if direction.linear > 0 and is_soon and self._goal and self._goal.stage is Stage.FORWARD:
            self._goal = replace(self._goal, backing=0.0)
            return
        self._goal_from = self._watch.reckoning.pose
        if direction.angular:
            self._goal = Goal(Stage.SEEKING, 1 if direction.angular > 0 else -1)
        else:
            self._goal = Goal() if direction.linear > 0 else None

    def steer(self, direct: Motion, pace: Motion) -> tuple[Motion, str]:
        """What to do in place of the `direct` motion, at that pace; or STILL, and the reason."""
        watch, pose, self._steered_at = self._watch, self._watch.reckoning.pose, self._watch.reckoning.at
        if self._plan is None or watch.scan is not self._planned_on:
            checker = watch.checker()
            if self._goal is None or checker is None or _is_doubted(watch.scan, checker, direct):
                return direct, ""  # which the guard refuses, for its own reason, unless it is safe reversing
            self._plan = self._planner.plan(checker, self._goal.after(pose.seen_from(self._goal_from), checker))
            self._goal, self._goal_from, self._planned_on = self._plan.goal, pose, watch.scan
        motion = self._plan.motion
        return motion.within(pace), self._plan.intent.words if motion == STILL else ""
