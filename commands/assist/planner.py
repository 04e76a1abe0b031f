"""From the room round the vehicle and the rider's wish, to a motion. It keeps nothing from one call to the next."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache

from hbci.commands.assist.course import CourseFollower, pivoting
from hbci.commands.assist.openings import FARTHEST, HERE, Opening, OpeningFinder
from hbci.commands.assist.shunting import shunt
from hbci.commands.command import STILL, Motion
from hbci.commands.space.clearance import Room
from hbci.commands.space.footprint import Footprint, Pose
from hbci.commands.space.outline import Points

THROUGH = 1.5  # m past its corner at which an opening has been taken
# m over which a course bends to the way that the vehicle is going: soon between walls, and hardly at all in the open,
# where it returns to its line after a swerve.
_FORGETTING_HEMMED, _FORGETTING = 1.0, 25.0
_HEMMED = 0.7  # m of room on each side
_FARTHEST_ASIDE = 0.8  # m; a line that has been left further behind is not gone back to
_APPROACH, _BACKING = 0.4, 0.15  # m/s to an opening ahead, and to one that was overshot
_BACKED = 0.1  # m from an overshot opening at which to turn into it
_ROOM_TO_TURN, _ROOM_AGAIN = math.radians(8), math.radians(25)  # to go on turning on the spot, and to begin again
HERE_AND_AHEAD = Pose()
_SIDES = {1: "left", -1: "right"}


class Stage(Enum):
    FORWARD = auto()
    SEEKING = auto()  # an opening on one side
    TURNING = auto()  # on the spot, for want of one
    ENTERING = auto()


@dataclass(frozen=True)
class Wish:
    """What the rider asked for, and how far it has got."""

    stage: Stage = Stage.FORWARD
    side: int = 0  # 1 for left, -1 for right
    course: Pose = HERE_AND_AHEAD  # the line to follow, in the vehicle's frame
    within: float = FARTHEST  # m in which an opening may still be sought
    shunting: float = 0.0  # m/s of the move that is making room to turn

    def after(self, step: Pose, room: Room) -> "Wish":
        """Once the vehicle has made that step, into that room."""
        course, metres = self.course.seen_from(step), abs(step.place)
        if self.stage is Stage.FORWARD:
            kept = math.exp(-metres / (_FORGETTING_HEMMED if max(room.beside()) < _HEMMED else _FORGETTING))
            aside = min(max((course.place / course.direction).imag, -_FARTHEST_ASIDE), _FARTHEST_ASIDE)
            course = Pose(0j, course.heading * kept).then(Pose(1j * aside * kept))
        return replace(self, course=course, within=self.within - metres)


@dataclass(frozen=True)
class Intent:
    """For showing the rider."""

    words: str
    path: tuple[complex, ...] = ()  # in the vehicle's frame


@dataclass(frozen=True)
class Plan:
    motion: Motion  # STILL if there is no way
    intent: Intent
    wish: Wish  # to plan the next step from


class Planner:
    def __init__(self, footprint: Footprint, top: Motion) -> None:
        self._follower, self._finder, self._top = CourseFollower(footprint), OpeningFinder(footprint), top

    def plan(self, room: Room, wish: Wish) -> Plan:
        if wish.stage is Stage.FORWARD:
            motion, path = self._follower.follow(room, wish.course, self._top)
            return _plan(motion, "going forward" if motion != STILL else "there is no way ahead", path, wish)
        if wish.stage is Stage.ENTERING:
            return self._enter(room, wish)
        within = max(HERE, wish.within) if wish.stage is Stage.SEEKING else 0.0
        opening = self._finder.find(room, wish.side, within)
        if opening and -_BACKED <= opening.metres <= HERE:
            if (plan := self._enter(room, Wish(Stage.ENTERING, wish.side, opening.way))).wish.stage is Stage.ENTERING:
                return plan
        elif opening and room.fit(motion := self._approach(opening))[0] != STILL:
            return _plan(motion, f"making for the opening on the {_SIDES[wish.side]}", opening.path, wish)
        return self._turn(room, wish)

    def _enter(self, room: Room, wish: Wish) -> Plan:
        if Pose().seen_from(wish.course).place.real >= THROUGH:
            return Plan(STILL, Intent(f"the opening on the {_SIDES[wish.side]} has been taken"), wish)
        motion, path = self._follower.follow(
            room, wish.course, Motion(min(_APPROACH, self._top.linear), self._top.angular)
        )
        if motion == STILL:
            return self._turn(room, wish)
        return _plan(motion, f"taking the opening on the {_SIDES[wish.side]}", path, wish)

    def _approach(self, opening: Opening) -> Motion:
        if abs(opening.veer) > math.radians(12):
            return pivoting(opening.veer, self._top)
        speed = -_BACKING if opening.metres < 0 else min(_APPROACH, 0.1 + 0.5 * opening.metres)
        return Motion(speed, speed * opening.veer / 0.35).within(self._top)

    def _turn(self, room: Room, wish: Wish) -> Plan:
        side, needed = _SIDES[wish.side], _ROOM_AGAIN if wish.shunting else _ROOM_TO_TURN
        if room.seconds_free(Motion(0.0, wish.side), room.around.points, needed) >= needed:
            motion = Motion(0.0, wish.side * self._top.angular)
            return Plan(motion, Intent(f"turning {side}"), Wish(Stage.TURNING, wish.side))
        motion, path = shunt(room, wish.side, wish.shunting, self._top)
        words = f"making room to turn {side}" if motion != STILL else f"there is no room to turn {side}"
        return _plan(motion, words, path, Wish(Stage.TURNING, wish.side, shunting=motion.linear))


@cache
def planner_for(footprint: Footprint, top: Motion) -> Planner:
    """Its tables of paths take a moment to build."""
    return Planner(footprint, top)


def _plan(motion: Motion, words: str, path: Points, wish: Wish) -> Plan:
    return Plan(motion, Intent(words, tuple(path.tolist())), wish)
