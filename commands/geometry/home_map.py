"""What the taught routes show of a home: its walls, its free floor, and how far each spot is from a taught route."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.home import Route
from hbci.commands.geometry.outline import Numbers, Points, pairs, placed, seen_from
from hbci.commands.geometry.scan_matching import Cloud
from hbci.commands.geometry.sectors import SECTORS, sector

CELL = 0.1  # m
SIGHT = 7.0  # m from the pivot within which echoes are used
NEAR_TRACK = 0.75  # m from a taught route within which the vehicle's centre may be sent
FARTHEST = 2.0  # m from one that are searched, or a vehicle that is off the ways would be taken for one on them
_SHORT_OF = 0.2  # m before its echo at which a beam stops showing free floor
_PASSES = 4  # beams through a cell, for each echo from it, that show that it was only a passer-by
_SAME, _APART = 0.06, 0.2  # m from a wall at which an echo is likely of it; and at which it is of something else
_SEEN_AGAIN = 0.12  # m from a taught echo within which a scan has one too
_THROUGH, _SWAY = 0.3, np.arange(-2, 3)[:, None] + np.arange(SECTORS)  # m behind a wall; and a sector's neighbours

Cells = npt.NDArray[np.intp]


class Fit(NamedTuple):
    """How a scan suits the map at one pose, in shares of its echoes."""

    agree: float
    conflict: float  # they stand on free floor, or lie behind a wall
    unmapped: float = 0.0  # they come from where no taught scan reached

    @property
    def score(self) -> float:
        return self.agree - self.conflict


class HomeMap:
    """Its grids are flat arrays, which `cells` indexes. They hold all that any searched spot could see."""

    def __init__(self, routes: Sequence[Route]) -> None:
        frames = [(route, frame) for route in routes for frame in route.keyframes]
        ends = np.concatenate([placed(pose, echoes) for _, (pose, echoes) in frames])
        eyes = np.concatenate([np.full(len(echoes), pose.then(Pose(r.eye)).place) for r, (pose, echoes) in frames])
        self.tracks = [np.array([pose.then(Pose(r.centre)).place for pose, _ in r.keyframes]) for r in routes]
        corners, margin = np.concatenate(self.tracks), SIGHT + FARTHEST + 3 * CELL  # for the rounding to cells
        self.corner = complex(corners.real.min() - margin, corners.imag.min() - margin)
        self.shape = tuple(int((np.ptp(axis) + 2 * margin) / CELL) + 1 for axis in (corners.real, corners.imag))
        size, lengths = self.shape[0] * self.shape[1], np.abs(ends - eyes)
        passes, ways = np.zeros(size, np.intp), (ends - eyes) / np.maximum(lengths, CELL)
        for reach in np.arange(0, SIGHT, CELL):
            is_on = lengths - _SHORT_OF > reach
            passes += np.bincount(self.cells(eyes[is_on] + reach * ways[is_on]), minlength=size)
        hits = np.bincount(at := self.cells(ends), minlength=size)
        self.cloud = Cloud(ends[_PASSES * hits[at] > passes[at]])
        self.walls = self.cloud.points
        self.is_free = passes > 1
        self.to_wall = self._distances_to(self.walls)
        steps = [np.linspace(a, b, 2 + int(abs(b - a) / CELL)) for track in self.tracks for a, b in pairwise(track)]
        self.track: Points = np.concatenate([corners, *steps])
        self.off_track = self._distances_to(self.track)
        self._tree = KDTree(pairs(self.walls))
        self.ends = [route.keyframes[end].pose for route in routes for end in (0, -1)]
        self._keyframes = [frame for _, frame in frames]
        self._key_places = np.array([pose.place for pose, _ in self._keyframes])
        self._key_directions = np.array([pose.direction for pose, _ in self._keyframes])

    def cells(self, places: Points) -> Cells:
        offsets = (places - self.corner) / CELL
        indices = np.rint(offsets.real).astype(np.intp), np.rint(offsets.imag).astype(np.intp)
        return np.asarray(np.ravel_multi_index(indices, self.shape, mode="clip"))

    def places(self, cells: Cells) -> Points:
        x, y = np.divmod(cells, self.shape[1])
        return np.asarray(self.corner + CELL * (x + 1j * y), complex)

    def metres_off_track(self, place: complex) -> float:
        return float(self.off_track[self.cells(np.array([place]))[0]])

    def fit(self, pose: Pose, echoes: Points, eye: complex) -> Fit:
        if not (echoes := echoes[np.abs(echoes) < SIGHT]).size:
            return Fit(0.0, 0.0)
        points = placed(pose, echoes)
        apart = np.minimum(self._tree.query(pairs(points), distance_upper_bound=2 * _APART)[0], 2 * _APART)
        walls = seen_from(pose, self.walls[np.abs(self.walls - pose.place) < SIGHT]) - eye
        nearest = np.full(SECTORS, np.inf)
        np.minimum.at(nearest, sector(walls), np.abs(walls))
        # A wall's points are further apart than beams are, so one hides an echo if there is some on either side.
        hiding = np.maximum(*(nearest.take(side, mode="wrap").min(axis=0) for side in (_SWAY[:3], _SWAY[2:])))
        is_hidden = np.abs(echoes - eye) > hiding[sector(echoes - eye)] + _THROUGH
        is_new, is_mapped = apart > _APART, is_hidden | self.is_free[self.cells(points)]
        shares = np.exp(-0.5 * (apart / _SAME) ** 2), is_new & is_mapped, is_new & ~is_mapped
        return Fit(*np.mean(shares, axis=1).tolist())

    def recall(self, pose: Pose, echoes: Points) -> float:
        """The share of the nearest taught scan's echoes that this scan has too."""
        away = np.abs(self._key_places - pose.place) + np.abs(np.angle(self._key_directions / pose.direction))
        then, taught = self._keyframes[away.argmin()]
        apart = KDTree(pairs(echoes)).query(pairs(placed(then.seen_from(pose), taught)))[0]
        return float((apart < _SEEN_AGAIN).sum() / max(1, len(taught)))

    def _distances_to(self, points: Points) -> Numbers:
        is_clear = np.ones(self.shape[0] * self.shape[1], bool)
        is_clear[self.cells(points)] = False
        return np.asarray(CELL * distance_transform_edt(is_clear.reshape(self.shape)).ravel())
