"""The best path along a course, and the speed at which to take it."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.outline import Points
from hbci.commands.navigation.paths import (
    CRAWL,
    PER_ROOM,
    PIVOT,
    ROOMY,
    Grid,
    Paths,
    Shape,
    Singles,
    creeps,
    straightened,
)
from hbci.commands.types.command import STILL, Motion

LEAST_ROOM = 0.045  # m that a path must leave; a little more than the guard insists on
FLOWING = 0.35  # m; the bend of a turn that is made on the move
_STEPS = 21
_FIRSTS = (2, 5, 9, 14, 21, 30, 42, 56, 72, 90, 110)  # degrees, each way
_METRES = (0.25, 0.5, 0.8, 1.2)
_SECONDS = (5, 11, 18, 27, 38, 52, 70)  # degrees of the second turn, each way

# What a metre of path is worth, if one straight along the course in the open is worth 1.
_WIDEST = math.radians(55)  # off the course, at which it is worth nothing
_STRAYING = 0.3  # lost at a metre beside the course
_CROWDING, _SQUEEZING, _SQUEEZE = 0.55, 0.6, 0.12  # lost with no room at all; and more, from so many metres down
_TURNING, _PIVOTING = 0.12, 0.15  # lost for each radian, and for having to stop to turn
_WORTH_GOING = 0.03

_SLOWING = 0.5  # m/s²; gentler than the brakes
_PIVOT_GAIN, _LINED_UP = 4.0, math.radians(4)  # rad/s for each radian still to turn; and the error that needs no pivot
_TRIES = 6


class Way(NamedTuple):
    motion: Motion  # to make now; STILL if no path gets anywhere
    path: Points
    worth: float  # along a course, in metres of open road


class CourseFollower:
    def __init__(self, footprint: Footprint) -> None:
        firsts, seconds = _both_ways(_FIRSTS), [turn for turn in _both_ways(_SECONDS) if turn]
        shapes = [Shape(first, 0.0, first, bend) for first in firsts for bend in (FLOWING, PIVOT)]
        for first, metres, turn in itertools.product(firsts, _METRES, seconds):
            shapes.append(Shape(first, metres, first + turn, FLOWING))
            if abs(first) > _LINED_UP or (not first and abs(turn) > _SQUEEZE):
                shapes.append(Shape(first, metres, first + turn, PIVOT))
        self._paths = paths = Paths(footprint, shapes, _STEPS)
        self._turning = _TURNING * paths.swings
        self._turning[0] += _PIVOTING * (paths.bend == PIVOT)

    def follow(self, grid: Grid, course: Pose, top: Motion) -> Way:
        paths = self._paths
        spare = paths.room(grid.distances)
        worth = self._worth(spare, course)
        best = worth.max(axis=0)
        for tries_left in reversed(range(_TRIES)):
            if not tries_left:  # going straight swings into nothing
                best[paths.first != 0] = 0
            if best[index := int(best.argmax())] < _WORTH_GOING:
                break
            steps = int(worth[:, index].argmax()) + 1
            motion = straightened(grid.checker, self._motion(index, steps, spare[:, index], top))
            if not creeps(grid.checker, motion):
                return Way(motion, paths.places[:steps, index], float(best[index]))
            # The grid is coarser than the guard, and may not show why every path that starts so is barred.
            is_alike = (np.sign(paths.first) == np.sign(paths.first[index])) & (paths.bend == paths.bend[index])
            best[is_alike & (np.abs(paths.first) >= 0.6 * abs(paths.first[index]))] = 0
        return Way(STILL, paths.places[:0, 0], 0.0)

    def _worth(self, spare: Singles, course: Pose) -> Singles:
        """(steps, paths): of going that far."""
        paths, along = self._paths, course.direction
        progress = (paths.cos * along.real + paths.sin * along.imag - math.cos(_WIDEST)) / (1 - math.cos(_WIDEST))
        aside = np.abs(paths.y * along.real - paths.x * along.imag - (course.place / along).imag)
        closeness = np.maximum(1 - spare / ROOMY, 0)
        squeeze = np.maximum(1 - spare / _SQUEEZE, 0)
        each = progress - _STRAYING * aside - _CROWDING * closeness * closeness * closeness - _SQUEEZING * squeeze
        worth: Singles = each * paths.strides - self._turning
        worth[spare < least_room(spare)] = -1000
        for step in range(1, len(worth)):  # quicker than cumsum, down the long axis
            worth[step] += worth[step - 1]
        return worth

    def _motion(self, index: int, steps: int, spare: Singles, top: Motion) -> Motion:
        """As fast as lets it slow down in time for each bend, each tight place and the path's end."""
        paths, shape = self._paths, self._paths.shapes[index]
        if shape.bend == PIVOT and abs(shape.first) > _LINED_UP:
            return pivoting(shape.first, top)
        strides, swings = paths.strides[:steps, index], paths.swings[:steps, index]
        limits = np.minimum(CRAWL + PER_ROOM * np.maximum(spare[:steps], 0), top.angular * strides / (swings + 1e-6))
        if steps < len(spare):
            limits[-1] = min(limits[-1], CRAWL)
        speed = min(top.linear, float(np.sqrt(limits**2 + 2 * _SLOWING * (paths.gone[:steps, index] - strides)).min()))
        return Motion(speed, speed * shape.first / FLOWING).within(top)


def least_room(spare: Singles) -> float:
    """A vehicle that is already closer than it should be may still move off."""
    return min(LEAST_ROOM, float(spare[0].max()) - 0.01)


def pivoting(radians: float, top: Motion) -> Motion:
    return Motion(0.0, _PIVOT_GAIN * radians).within(top)


def _both_ways(degrees: tuple[int, ...]) -> list[float]:
    return [0.0, *(math.radians(sign * angle) for angle in degrees for sign in (1, -1))]
