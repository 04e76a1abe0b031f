"""Plans a motion from the obstacles and the rider's goal. It keeps nothing from one call to the next."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.outline import Points
from hbci.commands.navigation.bearing import carried
from hbci.commands.navigation.course import FLOWING, LEAST_ROOM, CourseFollower, pivoting
from hbci.commands.navigation.openings import FARTHEST, HERE, Opening, OpeningFinder
from hbci.commands.navigation.turn_recovery import TurnRecovery
from hbci.commands.safety.collision_checker import CollisionChecker
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.reasons import Cause, Reason

THROUGH = 1.5  # m past its corner at which an opening has been taken
_APPROACH, _BACKING = 0.5, 0.25  # m/s to an opening ahead, and to one that was overshot
_ARRIVING, _PER_METRE = 0.1, 0.5  # m/s at its corner, and more for each metre before that
_STEEP = math.radians(12)  # of a veer, beyond which the vehicle turns on the spot first
_SIDEWAYS = math.radians(135)  # from the heading at the command; further round, an opening is not on that side
_BACKED = 0.1  # m from an overshot opening at which to turn into it
# Too near a door's post to swing in, the vehicle backs off and tries again.
_POOR, _BETTER = 0.3, 0.5  # the worth of a way under which it thinks of that, and how much more it must gain
_LINE_UP, _LEAST_BACKING, _MOST_BACKED = 0.35, 0.12, 0.4  # m at a time; and so far, beyond which it does not begin
_FACING = math.radians(20)  # off the course; further round, a poor way is only a turn that is not yet made
_EARNING = 0.3  # m of backing that each metre forward makes up for, so that it cannot rock to and fro
_ROOM_TO_TURN, _ROOM_AGAIN = math.radians(8), math.radians(85)  # to go on turning on the spot, and to begin again
HERE_AND_AHEAD = Pose()
_SIDES = {1: "left", -1: "right"}


class Stage(Enum):
    FORWARD = auto()
    SEEKING = auto()  # an opening on one side
    TURNING = auto()  # on the spot, for want of one
    ENTERING = auto()


@dataclass(frozen=True)
class Goal:
    """What the rider asked for, and how far it has got."""

    stage: Stage = Stage.FORWARD
    side: int = 0  # 1 for left, -1 for right
    course: Pose = HERE_AND_AHEAD  # the line to follow, in the vehicle's frame
    within: float = FARTHEST  # m in which an opening may still be sought
    turned: float = 0.0  # rad towards that side, since the command
    shunting: float = 0.0  # m/s of the move that is making room to turn
    backing: float = 0.0  # m still to back, to line up
    backed: float = 0.0  # m that it has

    def after(self, step: Pose, checker: CollisionChecker) -> "Goal":
        """The goal as it stands once the vehicle has made that step."""
        course, metres = self.course.seen_from(step), abs(step.place)
        if self.stage is Stage.FORWARD and self.backing <= 0:
            course = carried(course, metres, checker.around.things)
        ahead = step.place.real
        backing, backed = self.backing + min(0.0, ahead), max(0.0, self.backed - min(ahead, ahead * _EARNING))
        within, turned = self.within - metres, self.turned + self.side * step.heading
        return replace(self, course=course, within=within, turned=turned, backing=backing, backed=backed)


@dataclass(frozen=True)
class Intent:
    """What the vehicle is about to do, to show the rider."""

    words: str
    path: tuple[complex, ...] = ()  # in the vehicle's frame


@dataclass(frozen=True)
class Plan:
    motion: Motion  # STILL if there is no way
    intent: Intent
    goal: Goal  # to plan the next step from
    refusal: Reason | None = None  # why there is no way


class Planner:
    def __init__(self, footprint: Footprint, top: Motion) -> None:
        self._follower, self._finder, self._top = CourseFollower(footprint), OpeningFinder(footprint), top
        self._recovery = TurnRecovery(footprint)

    def plan(self, checker: CollisionChecker, goal: Goal) -> Plan:
        if goal.stage is Stage.FORWARD:
            plan = self._follow(checker, goal, self._top, "going forward")
            return plan or _refused(Cause.NO_WAY_AHEAD(), goal)
        if goal.stage is Stage.ENTERING:
            return self._enter(checker, goal)
        within = max(HERE, goal.within) if goal.stage is Stage.SEEKING else 0.0
        opening = self._finder.find(checker, goal.side, within)
        if opening and goal.turned + abs(opening.way.heading) > _SIDEWAYS:
            return self._turn(checker, goal)
        if opening and -_BACKED <= opening.metres <= HERE:
            plan = self._enter(checker, Goal(Stage.ENTERING, goal.side, opening.way, turned=goal.turned))
            if plan.goal.stage is Stage.ENTERING:
                return plan
        elif opening and checker.fit(motion := self._approach(opening))[0] != STILL:
            return _plan(motion, f"making for the opening on the {_SIDES[goal.side]}", opening.path, goal)
        return self._turn(checker, goal)

    def _enter(self, checker: CollisionChecker, goal: Goal) -> Plan:
        if Pose().seen_from(goal.course).place.real >= THROUGH:
            return _refused(Cause.OPENING_TAKEN(side=_SIDES[goal.side]), goal)
        top = Motion(min(_APPROACH, self._top.linear), self._top.angular)
        plan = self._follow(checker, goal, top, f"taking the opening on the {_SIDES[goal.side]}")
        return plan or self._turn(checker, goal)

    def _follow(self, checker: CollisionChecker, goal: Goal, top: Motion, words: str) -> Plan | None:
        back = Motion(-_BACKING, 0.0).within(top)
        if goal.backing > 0 and checker.fit(back)[0] != STILL:
            return Plan(back, Intent("backing to line up", (complex(-goal.backing),)), goal)
        goal, way = replace(goal, backing=0.0), self._follower.follow(checker, goal.course, top)
        is_stuck = way.motion == STILL or (way.worth < _POOR and abs(goal.course.heading) < _FACING)
        if is_stuck and goal.backed < _MOST_BACKED and not checker.around.moving.size:
            metres = checker.seconds_free(Motion(-1.0, 0.0), checker.around.points, _LINE_UP + LEAST_ROOM) - LEAST_ROOM
            if metres > _LEAST_BACKING and checker.fit(back)[0] != STILL:
                behind = Pose(complex(-metres))
                there = replace(checker, around=checker.around.after(behind))
                if self._follower.follow(there, goal.course.seen_from(behind), top).worth > way.worth + _BETTER:
                    return self._follow(checker, replace(goal, backing=metres), top, words)
        return _plan(way.motion, words, way.path, goal) if way.motion != STILL else None

    def _approach(self, opening: Opening) -> Motion:
        if abs(opening.veer) > _STEEP:
            return pivoting(opening.veer, self._top)
        speed = -_BACKING if opening.metres < 0 else min(_APPROACH, _ARRIVING + _PER_METRE * opening.metres)
        return Motion(speed, speed * opening.veer / FLOWING).within(self._top)

    def _turn(self, checker: CollisionChecker, goal: Goal) -> Plan:
        side, needed = _SIDES[goal.side], _ROOM_AGAIN if goal.shunting else _ROOM_TO_TURN
        turning = Goal(Stage.TURNING, goal.side, turned=goal.turned)
        free = checker.seconds_free(Motion(0.0, goal.side), checker.around.points, needed)
        if free < needed and (way := self._recovery.move(checker, goal.side, goal.shunting, self._top)).worth > free:
            shunting = replace(turning, shunting=way.motion.linear or -_BACKING)
            return _plan(way.motion, f"making room to turn {side}", way.path, shunting)
        if free < _ROOM_TO_TURN:
            return _refused(Cause.NO_ROOM_TO_TURN(side=side), replace(goal, stage=Stage.TURNING))
        return Plan(Motion(0.0, goal.side * self._top.angular), Intent(f"turning {side}"), turning)


@cache
def planner_for(footprint: Footprint, top: Motion) -> Planner:
    """A shared planner, since its tables of paths take a moment to build."""
    return Planner(footprint, top)


def planner_within(limits: DriveLimits) -> Planner | None:
    """The planner for these limits; None unless the vehicle is assisted."""
    if limits.mode is not Mode.ASSISTED or not limits.footprint:
        return None
    return planner_for(limits.footprint, Motion(limits.speed, limits.turn_speed))


def _refused(reason: Reason, goal: Goal) -> Plan:
    return Plan(STILL, Intent(reason.text), goal, reason)


def _plan(motion: Motion, words: str, path: Points, goal: Goal) -> Plan:
    return Plan(motion, Intent(words, tuple(path.tolist())), goal)
