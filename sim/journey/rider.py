"""A scripted rider, who watches the vehicle and chooses where to look; and one with a perfect joystick."""

import cmath
import itertools
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from hbci.commands.types.command import STEERING, STILL, Motion, Target
from hbci.sim.journey.world import World
from hbci.sim.script import REACTION

ARRIVED = 1.2  # m from the route's end, once the vehicle is still
_GRAIN = 0.05  # m between the route's points
_SIGHT, _SIGHT_SECONDS = 0.7, 1.0  # m along the route at which they aim, and s of travel beyond that
_OFF_COURSE, _ON_COURSE = 0.5, 0.06  # rad
_ANTICIPATION = 1.3  # s that they expect a motion to go on after they look away
_NEARLY = 0.5  # m short of the end at which they would like to stop
_DWELL = 1.5  # s before they change their mind
_PATIENCE, _BREATHER = 10.0, 4.0  # s of gazing with no result, and s for which they then look away
_STIRRING = 0.02  # m/s or rad/s
_JOYSTICK_SIGHT, _JOYSTICK_GAIN = 0.35, 3.0  # m, and rad/s for each radian off course


def steering_targets(targets: Sequence[Target]) -> dict[str, int]:
    """The index of each target that a rider uses."""
    commands = [target.command for target in targets]
    return {command: commands.index(command) for command in STEERING}


class Route:
    """How far along its route a vehicle has got."""

    def __init__(self, world: World, *, is_reversed: bool = False) -> None:
        legs = itertools.pairwise(world.plan.route[:: -1 if is_reversed else 1])
        self._points = np.concatenate([np.linspace(a, b, 1 + math.ceil(abs(b - a) / _GRAIN)) for a, b in legs])
        self._world, self._reached = world, 0

    @property
    def done(self) -> float:
        return self._reached / (len(self._points) - 1)

    @property
    def to_end(self) -> float:
        """In a straight line; infinite until the end is near along the route too, which may be a loop."""
        is_near = (len(self._points) - self._reached) * _GRAIN < 3 * ARRIVED
        return float(abs(self._points[-1] - self._world.centre)) if is_near else math.inf

    def bearing(self, video: float) -> float:
        """From the chair's centre to the route's point so many metres on, left positive."""
        centre = self._world.centre
        self._reached += int(np.abs(self._points[self._reached :][: round(2 / _GRAIN)] - centre).argmin())
        aim = self._points[min(self._reached + round(video / _GRAIN), len(self._points) - 1)]
        return cmath.phase((aim - centre) / self._world.pose.direction)

    def direction(self) -> str:
        """The command that follows it."""
        bearing = self.bearing(_SIGHT)
        return "forward" if abs(bearing) < _OFF_COURSE else "left" if bearing > 0 else "right"


class Rider:
    """Rests for `rest` seconds, follows the route, and looks away near its end."""

    def __init__(self, world: World, rest: float) -> None:
        self.route = Route(world)
        self.goal: str | None = None
        self.gaze: str | None = None  # the choice of a moment ago
        self.is_stopping = False
        self._world = world
        self._wishes: deque[tuple[float, str | None]] = deque()
        self._settled_at, self._stirred_at, self._is_stuck = rest, 0.0, False

    @property
    def is_settled(self) -> bool:
        """Whether the choice has lasted long enough to be heard."""
        return self._world.t >= self._settled_at

    @property
    def steady_for(self) -> float:
        """Seconds for which their gaze is sure not to change, since their eyes follow their wishes late."""
        return next((at for at, wish in self._wishes if wish != self.gaze), self._world.t + REACTION) - self._world.t

    @property
    def has_arrived(self) -> bool:
        return self.is_stopping and not self._world.motion.linear and self.route.to_end < ARRIVED

    def watch(self) -> None:
        t, motion = self._world.t, self._world.motion
        bearing = self.route.bearing(_SIGHT + _SIGHT_SECONDS * max(0.0, motion.linear))
        if self.goal is None or abs(motion.linear) + abs(motion.angular) > _STIRRING:
            self._stirred_at = t
        is_still_stopping = self.is_stopping and (bool(motion.linear) or self.has_arrived)
        self.is_stopping = is_still_stopping or self.route.to_end < _NEARLY + _ANTICIPATION * motion.linear
        if self.is_stopping:
            self.goal = None
        elif t - self._stirred_at > _PATIENCE:
            self._is_stuck, self.goal, self._settled_at = self.goal == "forward", None, t + _BREATHER
        elif self.is_settled and (goal := self._choose(bearing, motion)) != self.goal:
            self._is_stuck, self.goal, self._settled_at, self._stirred_at = False, goal, t + _DWELL, t
        self._wishes.append((t + REACTION, self.goal))
        while self._wishes[0][0] <= t:
            self.gaze = self._wishes.popleft()[1]

    def _choose(self, bearing: float, motion: Motion) -> str:
        if self.goal in ("left", "right"):
            remaining = (bearing - motion.angular * _ANTICIPATION) * (1 if self.goal == "left" else -1)
            return self.goal if remaining > _ON_COURSE else "forward"
        if abs(bearing) < (_ON_COURSE if self._is_stuck else _OFF_COURSE):
            return "forward"
        return "left" if bearing > 0 else "right"


class Carried(Rider):
    """Does not steer, since the chair drives itself. Its owner says when it `is_there`."""

    is_there = False

    @property
    def has_arrived(self) -> bool:
        return self.is_there

    def watch(self) -> None:
        self.route.bearing(0.0)


def joystick(route: Route, top: Motion) -> Motion:
    """What a hand with no delay would ask for."""
    bearing = route.bearing(_JOYSTICK_SIGHT)
    if route.to_end < _NEARLY:
        return STILL
    turn = min(max(_JOYSTICK_GAIN * bearing, -top.angular), top.angular)
    return Motion(top.linear * max(0.0, 1 - abs(bearing) / _OFF_COURSE), turn)
