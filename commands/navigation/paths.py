"""Fixed sets of paths, and how much room each leaves the footprint among the points of one scan."""

import math
from collections.abc import Iterable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy.ndimage import distance_transform_edt

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.geometry.outline import Flags, Numbers, Points, arc, gaps
from hbci.commands.safety.collision_checker import MARGIN, CollisionChecker
from hbci.commands.types.command import Motion

STRIDE, SWING = 0.15, 0.17  # m and rad that one step of a path may cover
PIVOT = 0.02  # the bend of a turn on the spot
ROOMY = 0.8  # m of room, beyond which more makes no difference
CRAWL, PER_ROOM = 0.18, 4.5  # m/s in the tightest place, and more for each metre of room
_CREEP = 0.05  # m/s at the outline, under which some other motion will do better
_STRAIGHT = 0.3  # m that must be free for going straight to be worth while
CELL = 0.03  # m
_SET_BACK = 3 * CELL
CORNER, SIZE = -1.8 - 2.4j, (200, 161)  # the grid's place in the vehicle's frame, and its cells
UNIT = 0.005  # m; room is counted in these, so that a byte holds it
_NOWHERE = 100j  # stands for no point

Singles = npt.NDArray[np.float32]


class Shape(NamedTuple):
    """Turn to one heading, go some way, turn to another, and go on."""

    first: float  # rad
    metres: float  # negative in reverse
    last: float
    bend: float  # m over which a heading's error falls by a factor of e


class Paths:
    """Arrays are (steps, paths), for the pose at the end of each step."""

    def __init__(self, footprint: Footprint, shapes: Iterable[Shape], steps: int, *, is_round: bool = False) -> None:
        self.shapes = list(shapes)
        self.first, self.metres, self.last, self.bend = np.array(self.shapes).T
        place, heading, gone = np.zeros(len(self.shapes), complex), 0 * self.first, 0 * self.first
        rows = []
        for _ in range(steps):
            left = np.abs(self.metres) - gone
            is_first = left > 1e-6
            error = np.where(is_first, self.first, self.last) - heading
            is_bent = np.abs(error) * (1 - np.exp(-STRIDE / self.bend)) > SWING
            stride = np.where(is_bent, -self.bend * np.log(1 - SWING / np.maximum(np.abs(error), 1.01 * SWING)), STRIDE)
            stride = np.minimum(stride, np.where(is_first, left, STRIDE))
            stride = np.where((self.bend == PIVOT) & (np.abs(error) > 0.02), np.minimum(stride, 3 * PIVOT), stride)
            swing, ahead = error * (1 - np.exp(-stride / self.bend)), np.where(is_first, np.sign(self.metres), 1)
            place, heading = place + arc(ahead * stride, swing) * np.exp(1j * heading), heading + swing
            gone = gone + stride
            rows.append((place, heading, stride, np.abs(swing)))
        self.places, headings, strides, swings = (np.array(column) for column in zip(*rows, strict=True))
        self.x, self.y, self.cos, self.sin, self.strides, self.swings = (
            np.asarray(array, np.float32)
            for array in (self.places.real, self.places.imag, np.cos(headings), np.sin(headings), strides, swings)
        )
        self.gone: Singles = self.strides.cumsum(axis=0)

        # Many paths pass through much the same pose, which is then looked up once.
        keys = np.round(np.stack([self.x / CELL * 2, self.y / CELL * 2, headings / 0.02])).astype(np.int64) + 2**10
        _, chosen, inverse = np.unique(keys[0] << 24 | keys[1] << 12 | keys[2], return_index=True, return_inverse=True)
        self._pose_of = inverse.reshape(headings.shape)
        place, direction = self.places.ravel()[chosen], np.exp(1j * headings.ravel()[chosen])
        self._discs = [
            (round(radius / UNIT), _cells(place + centres[:, None] * direction))
            for radius, centres in _discs(footprint)[: 1 if is_round else None]
        ]

    def room(self, distances: npt.NDArray[np.int16]) -> Singles:
        """Metres between the footprint and the nearest point, to within about a cell; negative if they overlap."""
        least = np.minimum.reduce([distances.take(cells).min(axis=0) - radius for radius, cells in self._discs])
        return np.asarray((least.astype(np.float32) * np.float32(UNIT)).take(self._pose_of))


