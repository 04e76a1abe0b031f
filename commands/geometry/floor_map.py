"""A grid that follows the vehicle, of the floor that it has seen or crossed, and when."""

import numpy as np

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.outline import Flags, Points, gaps, seen_from
from hbci.commands.geometry.sectors import Sectors, sector

FRESH_FOR = 60.0  # s after which someone may well have stepped onto floor that is out of sight
_CELL, _HALF = 0.04, 70  # m, and cells from the middle to the edge
_RECENTRE = 5  # cells that the vehicle may stray from the middle
_SILENCE = 0.34  # the evidence of a scan with no echo there; that of a beam which passed is 1
_AXIS = _CELL * np.arange(-_HALF, _HALF + 1)
_CELLS = (_AXIS[:, None] + 1j * _AXIS).astype(np.complex64)


class FloorMap:
    """Which floor is known. Whether something stands on it is for the ObstacleMap to say."""

    def __init__(self, footprint: Footprint) -> None:
        self._footprint, self._middle = footprint, 0j
        self._evidence = np.zeros(_CELLS.shape, np.float32)
        self._seen_at = np.zeros(_CELLS.shape)
        near = _HALF - _RECENTRE - 2 - round(footprint.reach / _CELL)
        self._under = np.s_[max(0, near) : -max(1, near), max(0, near) : -max(1, near)]

    def update(self, view: Sectors, pose: Pose, now: float) -> None:
        self._follow(pose.place)
        cells = seen_from(Pose(pose.place - self._middle, pose.heading), _CELLS)
        offsets = cells - self._footprint.eye
        at, away = sector(offsets), np.abs(offsets)
        # The cell that holds an echo has been seen too, or every door would seem narrower by two cells.
        is_passed = away < np.where(view.clear > 0, view.clear + _CELL, 0).take(at)
        is_passed[self._under] |= gaps(self._footprint, cells[self._under]) == 0
        gained = np.where(is_passed, np.float32(1), np.float32(_SILENCE) * (away < view.likely.take(at)))
        self._evidence = np.minimum(self._evidence + gained, 1)
        self._evidence[[0, -1]] = self._evidence[:, [0, -1]] = 0  # so that what is known has an edge all round
        self._seen_at[gained > 0] = now

    def edges(self, now: float) -> tuple[Points, Points]:
        """Where unknown floor begins, and where floor begins that has not been seen lately."""
        is_known = self._evidence >= 1
        is_fresh = is_known & (self._seen_at >= now - FRESH_FOR)
        return self._places(_beside(is_known) & ~is_known), self._places(_beside(is_fresh) & is_known & ~is_fresh)

    def knows(self, points: Points) -> Flags:
        offsets = (points - self._middle) / _CELL
        x, y = (np.clip(np.rint(axis) + _HALF, 0, 2 * _HALF).astype(np.intp) for axis in (offsets.real, offsets.imag))
        return np.asarray(self._evidence[x, y] >= 1)

    def _places(self, cells: Flags) -> Points:
        return np.asarray(_CELLS[cells].astype(complex) + self._middle)

    def _follow(self, place: complex) -> None:
        x, y = round((place - self._middle).real / _CELL), round((place - self._middle).imag / _CELL)
        if max(abs(x), abs(y)) > _RECENTRE:
            self._middle += complex(x, y) * _CELL
            self._evidence, self._seen_at = (
                np.roll(grid, (-x, -y), (0, 1)) for grid in (self._evidence, self._seen_at)
            )
            rows, columns = (np.abs(np.arange(-_HALF, _HALF + 1) + shift) > _HALF for shift in (x, y))
            self._evidence[rows] = self._evidence[:, columns] = 0


def _beside(cells: Flags) -> Flags:
    beside = np.zeros_like(cells)
    beside[1:] = cells[:-1]
    beside[:-1] |= cells[1:]
    beside[:, 1:] |= cells[:, :-1]
    beside[:, :-1] |= cells[:, 1:]
    return beside
