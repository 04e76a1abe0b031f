"""Keeps the rider's wish as the vehicle moves, and plans once for each scan."""

import math
from dataclasses import replace

from hbci.commands.assist.planner import Intent, Plan, Planner, Stage, Wish
from hbci.commands.command import STILL, Motion
from hbci.commands.space.clearance import Room
from hbci.commands.space.footprint import Pose
from hbci.commands.space.scan import Scan
from hbci.commands.watch import RangeWatch

_SAME_INTENTION = 8.0  # s of standing still; a weak gaze that was lost is usually found again by then


def _is_doubted(scan: Scan | None, room: Room, direct: Motion) -> bool:
    return bool(scan and scan.doubt) or (direct.linear > 0 and room.around.blind_ahead)


class Pilot:
    def __init__(self, planner: Planner, watch: RangeWatch) -> None:
        self._planner, self._watch = planner, watch
        self._wish: Wish | None = None  # None for reversing, which is never steered
        self._wished_from = Pose()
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
        if direction.linear > 0 and is_soon and self._wish and self._wish.stage is Stage.FORWARD:
            self._wish = replace(self._wish, backing=0.0)
            return
        self._wished_from = self._watch.reckoning.pose
        if direction.angular:
            self._wish = Wish(Stage.SEEKING, 1 if direction.angular > 0 else -1)
        else:
            self._wish = Wish() if direction.linear > 0 else None

    def steer(self, direct: Motion, pace: Motion) -> tuple[Motion, str]:
        """What to do in place of the `direct` motion, at that pace; or STILL, and the reason."""
        watch, pose, self._steered_at = self._watch, self._watch.reckoning.pose, self._watch.reckoning.at
        if self._plan is None or watch.scan is not self._planned_on:
            room = watch.room()
            if self._wish is None or room is None or _is_doubted(watch.scan, room, direct):
                return direct, ""  # which the guard refuses, for its own reason, unless it is safe reversing
            self._plan = self._planner.plan(room, self._wish.after(pose.seen_from(self._wished_from), room))
            self._wish, self._wished_from, self._planned_on = self._plan.wish, pose, watch.scan
        motion = self._plan.motion
        return motion.within(pace), self._plan.intent.words if motion == STILL else ""
