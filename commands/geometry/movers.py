"""Finds what is moving ahead of the vehicle: whatever stands where a beam passed a moment ago."""

from collections import deque

import numpy as np

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.outline import Numbers, Points, placed
from hbci.commands.geometry.sectors import SECTORS, Sectors, sector

_MOMENT = 0.5  # s
_MOVED = 0.2  # m; more than the pose errs by
_SWAY = np.arange(-4, 5)[:, None] + np.arange(SECTORS)  # each sector's neighbours, by which the heading may err
_LEAST_MOVER = 0.12  # m across; a chair's leg can slip between the beams, and then appear
_WITHIN = 3.0  # m from the lidar; from further off, nobody arrives before the vehicle has stopped


class MoverFinder:
    def __init__(self, footprint: Footprint) -> None:
        self._footprint = footprint
        self._earlier: deque[tuple[float, Pose, Numbers]] = deque()

    def update(self, view: Sectors, step: float, pose: Pose, now: float) -> Points:
        """The echoes that have moved. Only those ahead count, so that someone can walk beside the vehicle."""
        self._earlier.append((now, pose, _free(view)))
        while len(self._earlier) > 1 and now - self._earlier[1][0] >= _MOMENT:
            self._earlier.popleft()
        (_, then, free), eye = self._earlier[0], self._footprint.eye
        is_ahead = view.echoes.real + eye.real > self._footprint.front
        echoes = eye + view.echoes[is_ahead & (np.abs(view.echoes) < _WITHIN)]
        before = placed(pose.seen_from(then), echoes) - eye
        moved = echoes[np.abs(before) < free[sector(before)] - _MOVED]
        return moved if np.abs(moved - eye).sum() * step >= _LEAST_MOVER else moved[:0]


def _free(view: Sectors) -> Numbers:
    """How far each sector is free. A dull wall echoes once it is near, so silence counts only among far echoes."""
    passed = np.where(view.clear > 0, view.clear, view.beside)
    nearby = np.where(passed > 0, passed, np.inf).take(_SWAY, mode="wrap").min(axis=0)
    return np.where((view.clear > 0) | (view.is_silent & (view.beside > _WITHIN)), nearby, 0.0)
