"""Plans a motion from the obstacles and the rider's goal. It keeps nothing from one call to the next."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.outline import Flags, Numbers, Points, seen_from
from hbci.commands.navigation.bearing import carried
from hbci.commands.navigation.course import CourseFollower
from hbci.commands.navigation.guidance import PLACES, Guidance
from hbci.commands.navigation.manoeuvres import SPEED, TURN_SPEED, Manoeuvre, search
from hbci.commands.navigation.openings import FARTHEST, HERE, OpeningFinder
from hbci.commands.navigation.paths import Grid, creeps
from hbci.commands.safety.collision_checker import CollisionChecker
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.reasons import Cause, Reason

THROUGH = 1.5  # m past its corner at which an opening has been taken
_INSIDE, _BESIDE = 1.25, 0.4  # m past it, and to either side, that a manoeuvre aims for
_SIDEWAYS = math.radians(135)  # from the heading at the command; further round, an opening is not on that side
_POOR = 0.6  # the worth of a way ahead under which a manoeuvre may do better
_PAST, _ABREAST, _LONGEST_WAY = 1.3, 0.8, 2.8  # m along the course that it must gain; m off it; and m of detour
_LONGEST_ENTRY = 6.0  # m
_FACING = math.radians(35)  # off the course; further round, a poor way is only a turn that is not yet made
_ASKEW = math.radians(50)  # off a course, up to which going forward agrees with it
_ROOM_TO_TURN, _SHUNT = math.radians(8), math.radians(50)  # to go on turning on the spot; and to gain by a manoeuvre
_LOOK_AGAIN = 5  # scans after a search has failed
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
    turned: float = 0.0  # rad towards that side, since the command
    manoeuvre: Manoeuvre | None = None  # that is under way
    waiting: int = 0  # scans until the next search

    @property
    def depth(self) -> float:
        """Metres that the vehicle has come along the course."""
        return Pose().seen_from(self.course).place.real

    def after(self, step: Pose, checker: CollisionChecker) -> "Goal":
        """The goal as it stands once the vehicle has made that step."""
        course = self.course.seen_from(step)
        if self.stage is Stage.FORWARD and not self.manoeuvre:
            course = carried(course, abs(step.place), checker.around.things)
        turned, manoeuvre = self.turned + self.side * step.heading, self.manoeuvre and self.manoeuvre.after(step)
        return replace(self, course=course, turned=turned, manoeuvre=manoeuvre, waiting=max(0, self.waiting - 1))


def goal_for(direction: Motion, last: Goal | None) -> Goal | None:
    """The goal of a command; None for reversing. It carries on a recent one that it agrees with, since gazes lapse."""
    if direction.angular:
        side = 1 if direction.angular > 0 else -1
        is_same = (
            last and last.stage is Stage.ENTERING and last.side == side and side * last.course.heading > _FACING / 2
        )
        return last if is_same else Goal(Stage.SEEKING, side)
    if direction.linear <= 0:
        return None
    if last and (last.stage is Stage.FORWARD or (last.stage is Stage.ENTERING and abs(last.course.heading) < _ASKEW)):
        return replace(last, stage=Stage.FORWARD, side=0)
    return Goal()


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
    """Follows a course by a fixed set of smooth paths, and searches for a manoeuvre where those will not do."""

    def __init__(self, footprint: Footprint, top: Motion) -> None:
        self._follower, self._finder, self._top = CourseFollower(footprint), OpeningFinder(footprint), top
        self._footprint = footprint

    def plan(self, checker: CollisionChecker, goal: Goal) -> Plan:
        grid = Grid(checker)
        if (plan := self._go_on(grid, goal)) and not creeps(checker, plan.motion):
            return plan
        goal = replace(goal, manoeuvre=None)
        if goal.stage is Stage.FORWARD:
            return self._forward(grid, goal)
        if goal.stage is Stage.ENTERING:
            return self._enter(grid, goal)
        opening = self._finder.find(grid, goal.side, FARTHEST if goal.turned < _FACING / 2 else HERE)
        if opening and goal.turned + abs(opening.way.heading) <= _SIDEWAYS and not goal.waiting:
            return self._enter(grid, replace(goal, stage=Stage.ENTERING, course=opening.way))
        return self._turn(grid, goal)

    def _go_on(self, grid: Grid, goal: Goal) -> Plan | None:
        """Follow the goal's manoeuvre, if it has one that is still possible."""
        if not goal.manoeuvre or not (motion := goal.manoeuvre.motion(grid, self._top)):
            return None
        return None if grid.checker.fit(motion)[0] == STILL else _plan(motion, goal.manoeuvre.places, goal)

    def _forward(self, grid: Grid, goal: Goal) -> Plan:
        way = self._follower.follow(grid, goal.course, self._top)
        if way.worth < _POOR and abs(goal.course.heading) < _ASKEW:  # the way may have bent since the command
            ahead = self._follower.follow(grid, HERE_AND_AHEAD, self._top)
            if ahead.worth > way.worth + _POOR and goal.stage is Stage.FORWARD:
                way, goal = ahead, replace(goal, course=HERE_AND_AHEAD)
        is_poor = way.motion == STILL or (way.worth < _POOR and abs(goal.course.heading) < _FACING)
        if is_poor and not goal.waiting and not grid.checker.around.moving.size:
            places = seen_from(goal.course, PLACES)
            is_past = (places.real > goal.depth - self._footprint.pivot + _PAST) & (np.abs(places.imag) < _ABREAST)
            goal = self._with_way_to(grid, goal, is_past, _LONGEST_WAY)
            if plan := self._go_on(grid, goal):
                return plan
        goal = replace(goal, manoeuvre=None)
        return _refused(Cause.NO_WAY_AHEAD(), goal) if way.motion == STILL else _plan(way.motion, way.path, goal)

    def _enter(self, grid: Grid, goal: Goal) -> Plan:
        if goal.depth >= THROUGH:
            return _refused(Cause.OPENING_TAKEN(side=_SIDES[goal.side]), goal)
        if goal.depth - self._footprint.pivot > _INSIDE - _BESIDE / 2:
            return self._forward(grid, goal)
        places = seen_from(goal.course, PLACES)
        is_inside = (np.abs(places.real - _INSIDE - _BESIDE / 2) < _BESIDE / 2) & (np.abs(places.imag) < _BESIDE)
        goal = self._with_way_to(grid, goal, is_inside, _LONGEST_ENTRY)
        return self._go_on(grid, goal) or self._turn(grid, goal)

    def _with_way_to(self, grid: Grid, goal: Goal, is_there: Flags, longest: float) -> Goal:
        """The goal, with a manoeuvre that brings the vehicle's centre to one of those PLACES, along the course."""
        guidance, centre = Guidance(grid.distances, self._footprint.width, is_there, longest), -self._footprint.pivot

        def estimate(places: Points, headings: Numbers) -> Numbers:
            facing = np.exp(1j * headings)
            metres, ways = guidance.at(places + centre * facing)
            turn = np.abs(np.angle(np.where(ways == 0, goal.course.direction, ways) / facing))
            return np.where((metres == 0) & (turn < _FACING), 0.0, metres / SPEED + turn / TURN_SPEED)

        is_open = guidance.at(np.array([complex(centre)]))[0][0] < longest
        return _with(goal, search(grid, estimate) if is_open else None)

    def _turn(self, grid: Grid, goal: Goal) -> Plan:
        checker, goal = grid.checker, replace(goal, stage=Stage.TURNING, course=HERE_AND_AHEAD, manoeuvre=None)
        if checker.seconds_free(Motion(0.0, goal.side), checker.around.points, _ROOM_TO_TURN) == _ROOM_TO_TURN:
            return _plan(Motion(0.0, goal.side * self._top.angular), PLACES[:0], goal)
        if goal.waiting in (0, _LOOK_AGAIN - 1):
            goal = _with(goal, search(grid, lambda _, turns: np.maximum(_SHUNT - goal.side * turns, 0) / TURN_SPEED))
        return self._go_on(grid, goal) or _refused(Cause.NO_ROOM_TO_TURN(side=_SIDES[goal.side]), goal)


@lru_cache(maxsize=8)  # a run needs one for each speed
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


def _with(goal: Goal, manoeuvre: Manoeuvre | None) -> Goal:
    return replace(goal, manoeuvre=manoeuvre, waiting=0 if manoeuvre else _LOOK_AGAIN)


def _plan(motion: Motion, path: Points, goal: Goal) -> Plan:
    side = _SIDES.get(goal.side)
    if goal.stage is Stage.TURNING:
        words = f"making room to turn {side}" if goal.manoeuvre else f"turning {side}"
    elif goal.manoeuvre and goal.manoeuvre.is_backing:
        words = "backing to line up"
    else:
        words = "going forward" if goal.stage is Stage.FORWARD else f"taking the opening on the {side}"
    return Plan(motion, Intent(words, tuple(path.tolist())), goal)
