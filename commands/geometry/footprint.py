"""The vehicle as the lidar's plane cuts it, and poses in that plane."""

import math
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Footprint:
    """A rectangle. `pivot` and `lidar` are measured from its centre, ahead and to the left."""

    length: float
    width: float
    pivot: float = 0.0  # the point that it turns about
    lidar: tuple[float, float] = (0.0, 0.0)

    @property
    def front(self) -> float:
        return self.length / 2 - self.pivot

    @property
    def rear(self) -> float:
        return self.length / 2 + self.pivot

    @property
    def reach(self) -> float:
        """The radius that turning on the spot sweeps."""
        return math.hypot(max(self.front, self.rear), self.width / 2)

    @property
    def eye(self) -> complex:
        """The lidar, in the vehicle's frame."""
        return complex(self.lidar[0] - self.pivot, self.lidar[1])

    def centre_at(self, pose: "Pose") -> complex:
        """Where its centre is when its pivot has that pose."""
        return pose.place - self.pivot * pose.direction


USUAL_CHAIR = Footprint(1.0, 0.65)


class Pose(NamedTuple):
    """A place and a heading. Places are complex numbers, x + iy, so that turning one is a multiplication."""

    place: complex = 0j
    heading: float = 0.0  # rad, left positive

    @property
    def direction(self) -> complex:
        return complex(math.cos(self.heading), math.sin(self.heading))

    def then(self, step: "Pose") -> "Pose":
        """Where a step in this pose's own frame leads."""
        return Pose(self.place + step.place * self.direction, math.remainder(self.heading + step.heading, math.tau))

    def seen_from(self, other: "Pose") -> "Pose":
        heading = math.remainder(self.heading - other.heading, math.tau)
        return Pose((self.place - other.place) / other.direction, heading)