class Grid:
    """The distance to the nearest obstacle, from each cell round the vehicle."""

    def __init__(self, checker: CollisionChecker) -> None:
        self.checker, around, footprint = checker, checker.around, checker.footprint
        # Unseen floor counts only where the lidar is blind, since the rest comes into view on the way. It can begin
        # at the outline itself, where the grid's error would make it bar every path, so it is set back.
        unseen = around.unseen[around.is_blind_to(footprint, around.unseen)]
        outward = np.where(
            np.abs(unseen.imag) > footprint.width / 2, 1j * np.sign(unseen.imag), -1.0 * (unseen.real < 0)
        )
        self._close = unseen[gaps(footprint, unseen) < _SET_BACK]
        points = np.concatenate([around.things, around.expected, unseen + _SET_BACK * outward])
        self._held = np.full(SIZE[0] * SIZE[1] + 1, _NOWHERE)  # the last entry stands for everywhere off the grid
        self._held[_cells(points)], self._held[-1] = points, _NOWHERE
        self._is_free = self._held[:-1].reshape(SIZE) == _NOWHERE
        self._centres = np.concatenate([centres for _, centres in _discs(footprint)])[:, None]

    @cached_property
    def distances(self) -> npt.NDArray[np.int16]:
        """In UNITs."""
        distances = np.full(len(self._held), round(4 * ROOMY / UNIT), np.int16)
        if not self._is_free.all():
            distances[:-1] = distance_transform_edt(self._is_free).ravel() * (CELL / UNIT)
        return distances

    @cached_property
    def _nearest(self) -> Points:
        x, y = distance_transform_edt(self._is_free, return_distances=False, return_indices=True)
        return np.append(self._held.take(x * SIZE[1] + y, mode="clip"), _NOWHERE)

    @cached_property
    def room_here(self) -> float:
        return float(self.room(np.zeros(1, complex), np.zeros(1))[0])

    def mirrored(self, side: int) -> npt.NDArray[np.int16]:
        """The distances, with that side as the left."""
        return np.append(self.distances[:-1].reshape(SIZE)[:, ::side], self.distances[-1])

    def room(self, places: Points, headings: Numbers) -> Numbers:
        """Metres between the footprint at each pose and the nearest point; 0 if they overlap."""
        facing = np.exp(1j * headings.ravel())
        near = self._nearest.take(_cells(places.ravel() + facing * self._centres))
        return np.asarray(
            gaps(self.checker.footprint, (near - places.ravel()) * facing.conj()).min(axis=0).reshape(places.shape)
        )

    def nearest(self, places: Points) -> Points:
        """The obstacle nearest to each place."""
        return np.asarray(self._nearest.take(_cells(places)))

    def keeps_off_unseen(self, places: Points, headings: Numbers) -> Flags:
        """Whether each pose is clear of the unseen floor that was set back."""
        footprint = self.checker.footprint
        later = (self._close[:, None] - places) * np.exp(-1j * headings)
        return np.asarray(
            (gaps(footprint, later) >= np.minimum(gaps(footprint, self._close), MARGIN / 2)[:, None] - 1e-6).all(axis=0)
        )


def speed_in(room: float) -> float:
    return CRAWL + PER_ROOM * max(room, 0.0)


def straightened(checker: CollisionChecker, motion: Motion) -> Motion:
    """The motion; or straight on, if the guard would only let it creep round and that way is free."""
    if not motion.angular or abs(checker.fit(motion)[0].linear) >= min(CRAWL, abs(motion.linear)) / 2:
        return motion
    straight, seconds = Motion(motion.linear, 0.0), _STRAIGHT / abs(motion.linear)
    return straight if checker.seconds_free(straight, checker.around.points, seconds) == seconds else motion


def creeps(checker: CollisionChecker, motion: Motion) -> bool:
    """Whether the guard would stop the motion, or as good as."""
    return checker.pace(checker.fit(motion)[0]) <= min(_CREEP, checker.pace(motion) / 2)


def mirrored(points: Points, side: int) -> Points:
    """Unchanged for the left, which is 1."""
    return points if side > 0 else points.conj()


def _cells(points: Points) -> npt.NDArray[np.intp]:
    offsets = (points - CORNER) / CELL
    x, y = np.round(offsets.real).astype(np.intp), np.round(offsets.imag).astype(np.intp)
    return np.where((x >= 0) & (x < SIZE[0]) & (y >= 0) & (y < SIZE[1]), x * SIZE[1] + y, SIZE[0] * SIZE[1])


@cache
def _discs(footprint: Footprint) -> list[tuple[float, Points]]:
    """(radius, centres) of discs that nearly fill the rectangle: a row along it, one in each corner, and its tips."""
    half = complex(footprint.length, footprint.width) / 2
    large = min(half.real, half.imag)
    spare = half - large * (1 + 1j)
    row = np.linspace(-spare, spare, 1 + math.ceil(2 * abs(spare) / (0.6 * large)))
    discs = [(large, row)]
    for radius in (0.3 * large, 0.0):
        corner = half - radius * (1 + 1j)
        discs.append((radius, np.array([corner, -corner, corner.conjugate(), -corner.conjugate()])))
    return [(radius, centres - footprint.pivot) for radius, centres in discs]
