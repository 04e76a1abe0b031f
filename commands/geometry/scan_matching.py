"""Finds the pose at which a scan's echoes fit earlier ones, by generalised ICP (Segal et al. 2009) from small_gicp."""

import math
from typing import NamedTuple

import numpy as np
import small_gicp

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.outline import Numbers, Points

_GRAIN = 0.08  # m within which echoes are averaged into one
_LAYERS = np.array([-1.5, 0.0, 1.5]) * _GRAIN  # m; the library fits planes, so each echo is stood up as a short post
_NEIGHBOURS = 12  # from which a wall's direction is found
_REACHES = 0.3, 0.1  # m within which two points are paired: first to find the pose, then to leave out what has moved
_FEWEST, _LEAST_SHARE = 20, 0.3  # points that must be paired, and their share of all
_PER_POINT = 500 * len(_LAYERS)  # the information that the library gets from one point, across its wall
# A plain corridor says nothing of the way along it, but noise makes its points seem to: by this share of their number.
_BY_CHANCE, _HALF_SURE = 0.01, 1.0  # and the points, beyond those, that halve the doubt in a direction
_SURPRISE = 0.008  # m or rad of a correction that each point vouches for, or the pose would follow a passer-by
_PLANAR = np.ix_([3, 4, 2], [3, 4, 2])  # x, y and heading, among the library's six freedoms


class Match(NamedTuple):
    pose: Pose
    share: float  # of the points that were paired
    grip: float = math.inf  # the points that fix it in its least certain direction


class Cloud:
    """Echoes, thinned and made ready for matching."""

    def __init__(self, echoes: Points) -> None:
        _, cell, counts = np.unique(np.round(echoes / _GRAIN), return_inverse=True, return_counts=True)
        sums = np.bincount(cell, echoes.real) + 1j * np.bincount(cell, echoes.imag)
        self.points: Points = np.asarray(sums / counts, complex)
        self.is_usable = len(self.points) >= _FEWEST
        if self.is_usable:
            posts = np.broadcast_arrays(self.points.real, self.points.imag, _LAYERS[:, None])
            self._cloud = small_gicp.PointCloud(np.reshape(posts, (3, -1)).T)
            self._tree = small_gicp.KdTree(self._cloud)
            small_gicp.estimate_covariances(self._cloud, self._tree, _NEIGHBOURS)

    def locate(self, scan: "Cloud", guess: Pose, *, is_rough: bool = False) -> Match | None:
        """The scan's pose in this cloud's frame; None if they do not fit.

        In any direction that the echoes leave in doubt, the pose stays at the guess. Large corrections are damped too,
        unless the guess is rough.
        """
        if not (self.is_usable and scan.is_usable):
            return None
        matrix = _matrix(guess)
        for reach in _REACHES:
            result = small_gicp.align(self._cloud, scan._cloud, self._tree, matrix, "GICP", reach)
            matrix, paired = result.T_target_source, result.num_inliers / len(_LAYERS)
            if paired < max(_FEWEST, _LEAST_SHARE * len(scan.points)) or not np.isfinite(matrix).all():
                return None
        found = Pose(complex(matrix[0, 3], matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0])).seen_from(guess)
        sizes, axes = np.linalg.eigh(result.H[_PLANAR] / _PER_POINT)
        sizes = np.maximum(sizes - _BY_CHANCE * paired, 0)
        errors = axes.T @ [found.place.real, found.place.imag, found.heading]
        surprise = 0.0 if is_rough else errors / _SURPRISE
        x, y, turn = axes @ (errors * sizes**2 / (sizes**2 + _HALF_SURE**2 + surprise**2))
        return Match(guess.then(Pose(complex(x, y), float(turn))), paired / len(scan.points), float(sizes.min()))


def _matrix(pose: Pose) -> Numbers:
    (x, y), (cos, sin) = ((number.real, number.imag) for number in (pose.place, pose.direction))
    return np.array([[cos, -sin, 0, x], [sin, cos, 0, y], [0, 0, 1, 0], [0, 0, 0, 1]])
