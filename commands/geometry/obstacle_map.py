"""The echoes near the vehicle, each kept until later scans outweigh it."""

import numpy as np
from scipy.spatial import KDTree

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.outline import Flags, Numbers, Points, gaps, pairs, placed, seen_from
from hbci.commands.geometry.sectors import Sectors, sector

_KEPT_WITHIN = 3.0  # m from the vehicle
_GRAIN = 0.025  # m within which two points are one
_SAME, _SAME_PER_METRE = 0.03, 0.02  # m within which an echo is of a known point; more for each metre from the lidar
_DEAD_ZONE, _DEAD_MARGIN = 0.15, 0.05  # m from a usual lidar within which nothing echoes; and m more, for doubt
# Evidence is counted in scans that gave an echo.
_MOST = 40.0
_DOUBTED = 1.0  # what is left after one beam has passed through, so that the next one ends it
_SILENCE, _FADING = 2.0, 0.15  # lost to a silent beam where an echo is expected, and to one that says less
# A chair's leg or a door seen edge-on slips between the beams, so near by it only fades.
_THIN_WITHIN, _WIDE_WITHIN, _WIDE = 1.2, 0.15, 0.04  # m from the lidar; m to a neighbour; and m across the beams


class ObstacleMap:
    """Holds points rather than cells, since a door may leave only a few centimetres to spare."""

    def __init__(self, footprint: Footprint) -> None:
        self._footprint = footprint
        self._points: Points = np.zeros(0, complex)
        self._evidence: Numbers = np.zeros(0)
        self._lidar, self._dead_zone = 0j, 0.0  # at the newest scan

    def forget(self) -> None:
        """Forget all but what is too near the lidar to be found again."""
        is_kept = np.abs(self._points - self._lidar) <= self._dead_zone
        self._points, self._evidence = self._points[is_kept], self._evidence[is_kept]

    def update(self, view: Sectors, pose: Pose, nearest: float) -> Points:
        """Weigh a scan from a lidar that cannot measure within `nearest`. Returns every obstacle, seen from `pose`."""
        eye, points, evidence = self._footprint.eye, seen_from(pose, self._points), self._evidence
        offsets, new = points - eye, np.ones(len(view.echoes))
        at, away = sector(offsets), np.abs(offsets)
        slack = _SAME + _SAME_PER_METRE * away
        is_in_sight = view.is_echo[at] & (view.clear[at] > away - slack)
        apart, twin = KDTree(pairs(view.echoes)).query(pairs(offsets))
        is_replaced = is_in_sight & (apart < slack)
        np.maximum.at(new, twin[is_replaced], np.minimum(evidence[is_replaced] + 1, _MOST))

        self._lidar, self._dead_zone = pose.then(Pose(eye)).place, max(nearest, _DEAD_ZONE) + _DEAD_MARGIN
        is_read = view.is_echo | view.is_silent
        is_skipped = ~is_read & np.roll(is_read, 1) & np.roll(is_read, -1)  # by a lidar with fewer beams than sectors
        is_silent = (view.is_silent | is_skipped)[at] & (away > self._dead_zone)
        is_passed = (
            (is_in_sight | is_silent)
            & ~is_replaced
            & (view.clear[at] > away + _SAME)
            & (view.is_echo[at] | (view.likely[at] == 0))
        )
        is_missed = is_silent & (away < view.likely[at])
        is_wide = _is_wide(offsets, is_passed | is_missed) | (away > _THIN_WITHIN)
        evidence = np.select(
            [is_passed & is_wide, is_missed & is_wide, is_passed | is_silent],
            [np.minimum(evidence - _DOUBTED, _DOUBTED), evidence - _SILENCE, evidence - _FADING],
            evidence,
        )
        is_kept = ~is_replaced & (evidence > 0) & (gaps(self._footprint, points) > 0)
        remembered = points[is_kept]

        points, evidence = np.concatenate([view.echoes + eye, remembered]), np.concatenate([new, evidence[is_kept]])
        order = np.flatnonzero(np.abs(points) < _KEPT_WITHIN)
        order = order[np.argsort(-evidence[order], kind="stable")]
        points = placed(pose, points[order])
        chosen = np.unique(np.round(points / _GRAIN), return_index=True)[1]
        self._points, self._evidence = points[chosen], evidence[order[chosen]]
        return np.concatenate([view.echoes + eye, remembered])


def _is_wide(offsets: Points, is_gone: Flags) -> Flags:
    """Which of the points that seem to have gone have another such beside them, across the beams."""
    gone, is_wide = np.flatnonzero(is_gone & (np.abs(offsets) < _THIN_WITHIN + _WIDE_WITHIN)), np.zeros_like(is_gone)
    between = (offsets[gone] - offsets[gone, None]) * np.exp(-1j * np.angle(offsets[gone, None]))
    is_wide[gone] = ((np.abs(between) < _WIDE_WITHIN) & (np.abs(between.imag) > _WIDE)).any(axis=1)
    return is_wide
