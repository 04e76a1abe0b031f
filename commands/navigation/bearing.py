"""The line that forward follows, and how doors and corridors bend it."""

import cmath
import math

import numpy as np

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.outline import Points

_FARTHEST_ASIDE = 0.8  # m; a line that has been left further behind is not gone back to
_ABREAST = 0.4  # m ahead or behind within which something is beside the vehicle
_DOOR, _CORRIDOR = 1.3, 2.2  # m wide, at most
_FLUSH = 0.03  # m within which points are as near as the nearest
# m over which the line gives way to a door's own, to a corridor's, and in the open to where the vehicle points.
_TO_DOOR, _TO_CORRIDOR, _TO_HEADING = 0.3, 1.2, 25.0


def carried(course: Pose, metres: float, things: Points) -> Pose:
    """The course once the vehicle has gone so far, to stand among those things. In the open it outlasts a swerve."""
    way, bending = Pose(), _TO_HEADING
    left, right = _nearest(things[things.imag > 0]), _nearest(things[things.imag < 0])
    if max(abs(left.real), abs(right.real)) < _ABREAST and abs(left - right) < _CORRIDOR:
        way = Pose((left + right) / 2, cmath.phase((left - right) / 1j))
        bending = _TO_DOOR if abs(left - right) < _DOOR else _TO_CORRIDOR
    kept = math.exp(-metres / bending)
    aside = kept * _aside(course) + (1 - kept) * _aside(way)
    heading = kept * course.heading + (1 - kept) * way.heading
    return Pose(0j, heading).then(Pose(1j * min(max(aside, -_FARTHEST_ASIDE), _FARTHEST_ASIDE)))


def _aside(line: Pose) -> float:
    return (line.place / line.direction).imag


def _nearest(points: Points) -> complex:
    reach = np.abs(points)
    return complex(points[reach < reach.min() + _FLUSH].mean()) if points.size else complex(math.inf)
