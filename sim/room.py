"""A room with a course in it, and a vehicle's place there."""

import math
from dataclasses import dataclass

from hbci.commands.command import Motion

WIDTH, DEPTH = 7.0, 5.5  # m
START = (2.0, 1.8)
COURSE = ((4.8, 1.8), (4.8, 3.7), (2.4, 3.7), (2.0, 1.8))
GOAL_RADIUS = 0.5
_VEHICLE_RADIUS = 0.35


@dataclass
class Room:
    x: float = START[0]
    y: float = START[1]
    heading: float = 0.0  # radians anticlockwise from +x
    travelled: float = 0.0  # m
    reached: int = 0  # goals
    bumps: int = 0
    _touching: bool = False

    @property
    def finished(self) -> bool:
        return self.reached == len(COURSE)

    def advance(self, motion: Motion, seconds: float) -> None:
        self.heading = math.remainder(self.heading + motion.angular * seconds, math.tau)
        x = self.x + motion.linear * seconds * math.cos(self.heading)
        y = self.y + motion.linear * seconds * math.sin(self.heading)
        touching = min(x, y, WIDTH - x, DEPTH - y) < _VEHICLE_RADIUS
        self.bumps += touching and not self._touching
        self._touching = touching
        if not touching:
            self.x, self.y, self.travelled = x, y, self.travelled + abs(motion.linear) * seconds
        if not self.finished and math.dist((self.x, self.y), COURSE[self.reached]) < GOAL_RADIUS:
            self.reached += 1

    def bearing(self) -> float:
        """Radians to the next goal, left positive."""
        x, y = COURSE[self.reached % len(COURSE)]
        return math.remainder(math.atan2(y - self.y, x - self.x) - self.heading, math.tau)

    def clearance(self) -> float:
        """Metres from the vehicle's front to the wall ahead."""
        rays = ((self.x, WIDTH, math.cos(self.heading)), (self.y, DEPTH, math.sin(self.heading)))
        reach = min(((size if step > 0 else 0.0) - at) / step for at, size, step in rays if abs(step) > 1e-9)
        return max(0.0, reach - _VEHICLE_RADIUS)
